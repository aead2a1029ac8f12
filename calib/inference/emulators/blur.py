"""The normal density of residuals under three blurs: errors, the model's noise and a trend's doubt.

Doubts are (sets, components): variances along the rows of `loadings`. Boxes are left out, and have
residuals of 0. A density is 1 at its peak where there are only independent errors of sd 1.
"""

from typing import NamedTuple, Protocol

import numpy as np

from calib.inference.emulators.compiling import compiled
from calib.inference.emulators.noise import Noise
from calib.inference.records import Flags, Floats, Integers
from targets import ObservationModel

_NEGLIGIBLE = 1e-4  # a variance, in squared errors


class Errors(NamedTuple):
    """What each set's parameters make of the errors. The first two are (sets, targets or 1)."""

    ratios: Floats  # of the unit of residuals to the error's sd
    shares: Floats  # of the error before it in its series
    log_gains: Floats  # in the peak of the likelihood

    def take(self, rows: Integers) -> "Errors":
        return Errors(*(field[rows] for field in self))


class Blur(Protocol):
    def whitened(self, residuals: Floats) -> Floats:
        """Roughly, by the errors and the noise."""

    def log_density(self, residuals: Floats, doubts: Floats, errors: Errors) -> Floats: ...


class FixedBlur:
    """Errors that are known and independent, so that they and the noise are whitened once."""

    def __init__(
        self, noise: Noise | None, errors: Floats, loadings: Floats, is_box: Flags
    ) -> None:
        self._noise = noise or Noise.independent(errors)
        self._log_volume = self._noise.log_volume - np.log(self._noise.variances[is_box]).sum() / 2
        # The directions in which the trend's own error moves whitened residuals.
        loadings = self.whitened(loadings * ~is_box)
        self._axes = np.linalg.svd(loadings, full_matrices=False).Vh
        if noise is None and not is_box.any():
            self._axes = loadings  # orthonormal already, so that an SVD could turn them anyhow
        self._overlaps = (loadings @ self._axes.T) ** 2

    def whitened(self, residuals: Floats) -> Floats:
        return self._noise.whitened(residuals)

    def log_density(self, residuals: Floats, doubts: Floats, errors: Errors) -> Floats:
        white, added = self.whitened(residuals), doubts @ self._overlaps
        forgiven = (white @ self._axes.T) ** 2 * added / (1 + added)
        total = (forgiven - np.log1p(added)).sum(axis=1) - (white**2).sum(axis=1)
        return total / 2 - self._log_volume


class VaryingBlur:
    """Errors that may be fitted or correlated. It is exact, and works each set out afresh."""

    def __init__(
        self,
        misses: Floats,
        errors: Floats,
        loadings: Floats,
        is_box: Flags,
        targets: ObservationModel,
        rng: np.random.Generator,
    ) -> None:
        own, factors = np.zeros(len(errors)), loadings[:0]
        if len(misses):
            own, factors = Noise.fit(misses, misses.var(axis=0) / 100 + 1e-9, [], rng).parts()
        self._sds = np.sqrt(errors + own + (factors**2).sum(axis=0))
        self._units = ~is_box / np.sqrt(errors)
        self._own, self._factors = own, len(factors)
        self._loadings = np.ascontiguousarray(np.vstack([factors, loadings]).T)
        later = targets.persistence.followers
        self._order = np.r_[np.setdiff1d(np.arange(len(errors)), later), later].astype(np.int64)
        self._before = targets.persistence.before

    def whitened(self, residuals: Floats) -> Floats:
        return residuals / self._sds

    def log_density(self, residuals: Floats, doubts: Floats, errors: Errors) -> Floats:
        ratios, shares = errors.ratios * self._units, errors.shares + 0 * self._units
        variances = np.column_stack([np.ones((len(doubts), self._factors)), doubts])
        densities = _log_densities(
            residuals,
            ratios,
            shares,
            self._order,
            self._before,
            self._own,
            self._loadings,
            variances,
        )
        return densities + errors.log_gains + np.log(self._units[self._units > 0]).sum()


@compiled
def _log_densities(
    residuals: Floats,
    ratios: Floats,
    shares: Floats,
    order: Integers,
    before: Integers,
    own: Floats,
    loadings: Floats,
    variances: Floats,
) -> Floats:
    """A Kalman filter whitens the errors and each target's own noise. Then factors go."""
    densities, sizes = np.empty(len(residuals)), (loadings**2).sum(axis=0)
    for i in range(len(residuals)):
        factors = np.flatnonzero(variances[i] * sizes * ratios[i].max() ** 2 > _NEGLIGIBLE)
        sds, last = np.sqrt(variances[i][factors]), len(factors)
        columns = np.empty((len(order), last + 1))
        for t in range(len(order)):
            for j in range(last):
                columns[t, j] = ratios[i, t] * loadings[t, factors[j]] * sds[j]
            columns[t, last] = ratios[i, t] * residuals[i, t]
        volume = _whiten(columns, shares[i], own * ratios[i] ** 2, order, before)
        densities[i] = -(volume + _sum_out(columns.T @ columns)) / 2
    return densities


@compiled
def _whiten(
    columns: Floats, shares: Floats, own: Floats, order: Integers, before: Integers
) -> float:
    """In place. Returns the log determinant."""
    means, variances, volume = np.zeros(columns.shape), np.zeros(len(order)), 0.0
    for t in order:
        expected = 1 - shares[t] ** 2 * (1 - variances[before[t]])
        total = expected + own[t]
        gain, scale = expected / total, 1 / np.sqrt(total)
        for j in range(columns.shape[1]):
            mean = shares[t] * means[before[t], j]
            means[t, j] = mean + gain * (columns[t, j] - mean)
            columns[t, j] = (columns[t, j] - mean) * scale
        variances[t] = expected * (1 - gain)
        volume += np.log(total)
    return volume


@compiled
def _sum_out(products: Floats) -> float:
    """Of white loadings and, last, residuals: the log determinant plus the squares left."""
    last, volume = len(products) - 1, 0.0
    for j in range(last):
        pivot = 1 + max(products[j, j], 0)
        volume += np.log(pivot)
        for k in range(j + 1, last + 1):
            pull = products[j, k] / pivot
            for m in range(k, last + 1):
                products[k, m] -= pull * products[j, m]
    return volume + max(products[last, last], 0)
