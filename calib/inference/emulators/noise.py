"""The covariance of many residuals, from few runs: persistence along series, and shared factors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from calib.inference import tuning
from calib.inference.records import Floats, Integers


def leading_axes(rows: Floats, most: int) -> tuple[Floats, Floats]:
    """The largest root mean squares of `rows` along orthogonal axes, and those axes as rows."""
    if min(rows.shape) > 2 * most:
        # Two rounds of power iteration, from rows evenly spaced, are far cheaper and as good.
        span = rows[:: len(rows) // (2 * most)][: 2 * most].T
        for _ in range(2):
            span = np.linalg.qr(rows.T @ (rows @ span)).Q
        sizes, axes = leading_axes(rows @ span, most)
        return sizes, axes @ span.T
    _, sizes, axes = np.linalg.svd(rows, full_matrices=False)
    return sizes[:most] / np.sqrt(len(rows)), axes[:most]


class Factors(NamedTuple):
    sds: Floats  # (targets,): what each has alone
    axes: Floats  # (factors, targets), orthonormal once residuals are divided by `sds`
    stretches: Floats  # (factors,): the sd along each

    @classmethod
    def sharing(cls, variances: Floats, loadings: Floats) -> "Factors":
        # Loadings are approximate, and may claim a little more than there is.
        sds = np.sqrt(np.maximum(variances - (loadings**2).sum(axis=0), 0.005 * variances))
        squares, turn = np.linalg.eigh((loadings / sds) @ (loadings / sds).T)
        squares = np.maximum(squares, 1e-12)
        return cls(sds, (turn / np.sqrt(squares)).T @ (loadings / sds), np.sqrt(1 + squares))

    def whitened(self, residuals: Floats) -> Floats:
        scaled = residuals / self.sds
        if not len(self.axes):
            return scaled
        return scaled - (scaled @ self.axes.T * (1 - 1 / self.stretches)) @ self.axes

    def loss(self, residuals: Floats) -> float:
        """Minus twice the mean log density."""
        volume = np.log(self.sds).sum() + np.log(self.stretches).sum()
        return float((self.whitened(residuals) ** 2).sum() / len(residuals) + 2 * volume)


class Noise(NamedTuple):
    variances: Floats
    factors: Factors  # of what is left once `steps` has taken out persistence
    steps: sparse.csr_array | None = None

    @classmethod
    def independent(cls, variances: Floats) -> "Noise":
        return cls(variances, Factors.sharing(variances, np.empty((0, len(variances)))))

    @classmethod
    def fit(
        cls, residuals: Floats, errors: Floats, series: Sequence[Integers], rng: np.random.Generator
    ) -> "Noise":
        """Of residuals with independent errors of these variances added.

        Held-out rows choose how many factors there are, and how much they are believed.
        """
        runs, count = residuals.shape
        repeats = int(np.clip(tuning.NOISE_VALUES // residuals.size, 1, 2000 // runs + 1))
        noisy = np.tile(residuals, (repeats, 1))
        noisy += np.sqrt(errors) * rng.standard_normal(noisy.shape)
        variances = (residuals**2).mean(axis=0) + errors
        steps = _steps(noisy / np.sqrt(variances), series) @ sparse.diags_array(variances**-0.5)
        noisy, folds = noisy @ steps.T, np.tile(np.arange(runs) % 4, repeats)

        ranks = [rank for rank in (1, 2, 4, 10, tuning.MOST_NOISE_FACTORS) if rank < 3 * count]
        shapes = [(0, 0.0)] + [(rank, share) for rank in ranks for share in (0.6, 0.9, 0.995)]
        losses = [
            [each.loss(noisy[folds == fold]) for each in _factors(noisy[folds != fold], shapes)]
            for fold in range(2)
        ]
        (factors,) = _factors(noisy, [shapes[np.sum(losses, axis=0).argmin()]])
        return cls(variances, factors, steps)

    def whitened(self, residuals: Floats) -> Floats:
        return self.factors.whitened(residuals if self.steps is None else residuals @ self.steps.T)

    @property
    def log_volume(self) -> float:
        """Half the log determinant of the covariance."""
        steps = 0 if self.steps is None else np.log(self.steps.diagonal()).sum()
        return float(np.log(self.factors.sds).sum() + np.log(self.factors.stretches).sum() - steps)

    def parts(self) -> tuple[Floats, Floats]:
        """If it has no persistence: each target's own variance, and the factors' loadings."""
        sds, axes, stretches = self.factors
        sds = sds if self.steps is None else sds / self.steps.diagonal()
        return sds**2, np.sqrt(stretches**2 - 1)[:, None] * axes * sds

    def coloured(self, white: Floats) -> Floats:
        """The inverse of `whitened`."""
        sds, axes, stretches = self.factors
        rows = (white + (white @ axes.T * (stretches - 1)) @ axes) * sds
        if self.steps is None:
            return rows
        return spsolve(self.steps, rows.T).reshape(rows.T.shape).T


def _steps(standard: Floats, series: Sequence[Integers]) -> sparse.csr_array:
    """Takes from each target what those before it predict, alike along all of a long series."""
    count = standard.shape[1]
    entries = [(np.ones(count), np.arange(count), np.arange(count))]
    for columns in (each for each in series if len(each) >= tuning.LONG_SERIES):
        lags = range(1, tuning.NOISE_LAGS + 1)
        earlier = np.zeros((len(lags), len(standard), len(columns)))
        for lag in lags:
            earlier[lag - 1, :, lag:] = standard[:, columns[:-lag]]
        flat = earlier.reshape(len(lags), -1)
        slopes = np.linalg.lstsq(flat @ flat.T, flat @ standard[:, columns].ravel())[0]
        for lag, slope in zip(lags, slopes, strict=True):
            entries.append((np.full(len(columns) - lag, -slope), columns[lag:], columns[:-lag]))
    values, rows, others = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values, (rows, others)))


def _factors(rows: Floats, shapes: Sequence[tuple[int, float]]) -> list[Factors]:
    """For each number of factors, with the share of their variance that is believed."""
    variances = (rows**2).mean(axis=0)
    sizes, axes = leading_axes(rows / np.sqrt(variances), max(rank for rank, _ in shapes) or 1)
    loadings = sizes[:, None] * axes * np.sqrt(variances)
    return [Factors.sharing(variances, np.sqrt(share) * loadings[:rank]) for rank, share in shapes]
