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

_BY_RANGE = ("uniform", "loguniform")
_BY_MOMENTS = ("normal", "lognormal", "beta", "gamma")
DISTRIBUTIONS = _BY_RANGE + _BY_MOMENTS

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
    distribution: str  # one of DISTRIBUTIONS, or "scipy.stats.NAME"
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
        if self.distribution in _BY_RANGE:
            self._check_range()
        elif self.distribution in _BY_MOMENTS:
            self._check_moments()
        elif self.distribution.startswith(families.SCIPY_PREFIX):
            self._check_cut()
        else:
            known = ", ".join(DISTRIBUTIONS)
            raise ValueError(f'the distribution "{self.distribution}" is not one of {known}')

    @classmethod
    def from_scipy(cls, name: str, frozen: Any) -> "Prior":
        """The prior equal to a frozen distribution such as `scipy.stats.beta(2, 5)`."""
        family, arguments = families.name_and_arguments(frozen)
        prior = cls(name, families.SCIPY_PREFIX + family, arguments=tuple(arguments.items()))
        if family == "uniform":
            return cls(name, "uniform", *prior.support)
        if family == "norm":
            return cls(name, "normal", mean=arguments.get("loc", 0), sd=arguments.get("scale", 1))
        return prior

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
    def support(self) -> tuple[float, float]:
        """The least and greatest possible values, which may be infinite."""
        if self.distribution.startswith(families.SCIPY_PREFIX):
            least, greatest = map(float, self._uncut.support())
        else:
            least = 0.0 if self.distribution in ("lognormal", "gamma", "beta") else -math.inf
            greatest = 1.0 if self.distribution == "beta" else math.inf
        return (
            least if self.low is None else max(least, self.low),
            greatest if self.high is None else min(greatest, self.high),
        )

    def quantile(self, p: ArrayLike) -> Floats:
        below = np.asarray(p, dtype=float)
        return self._value_at(below, 1 - below)

    def cdf(self, x: ArrayLike) -> Floats:
        return self._tails(np.asarray(x, dtype=float))[0]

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
        if self.distribution in _BY_RANGE:
            return families.from_range(self.distribution, *self.support)
        if self.mean is not None and self.sd is not None:
            return families.from_moments(self.distribution, self.mean, self.sd)
        return families.from_arguments(self.distribution, dict(self.arguments))

    @cached_property
    def _cut(self) -> _Cut:
        low, high = self.support
        uncut = self._uncut
        return _Cut(uncut.cdf(low), uncut.sf(low), uncut.cdf(high), uncut.sf(high))

    def _check_range(self) -> None:
        if self.low is None or self.high is None:
            raise ValueError(f"a {self.distribution} prior needs both low and high")
        if self.mean is not None or self.sd is not None:
            raise ValueError(f"a {self.distribution} prior takes no mean or sd; leave them empty")
        if self.distribution == "loguniform" and self.low <= 0:
            raise ValueError(f"low is {self.low:g}, but a loguniform prior needs it above 0")
        if math.isinf(self.high - self.low):
            raise ValueError("low and high are too far apart to compute with")

    def _check_moments(self) -> None:
        family, mean, sd = self.distribution, self.mean, self.sd
        if mean is None or sd is None:
            raise ValueError(f"a {family} prior needs both mean and sd")
        if sd <= 0:
            raise ValueError(f"sd is {sd:g}, but must be above 0")
        if family != "normal" and mean <= 0:
            raise ValueError(
                f"mean is {mean:g}, but a {family} prior needs it above 0 "
                "(mean and sd are on the parameter's own scale)"
            )
        if family == "beta" and mean >= 1:
            raise ValueError(f"mean is {mean:g}, but a beta prior needs it below 1")
        if family == "beta" and sd >= (widest := math.sqrt(mean * (1 - mean))):
            raise ValueError(
                f"no beta distribution has mean {mean:g} and sd {sd:g}; "
                f"sd must be below {widest:.3g}"
            )
        if family != "normal" and not all(1e-75 < number < 1e75 for number in (mean, sd)):
            raise ValueError("mean and sd are too extreme to compute with; rescale the parameter")
        if self.low is not None or self.high is not None:
            self._check_cut()

    def _check_cut(self) -> None:
        if not self._cut.kept > _LEAST_MASS:
            raise ValueError(
                f"low and high cut away all of this {self.distribution} distribution; "
                "are they in the same unit as its mean?"
            )
