"""The share of an outcome's variance that each input explains, by a cross-fitted regression.

The outcome y is fitted as a sum of one curve f_i for each input, and if it helps, of products of
pairs. An input's share is Cov(f_i, y) / Var(y). For independent inputs that is Sobol's first-order
index. Unlike that index, it stays 0 for an input that does nothing but is correlated with one that
does, as is common in a posterior.

Each curve is fitted without the draws on which it is scored. So noise is not mistaken for an
effect, and a share of 0 is as likely to be underestimated as overestimated.
"""

from collections.abc import Iterator
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

from calib import weighted
from calib.inference.records import Floats, Integers
from calib.results import intervals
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
    weights, folds = sample.weights, np.unique(sample.groups, return_inverse=True)[1] % _FOLDS
    ends = weighted.quantiles(inputs, weights, intervals.ends(sample.interval))
    at_ends = (inputs == ends[:, None]).argmax(axis=1)
    fits = (_Fit(form, outcome, weights, folds) for form in _forms(inputs, sample))
    best = reduce(lambda a, b: b if b.miss + _RIDGE < _WORTH_MORE_TERMS * a.miss else a, fits)
    without = [_Fit(best.form, outcome, weights * (folds != k), folds) for k in range(_FOLDS)]
    rises = np.array([np.diff(fit.curves(at_ends), axis=0)[0] for fit in without])
    left_out = np.array([fit.shares() for fit in without])
    return Shares(best.shares(), left_out, ends, best.curves(at_ends), _jackknife(rises))


class _Form(NamedTuple):
    inputs: Floats  # as they are, or as ranks
    degree: int  # of each curve
    pairs: list[tuple[int, int]]


class _Fit:
    """Weighted least squares, once without each fold of the draws."""

    def __init__(self, form: _Form, outcome: Floats, weights: Floats, folds: Integers) -> None:
        self.form, weights = form, weights / weights.sum()
        x, count = _standard(form.inputs, weights), form.inputs.shape[1]
        terms = [x**power for power in range(1, form.degree + 1)]
        terms += [x[:, i] * x[:, j] for i, j in form.pairs]
        owners = [*range(count)] * form.degree + [count] * len(form.pairs)
        self._owned = np.eye(count + 1)[owners]  # (terms, inputs and one for the products)
        self._mean, self._sd = weights @ outcome, weighted.sd(outcome, weights)
        standard = _standard(np.column_stack([*terms, outcome]), weights)
        self._terms, columns = standard[:, :-1], np.column_stack([np.ones(len(x)), standard])
        parts = ((columns[folds == k], weights[folds == k]) for k in range(_FOLDS))
        self._moments = np.array([(part.T * weight) @ part for part, weight in parts])
        self._coefficients = _solved(self._moments.sum(axis=0) - self._moments)
        misses = np.column_stack([self._coefficients, -np.ones(_FOLDS)])
        self.miss = np.einsum("ks,kst,kt->", misses, self._moments, misses)

    def shares(self) -> Floats:
        explained = (self._coefficients[:, 1:] * self._moments[:, 1:-1, -1]).sum(axis=0)
        return np.append(explained @ self._owned, 1 - explained.sum())

    def curves(self, draws: Integers) -> Floats:
        """Each input's own, at its column of `draws`."""
        own_terms = self._terms[draws] * self._owned.T[:-1]
        return self._mean + self._sd * own_terms @ _solved(self._moments.sum(axis=0))[1:]


def _forms(inputs: Floats, sample: Sample) -> Iterator[_Form]:
    """Those that the draws allow, the simplest first. Ranks serve for inputs with long tails."""
    from scipy.stats import rankdata

    count, most = inputs.shape[1], min(sample.effective_number / _DRAWS_A_TERM, _MOST_TERMS)
    scales, pairs = (inputs, rankdata(inputs, axis=0)), list(combinations(range(count), 2))
    for degree, products in ((1, []), (2, []), (3, []), (2, pairs), (3, pairs), (5, pairs)):
        if degree == 1 or degree * count + len(products) < most:
            yield from (_Form(values, degree, products) for values in scales)


def _jackknife(left_out: Floats) -> Floats:
    return np.sqrt((_FOLDS - 1) * left_out.var(axis=0))


def _solved(moments: Floats) -> Floats:
    """Least squares of the last column on the others, from their sums of products."""
    left = moments[..., :-1, :-1] + _RIDGE * np.eye(moments.shape[-1] - 1)
    return np.linalg.solve(left, moments[..., :-1, -1:])[..., 0].astype(float)


def _standard(values: Floats, weights: Floats) -> Floats:
    sds = weighted.sd(values, weights)
    return (values - weights @ values) / np.where(sds > 0, sds, 1)
