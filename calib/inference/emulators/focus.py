"""Where the search has got to, and so where and how finely an emulator must be exact."""

import math

import numpy as np

from calib.inference import tuning
from calib.inference.emulators.compiling import Singles, single
from calib.inference.emulators.process import Points
from calib.inference.emulators.scales import Splined, scales_for
from calib.inference.evidence import Evidence
from calib.inference.records import Floats, Integers
from priors import Prior


def compressed(values: Floats, limit: Floats | float = tuning.SURFACE_RANGE) -> Floats:
    """As they are up to the limit, and logarithmic beyond it."""
    values, is_beyond = np.array(values), np.abs(values) > limit
    wild, limits = values[is_beyond], np.broadcast_to(limit, values.shape)[is_beyond]
    excess = np.minimum(np.abs(wild) / limits - 1, 1e12)
    values[is_beyond] = np.sign(wild) * limits * (1 + np.log1p(4 * excess) / 4)
    return values


class Focus:
    def __init__(self, evidence: Evidence, batch_sets: int) -> None:
        self.near = _near_runs(evidence, batch_sets)
        self.tolerances = _tolerances(evidence, np.abs(evidence.residuals[self.near]))
        self._parameters, names = evidence.parameters, evidence.prior.names
        columns = zip(evidence.prior, self._parameters[self.near].T, strict=True)
        self._prior = evidence.prior
        self._scales = [scales_for(prior, _unpiled(prior, values)) for prior, values in columns]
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
        scales = [(i, self._scales[i]) for i in columns]
        by_value = [i for i, scale in scales if not isinstance(scale, Splined)]
        values = self._prior.from_scores(scores, by_value) if by_value else scores
        inputs = [
            s.of_scores(scores[:, i]) if isinstance(s, Splined) else s.of_values(values[:, i])
            for i, s in scales
        ]
        return _points(inputs, len(scores))

    def _of_values(self, values: Floats, columns: list[int]) -> Points:
        pairs = zip(columns, values.T, strict=True)
        return _points([self._scales[i].of_values(each) for i, each in pairs], len(values))


def _points(columns: list[Floats], rows: int) -> Points:
    plain, other = compressed(np.concatenate([np.empty((0, rows, 2)), *columns])).T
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
    if evidence.fits_mean:  # of which one run's distance says little
        return recent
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
    if evidence.fits_mean:  # a mean can lie anywhere between runs
        residuals = evidence.residuals[evidence.succeeded]
        reach *= (residuals > 0).all(axis=0) | (residuals < 0).all(axis=0)
    return np.maximum(np.minimum(reach, 1e6 * prior_spread), stated)
