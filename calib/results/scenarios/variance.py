"""The share of an outcome's variance that each input explains, by a cross-fitted regression.

The outcome y is fitted as a sum of one curve f_i for each input, and if it helps, of products of
pairs. An input's share is Cov(f_i, y) / Var(y). For independent inputs that is Sobol's first-order
index. Unlike that index, it stays 0 for an input that does nothing but is correlated with one that
does, as is common in a posterior.

Each curve is fitted without the draws on which it is scored. So noise is not mistaken for an
effect, and a share of 0 is as likely to be underestimated as overestimated.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from calib.inference.records import Floats, Integers
from calib.results import intervals, weighted
from calib.results.scenarios.effects import Sample

_FOLDS = 20
_DRAWS_A_TERM = 2
_MOST_TERMS = 150
_WORTH_MORE_TERMS = 0.95  # a larger form must leave no more than this of the smaller one's miss
_RIDGE = 1e-10  # for inputs that are tied, such as shares of a whole


class Shares(NamedTuple):
    estimates: Floats  # of each input, then of the products of pairs, then of what is left
    left_out: Floats  # (folds, estimates): the same without each fold of the draws
    ends: Floats  # (2, inputs): of each input's interval
    at_ends: Floats  # (2, inputs): the fitted outcome there, with the others at their average
    rise_errors: Floats  # of the difference between those two

    def error(self, positions: list[int]) -> float:
        """Of the sum of these shares."""
        return float(_jackknife(self.left_out[:, positions].sum(axis=1)))


def draws_needed(inputs: int) -> int:
    return max(_DRAWS_A_TERM * (inputs + 1), _FOLDS)


def shares(inputs: Floats, outcome: Floats, sample: Sample) -> Shares:
    """`inputs` is (draws, inputs). Each must vary, as must the outcome, over `draws_needed`."""
    weights, count = sample.weights, inputs.shape[1]
    folds = np.unique(sample.groups, return_inverse=True)[1] % _FOLDS
    most = min(sample.effective_number / _DRAWS_A_TERM, _MOST_TERMS)
    best = None
    for terms, owners in _forms(inputs, weights, most):
        columns = np.column_stack([np.ones(len(terms)), terms, _standard(outcome, weights)])
        moments = np.array(
            [(columns.T * (weights * (folds == k))) @ columns for k in range(_FOLDS)]
        )
        misses = np.column_stack([_fit(moments.sum(axis=0) - moments), -np.ones(_FOLDS)])
        miss = np.einsum("ks,kst,kt->", misses, moments, misses)
        if best is None or miss + _RIDGE < _WORTH_MORE_TERMS * best[0]:
            best = miss, terms, np.eye(count + 1)[owners], moments
    assert best is not None
    _, terms, owned, moments = best

    def scored(moments: Floats) -> Floats:
        covariances = _fit(moments.sum(axis=0) - moments)[:, 1:] * moments[:, 1:-1, -1]
        explained = covariances.sum(axis=0) @ owned / moments[:, -1, -1].sum()
        return np.append(explained, 1 - explained.sum())

    left_out = np.array([scored(np.delete(moments, k, axis=0)) for k in range(_FOLDS)])
    ends = weighted.quantiles(inputs, weights, intervals.ends(sample.interval))
    # (2, inputs, terms): each input's own terms, in the draws that lie at its two ends.
    there = terms[(inputs == ends[:, None]).argmax(axis=1)] * owned.T[:count]
    there *= weighted.sd(outcome, weights)
    at_ends = weights @ outcome + there @ _fit(moments.sum(axis=0))[1:]
    rises = _fit(moments.sum(axis=0) - moments)[:, 1:] @ (there[1] - there[0]).T
    return Shares(scored(moments), left_out, ends, at_ends, _jackknife(rises))


def _jackknife(left_out: Floats) -> Floats:
    return np.sqrt((_FOLDS - 1) * left_out.var(axis=0))


def _forms(inputs: Floats, weights: Floats, most: float) -> Iterator[tuple[Floats, Integers]]:
    """Terms, and whose each is; the simplest first. Ranks serve for inputs with long tails."""
    from scipy.stats import rankdata

    count = inputs.shape[1]
    scales = [_standard(values, weights) for values in (inputs, rankdata(inputs, axis=0))]
    pairs = list(combinations(range(count), 2))
    for degree, products in ((1, []), (2, []), (3, []), (2, pairs), (3, pairs), (5, pairs)):
        owners = np.array([*range(count)] * degree + [count] * len(products))
        for x in scales if degree == 1 or len(owners) < most else ():
            terms = [x**power for power in range(1, degree + 1)]
            terms += [x[:, i] * x[:, j] for i, j in products]
            yield _standard(np.column_stack(terms), weights), owners


def _fit(moments: Floats) -> Floats:
    """Least squares of the last column on the others, from their sums of products."""
    left = moments[..., :-1, :-1] + _RIDGE * np.eye(moments.shape[-1] - 1)
    return np.linalg.solve(left, moments[..., :-1, -1:])[..., 0].astype(float)


def _standard(values: Floats, weights: Floats) -> Floats:
    sds = weighted.sd(values, weights)
    return (values - weights @ values) / np.where(sds > 0, sds, 1)
