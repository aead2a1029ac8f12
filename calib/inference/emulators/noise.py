"""The covariance of many residuals, from few runs: a diagonal, and some shared factors."""

from dataclasses import dataclass

import numpy as np

from calib.inference import tuning
from calib.inference.records import Floats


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


@dataclass(frozen=True)
class Noise:
    sds: Floats  # (targets,): what each has alone
    axes: Floats  # (factors, targets), orthonormal once residuals are divided by `sds`
    stretches: Floats  # (factors,): the sd along each

    @classmethod
    def independent(cls, sds: Floats) -> "Noise":
        return cls(sds, np.empty((0, len(sds))), np.empty(0))

    @classmethod
    def fit(cls, residuals: Floats, error_variances: Floats) -> "Noise":
        """Of residuals with independent errors added. Held-out rows choose what is shared."""
        shapes = [(rank, share) for rank in (2, 6, 16, 40) for share in (0.5, 0.8, 0.95, 0.995)]
        shapes = [(0, 0.0)] + [each for each in shapes if each[0] < 3 * residuals.shape[1]]
        is_held = np.arange(len(residuals)) % 4
        losses = np.zeros(len(shapes))
        for fold in range(2):
            factors = _Factors(residuals[is_held != fold], error_variances)
            for number, shape in enumerate(shapes):
                losses[number] += factors.noise(*shape).loss(
                    residuals[is_held == fold], error_variances
                )
        return _Factors(residuals, error_variances).noise(*shapes[losses.argmin()])

    def whitened(self, residuals: Floats) -> Floats:
        scaled = residuals / self.sds
        return scaled - (scaled @ self.axes.T * (1 - 1 / self.stretches)) @ self.axes

    def coloured(self, white: Floats) -> Floats:
        return (white + (white @ self.axes.T * (self.stretches - 1)) @ self.axes) * self.sds

    @property
    def variances(self) -> Floats:
        return self.sds**2 * (1 + (self.stretches**2 - 1) @ self.axes**2)

    def loss(self, residuals: Floats, error_variances: Floats) -> float:
        """Minus twice the mean log density, averaged over the errors too."""
        precisions = (1 - (1 - self.stretches**-2) @ self.axes**2) / self.sds**2
        squares = (self.whitened(residuals) ** 2).sum() / len(residuals)
        volume = np.log(self.sds).sum() + np.log(self.stretches).sum()
        return float(squares + precisions @ error_variances + 2 * volume)


class _Factors:
    def __init__(self, residuals: Floats, error_variances: Floats) -> None:
        self.totals = (residuals**2).mean(axis=0) + error_variances
        sizes, axes = leading_axes(residuals / np.sqrt(self.totals), tuning.MOST_NOISE_FACTORS)
        self.loadings = sizes[:, None] * axes * np.sqrt(self.totals)

    def noise(self, rank: int, share: float) -> Noise:
        loadings = np.sqrt(share) * self.loadings[:rank]
        sds = np.sqrt(self.totals - (loadings**2).sum(axis=0))
        scaled = loadings / sds
        squares, turn = np.linalg.eigh(scaled @ scaled.T)
        squares = np.maximum(squares, 1e-12)
        return Noise(sds, (turn / np.sqrt(squares)).T @ scaled, np.sqrt(1 + squares))
