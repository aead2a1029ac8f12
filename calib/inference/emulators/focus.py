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
        columns = zip(evidence.prior, evidence.scores[self.near].T, strict=True)
        self._scales = [_two_scales(prior, scores) for prior, scores in columns]

    def points(self, scores: Floats) -> Points:
        """Normal scores as an emulator's inputs."""
        columns = zip(self._scales, np.clip(scores.T, _SCORES[0], _SCORES[-1]), strict=True)
        plain, other = compressed(np.array([scale(each) for scale, each in columns])).T
        return Points(plain, other - plain)

    def network_inputs(self, scores: Floats) -> Singles:
        plain, bend = self.points(scores)
        inputs = compressed(np.column_stack([plain, bend]), tuning.NETWORK_RANGE)
        return np.ascontiguousarray(tuning.PARAMETER_GAIN * inputs, single)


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


def _two_scales(prior: Prior, near: Floats) -> CubicSpline:
    """From a score to the parameter on its prior's scale and, if it is positive, on the other.

    A model is smoother in a parameter than in its score, and is often simplest in its logarithm.
    """
    values = prior.from_score(_SCORES)
    scales = [values, values]
    if prior.support[0] >= 0:
        floor = 0 if prior.family.is_logarithmic else 0.01 * prior.quantile(0.5)
        scales[not prior.family.is_logarithmic] = np.log(values + floor + 1e-300)
    table = np.column_stack(scales)
    # A heavy tail would make the spline ring.
    table = np.clip(table, *(table[[140, -141]] + 1e3 * np.outer([-1, 1], table[260] - table[220])))
    middle, spread = middle_and_spread(CubicSpline(_SCORES, table)(np.clip(near, -12, 12)))
    return CubicSpline(
        _SCORES, (table - middle) / np.maximum(spread, 1e-9 * np.ptp(table[220:261], 0))
    )
