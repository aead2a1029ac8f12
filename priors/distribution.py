"""One quantity's distribution, and the map between its values and a standard normal score."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from priors.families import Family
from priors.families.discrete import Masses
from priors.families.family import TINY, Floats

_LEAST_STEP = 1e-15  # scipy's discrete quantiles fail once 1 - p rounds to 1


class _Cut(NamedTuple):
    """How the uncut distribution's mass falls about `low` and `high`.

    Each end is known from both sides, because 1 - p loses every digit in a far tail.
    """

    below_low: float
    above_low: float
    below_high: float
    above_high: float

    @property
    def kept(self) -> float:
        if self.below_low < 0.5:
            return self.below_high - self.below_low
        return self.above_low - self.above_high


class Distribution:
    """That of a family, cut to `support`."""

    name: str
    unit: str
    family: Family
    support: tuple[float, float]  # the least and greatest possible values, which may be infinite

    def quantile(self, p: ArrayLike) -> Floats:
        below = np.asarray(p, dtype=float)
        return self._value_at(below, 1 - below)

    def cdf(self, x: ArrayLike) -> Floats:
        return self._tails(np.asarray(x, dtype=float), 1.0)[0]

    def log_density(self, x: ArrayLike) -> Floats:
        """For a discrete one, the log of each value's probability."""
        values, (low, high), uncut = np.asarray(x, dtype=float), self.support, self._uncut
        inside = uncut.logpmf(values) if self._is_stepped else uncut.logpdf(values)
        inside = inside - math.log(self._cut.kept)
        return np.where((low <= values) & (values <= high), inside, -np.inf)

    def from_score(self, z: ArrayLike) -> Floats:
        """The values whose prior quantiles are those of the standard normal scores `z`."""
        return self._value_at(*shares_beside(np.asarray(z, dtype=float)))

    def to_score(self, x: ArrayLike, places: Floats | float = 0.5) -> Floats:
        """The inverse of `from_score`. It is finite even at the edge of the support.

        A discrete value has a range of scores, and `places`, from 0 to 1, say where in that range.
        """
        return score_between(*self._tails(np.asarray(x, dtype=float), places))

    def as_draws(self) -> tuple[Floats, Floats]:
        """Values and weights that stand for it, from a fine grid of scores."""
        if isinstance(self._uncut, Masses):
            return self._uncut.values, np.exp(self.log_density(self._uncut.values))
        scores = np.linspace(-7, 7, 70_001 if self._is_stepped else 701)
        heights = np.exp(-(scores**2) / 2)
        return self.from_score(scores), heights / heights.sum()

    def _value_at(self, below: Floats, above: Floats) -> Floats:
        """The values with these shares of the prior below and above them."""
        cut = self._cut
        below, above = cut.below_low + below * cut.kept, cut.above_high + above * cut.kept
        if self._is_stepped:
            values = self._uncut.ppf(np.clip(below, _LEAST_STEP, 1 - _LEAST_STEP))
            return np.clip(values, *self.support)
        lower = below < above
        values = np.empty(np.shape(below))
        values[lower] = self._uncut.ppf(below[lower])
        values[~lower] = self._uncut.isf(above[~lower])
        return np.clip(values, *self.support)

    def _tails(self, x: Floats, places: Floats | float) -> tuple[Floats, Floats]:
        """The shares of the prior below and above each value."""
        cut, (cdf, sf) = self._cut, self._uncut_tails(x, places)
        below = np.where(cdf < 0.5, cdf - cut.below_low, cut.above_low - sf)
        above = np.where(cdf < 0.5, cut.below_high - cdf, sf - cut.above_high)
        return np.clip(below / cut.kept, 0, 1), np.clip(above / cut.kept, 0, 1)

    def _uncut_tails(self, x: Any, places: Floats | float) -> tuple[Any, Any]:
        uncut, passed_over = self._uncut, 0.0
        if self._is_stepped:
            with np.errstate(invalid="ignore"):  # scipy's mass at infinity is NaN
                passed_over = (1 - places) * np.nan_to_num(np.exp(uncut.logpmf(x)))
        return uncut.cdf(x) - passed_over, uncut.sf(x) + passed_over

    @cached_property
    def _uncut(self) -> Any:
        return self.family.frozen()

    @cached_property
    def _is_stepped(self) -> bool:
        return self.family.is_discrete

    @cached_property
    def _cut(self) -> _Cut:
        low, high = self.support
        return _Cut(*self._uncut_tails(low, 0.0), *self._uncut_tails(high, 1.0))


class Sampled(Distribution):
    """One that is known only by draws: of a derived value, or of a parameter under constraints."""

    def __init__(self, name: str, unit: str, family: Family, draws: Floats) -> None:
        self.name, self.unit, self.family = name, unit, family
        values, counts = np.unique(draws, return_counts=True)
        self._uncut, self._is_stepped = Masses(values, counts), True
        self.support = float(values[0]), float(values[-1])


def score_between(below: Floats, above: Floats) -> Floats:
    """The normal scores that have these shares on each side."""
    from scipy.special import ndtri

    depth = ndtri(np.maximum(np.minimum(below, above), TINY))
    return np.where(below < above, depth, -depth)


def shares_beside(scores: Floats) -> tuple[Floats, Floats]:
    """The shares of a standard normal below and above: the inverse of `score_between`."""
    from scipy.special import ndtr

    return np.maximum(ndtr(scores), TINY), np.maximum(ndtr(-scores), TINY)
