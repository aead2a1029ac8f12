"""One parameter's prior, and the map between the parameter and a standard normal score."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from priors import families

Floats = NDArray[np.float64]

_TINY = np.finfo(float).tiny
_LEAST_MASS = 1e-12  # a cut that leaves less than this is a slip, often of units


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


@dataclass(frozen=True)
class Prior:
    """A distribution for one parameter. An impossible one raises ValueError, giving the cause.

    `mean` and `sd` are those of the distribution before it is cut to `low` and `high`.
    """

    name: str
    distribution: str  # one of FAMILIES, or "scipy.stats.NAME"
    low: float | None = None
    high: float | None = None
    mean: float | None = None
    sd: float | None = None
    unit: str = ""
    source: str = ""
    arguments: tuple[tuple[str, float], ...] = ()  # of a scipy distribution

    def __post_init__(self) -> None:
        for field in ("low", "high", "mean", "sd"):
            if (number := getattr(self, field)) is not None:
                if not math.isfinite(number):
                    raise ValueError(f"{field} is {number}, but must be a finite number")
                object.__setattr__(self, field, float(number))
        object.__setattr__(self, "arguments", tuple(sorted(dict(self.arguments).items())))
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError(f"low ({self.low:g}) must be below high ({self.high:g})")
        self.family.check()
        if not self.family.is_flat and (self.low is not None or self.high is not None):
            self._check_cut()

    @classmethod
    def from_scipy(cls, name: str, frozen: Any) -> "Prior":
        """The prior equal to a frozen distribution such as `scipy.stats.beta(2, 5)`."""
        return cls(name, **families.as_row(frozen))

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "Prior":
        return cls(**fields)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON."""
        fields = asdict(self)
        if arguments := fields.pop("arguments"):
            fields["arguments"] = dict(arguments)
        return fields

    @cached_property
    def family(self) -> families.Family:
        numbers = self.low, self.high, self.mean, self.sd, dict(self.arguments)
        return families.named(self.distribution)(self.distribution, *numbers)

    @cached_property
    def support(self) -> tuple[float, float]:
        """The least and greatest possible values, which may be infinite."""
        least, greatest = self.family.support()
        return (
            least if self.low is None else max(least, self.low),
            greatest if self.high is None else min(greatest, self.high),
        )

    def quantile(self, p: ArrayLike) -> Floats:
        below = np.asarray(p, dtype=float)
        return self._value_at(below, 1 - below)

    def cdf(self, x: ArrayLike) -> Floats:
        return self._tails(np.asarray(x, dtype=float))[0]

    def log_density(self, x: ArrayLike) -> Floats:
        values, (low, high) = np.asarray(x, dtype=float), self.support
        inside = self._uncut.logpdf(values) - math.log(self._cut.kept)
        return np.where((low <= values) & (values <= high), inside, -np.inf)

    def from_score(self, z: ArrayLike) -> Floats:
        """The values whose prior quantiles are those of the standard normal scores `z`."""
        from scipy.special import ndtr

        scores = np.asarray(z, dtype=float)
        return self._value_at(np.maximum(ndtr(scores), _TINY), np.maximum(ndtr(-scores), _TINY))

    def to_score(self, x: ArrayLike) -> Floats:
        """The inverse of `from_score`. It is finite even at the edge of the support."""
        from scipy.special import ndtri

        below, above = self._tails(np.asarray(x, dtype=float))
        depth = ndtri(np.maximum(np.minimum(below, above), _TINY))
        return np.where(below < above, depth, -depth)

    def _value_at(self, below: Floats, above: Floats) -> Floats:
        """The values with these shares of the prior below and above them."""
        cut = self._cut
        below, above = cut.below_low + below * cut.kept, cut.above_high + above * cut.kept
        lower = below < above
        values = np.empty(np.shape(below))
        values[lower] = self._uncut.ppf(below[lower])
        values[~lower] = self._uncut.isf(above[~lower])
        return np.clip(values, *self.support)

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        """The shares of the prior below and above each value."""
        cut, cdf, sf = self._cut, self._uncut.cdf(x), self._uncut.sf(x)
        below = np.where(cdf < 0.5, cdf - cut.below_low, cut.above_low - sf)
        above = np.where(cdf < 0.5, cut.below_high - cdf, sf - cut.above_high)
        return np.clip(below / cut.kept, 0, 1), np.clip(above / cut.kept, 0, 1)

    @cached_property
    def _uncut(self) -> Any:
        return self.family.frozen()

    @cached_property
    def _cut(self) -> _Cut:
        low, high = self.support
        uncut = self._uncut
        return _Cut(uncut.cdf(low), uncut.sf(low), uncut.cdf(high), uncut.sf(high))

    def _check_cut(self) -> None:
        if not self._cut.kept > _LEAST_MASS:
            raise ValueError(
                f"low and high cut away all of this {self.distribution} distribution; "
                "are they in the same unit as its mean?"
            )
