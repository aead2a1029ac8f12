"""Where the search has got to, and so where and how finely an emulator must be exact."""

import math

import numpy as np
from scipy.interpolate import CubicSpline

from calib.inference import tuning
from calib.inference.emulators.compiling import Singles, single
from calib.inference.emulators.process import Points
from calib.inference.evidence import Evidence
from calib.inference.records import Floats, Integers
from priors import Prior

_SCORES = np.linspace(-12, 12, 481)


def compressed(values: Floats, limit: Floats | float = tuning.SURFACE_RANGE) -> Floats:
    """As they are up to the limit, and logarithmic beyond it."""
    values, is_beyond = np.array(values), np.abs(values) > limit
    wild, limits = values[is_beyond], np.broadcast_to(limit, values.shape)[is_beyond]
    excess = np.minimum(np.abs(wild) / limits - 1, 1e12)
    values[is_beyond] = np.sign(wild) * limits * (1 + np.log1p(4 * excess) / 4)
    return values


def middle_and_spread(values: Floats) -> tuple[Floats, Floats]:
    """Of each column, unmoved by a few wild rows."""
    low, high = np.quantile(values, [0.1, 0.9], axis=0)
    return (low + high) / 2, (high - low) / 2.56


class Focus:
    def __init__(self, evidence: Evidence, batch_sets: int) -> None:
        self.near = _near_runs(evidence, batch_sets)
        self.tolerances = _tolerances(evidence, np.abs(evidence.residuals[self.near]))
        self._parameters, names = evidence.parameters, evidence.prior.names
        columns = zip(evidence.prior, self._parameters[self.near].T, strict=True)
        self._scales = [_Scales(prior, _unpiled(prior, values)) for prior, values in columns]
        self._unpassed = [names.index(name) for name in evidence.problem.unpassed]
        self._passed = [i for i in range(len(names)) if i not in self._unpassed]

    def points(self, scores: Floats) -> Points:
        """Normal scores as a surface's inputs, which are the parameters that the model is given."""
        return self._of_scores(scores, self._passed)

    def at_runs(self, sets: Integers) -> Points:
        """The same for runs, which may lie outside the prior."""
        return self._of_values(self._parameters[sets][:, self._passed], self._passed)

    def network_inputs(self, scores: Floats) -> Singles:
        """A surface's inputs, and then those of the priors that the model is not given."""
        return _for_network(self.points(scores), self._of_scores(scores, self._unpassed))

    def network_inputs_at_runs(self, sets: Integers, unpassed: Floats | None = None) -> Singles:
        """`unpassed` is (sets, the problem's unpassed priors): values in place of the runs' own."""
        values = self._parameters[sets][:, self._unpassed] if unpassed is None else unpassed
        return _for_network(self.at_runs(sets), self._of_values(values, self._unpassed))

    def _of_scores(self, scores: Floats, columns: list[int]) -> Points:
        return _points([self._scales[i].of_scores(scores[:, i]) for i in columns], len(scores))

    def _of_values(self, values: Floats, columns: list[int]) -> Points:
        pairs = zip(columns, values.T, strict=True)
        return _points([self._scales[i].of_values(each) for i, each in pairs], len(values))


def _points(columns: list[Floats], rows: int) -> Points:
    plain, other = compressed(np.reshape(columns, (len(columns), rows, 2))).T
    return Points(plain, other - plain)


def _for_network(passed: Points, unpassed: Points) -> Singles:
    inputs = compressed(np.column_stack([*passed, *unpassed]), tuning.NETWORK_RANGE)
    return np.ascontiguousarray(tuning.PARAMETER_GAIN * inputs, single)


def _unpiled(prior: Prior, near: Floats) -> Floats:
    """Runs made while a parameter was fixed tell nothing of how far it may range."""
    distinct, counts = np.unique(near, return_counts=True)
    if counts.max() <= max(len(near) / 2, 2):
        return near
    return distinct if len(distinct) > 3 else np.r_[distinct, prior.quantile([0.2, 0.5, 0.8])]


def _near_runs(evidence: Evidence, batch_sets: int) -> Integers:
    """The closer ones of the latest batch's worth, with any that fit nearly as well as the best."""
    sets = np.flatnonzero(evidence.succeeded)
    recent = sets[-max(batch_sets, tuning.LEAST_RECENT_RUNS) :]
    # Amid noise, the closest of all runs would only be the luckiest or the least noisy.
    sets = recent if evidence.is_noisy else sets
    order = np.argsort(evidence.distances[sets], kind="stable")
    near, fits = sets[order[: math.ceil(tuning.NEAR_SHARE * len(recent))]], evidence.log_likelihood
    return np.union1d(near, sets[fits[sets] > fits[sets].max() - len(evidence.prior) - 5])


def _tolerances(evidence: Evidence, misses: Floats) -> Floats:
    """How near 0 each residual must be: an sd, or the half-width of its limits.

    That is the stated error, unless the near runs' `misses` are of another order.
    """
    prior_spread = evidence.prior_spread
    sizes = np.minimum(np.quantile(misses, 0.75, axis=0), 10 * prior_spread)
    bare = np.maximum(tuning.BARE_TOLERANCE * sizes, tuning.LEAST_BARE_TOLERANCE * prior_spread)
    stated = np.where(evidence.targets.lacks_error, np.hypot(bare, evidence.grain / 12**0.5), 1)
    reach = misses.min(axis=0) / tuning.REACH_SDS
    return np.maximum(np.minimum(reach, 1e6 * prior_spread), stated)


class _Scales:
    """A parameter on its prior's scale and, if it is positive, on the other: (rows, 2).

    A model is smoother in a parameter than in its score, and is often simplest in its logarithm.
    Both are standardised by the near runs.
    """

    def __init__(self, prior: Prior, near: Floats) -> None:
        self._prior = prior
        self._floor = 1e-300 + (0 if prior.family.is_logarithmic else 0.01 * prior.quantile(0.5))
        table = self._both(prior.from_score(_SCORES))
        # A heavy tail would make the spline ring.
        self._limits = table[[140, -141]] + 1e3 * np.outer([-1, 1], table[260] - table[220])
        self._middle, spread = middle_and_spread(np.clip(self._both(near), *self._limits))
        self._spread = np.maximum(spread, 1e-9 * np.ptp(table[220:261], 0))
        self._spline = CubicSpline(_SCORES, self._standardised(table))

    def of_scores(self, scores: Floats) -> Floats:
        return self._spline(np.clip(scores, _SCORES[0], _SCORES[-1]))

    def of_values(self, values: Floats) -> Floats:
        """By the spline where it reaches, so that its slight error is the same as in a query."""
        scores = self._prior.to_score(values)
        is_within = np.abs(scores[:, None]) < _SCORES[-1]
        return np.where(is_within, self._spline(scores), self._standardised(self._both(values)))

    def _standardised(self, both: Floats) -> Floats:
        return (np.clip(both, *self._limits) - self._middle) / self._spread

    def _both(self, values: Floats) -> Floats:
        scales = [values, values]
        if self._prior.support[0] >= 0:
            logs = np.log(np.abs(values) + self._floor)
            logs = np.where(values < 0, 2 * np.log(self._floor) - logs, logs)  # a run from outside
            scales[not self._prior.family.is_logarithmic] = logs
        return np.column_stack(scales)
