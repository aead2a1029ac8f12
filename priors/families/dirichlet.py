"""Shares of a whole: each is a prior of its own, and they are drawn together."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from priors.families.family import TINY, Family, Floats, scipy_stats

ROUNDING = 0.011  # of the sum of shares that somebody typed
_ALPHAS = (0.01, 1e9)  # below that, shares underflow


class Dirichlet(Family):
    """One share. With the argument `total`, its group's summed alpha, it is a beta on its own."""

    takes = ("group", "alpha")

    def check(self) -> None:
        if not self.group or (alpha := self.arguments.get("alpha")) is None:
            raise ValueError("a dirichlet prior needs both group and alpha")
        self.refuse("low", "high", "mean", "sd")
        if not _ALPHAS[0] <= alpha <= _ALPHAS[1]:
            raise ValueError(f"alpha is {alpha:g}, but must lie from 0.01 to a billion")

    def frozen(self) -> Any:
        alpha = self.arguments["alpha"]
        return scipy_stats().beta(*_invertible([alpha, self.arguments["total"] - alpha]))

    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def stretched(self, factor: float) -> dict[str, Any]:
        """As if from a sample of another size, with the same shares."""
        sizes = {key: self.arguments[key] / factor**2 for key in ("alpha", "total")}
        return {"arguments": self.arguments | sizes}

    @property
    def group(self) -> str:
        return self.arguments.get("group", "")


class Shares:
    """A group, as a stick that is broken: each share takes a beta part of what is left.

    The last takes the rest, so its score does nothing. Arrays are (sets, shares).
    """

    def __init__(self, members: Sequence[Family]) -> None:
        self._alphas = np.array([member.arguments["alpha"] for member in members])
        self._own, self._later = _invertible([self._alphas[:-1], _sums_from(self._alphas)[1:]])

    def from_scores(self, scores: Floats) -> Floats:
        from scipy.special import betaincinv, ndtr

        # Both parts are worked out, since either may be too small to be 1 less the other.
        taken = betaincinv(self._own, self._later, ndtr(scores[:, :-1]))
        left = betaincinv(self._later, self._own, ndtr(-scores[:, :-1]))
        shares = np.ones(scores.shape)
        shares[:, :-1] = taken
        shares[:, 1:] *= left.cumprod(axis=1)
        return np.maximum(shares / shares.sum(axis=1, keepdims=True), TINY)

    def tails(self, shares: Floats, places: Floats) -> tuple[Floats, Floats]:
        """The prior's mass below and above each score. `places` stand for the last share's."""
        from scipy.special import betainc

        shares = np.maximum(shares, TINY)
        sticks = _sums_from(shares)
        below = betainc(self._own, self._later, (shares / sticks)[:, :-1])
        above = betainc(self._later, self._own, sticks[:, 1:] / sticks[:, :-1])
        return np.column_stack([below, places]), np.column_stack([above, 1 - places])

    def log_density(self, shares: Floats) -> Floats:
        constant = math.lgamma(self._alphas.sum()) - sum(map(math.lgamma, self._alphas))
        inside = (shares >= 0).all(axis=1) & (np.abs(shares.sum(axis=1) - 1) <= ROUNDING)
        logs = np.log(np.maximum(shares, TINY))
        return np.where(inside, constant + logs @ (self._alphas - 1), -np.inf)


def _invertible(shapes: Any) -> Floats:
    """scipy 1.17's beta quantiles are wrong where one shape is exactly 1000 and the other vast."""
    return np.where(np.equal(shapes, 1000), np.nextafter(1000, 0), shapes)


def _sums_from(values: Floats) -> Floats:
    """Each one with all that follow it."""
    return values[..., ::-1].cumsum(axis=-1)[..., ::-1]
