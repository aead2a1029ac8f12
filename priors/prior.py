"""One parameter's prior, as a row of a table states it."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from priors import families
from priors.distribution import Distribution
from priors.families import from_scipy

_LEAST_MASS = 1e-12  # a cut that leaves less than this is a slip, often of units


@dataclass(frozen=True)
class Prior(Distribution):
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
    arguments: Any = ()  # what else the family takes, by name; kept as sorted pairs

    def __post_init__(self) -> None:
        for field in ("low", "high", "mean", "sd"):
            if (number := getattr(self, field)) is not None:
                if not math.isfinite(number):
                    raise ValueError(f"{field} is {number}, but must be a finite number")
                object.__setattr__(self, field, float(number))
        pairs = sorted(dict(self.arguments).items())
        arguments = tuple((key, tuple(v) if isinstance(v, list) else v) for key, v in pairs)
        object.__setattr__(self, "arguments", arguments)
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError(f"low ({self.low:g}) must be below high ({self.high:g})")
        self.family.check()
        is_cut = self.low is not None or self.high is not None
        if is_cut and self.support != self.family.support() and not self._cut.kept > _LEAST_MASS:
            raise ValueError(
                f"low and high cut away all of this {self.distribution} distribution; "
                "are they in the same unit as its mean?"
            )

    @classmethod
    def from_scipy(cls, name: str, frozen: Any) -> "Prior":
        """The prior equal to a frozen distribution such as `scipy.stats.beta(2, 5)`."""
        return cls(name, **from_scipy.as_row(frozen))

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "Prior":
        return cls(**fields)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON."""
        fields = asdict(self)
        if arguments := fields.pop("arguments"):
            fields["arguments"] = dict(arguments)
        return fields

    def checked(self, given: Any) -> float:
        """The number that stands for a value of this kind, or else ValueError."""
        family, number = self.family, self.family.number(given)
        if family.is_text and math.isnan(number):
            wanted = f"one of {', '.join(map(str, family.categories.values()))}"
        elif not math.isfinite(number) or (family.is_whole and number % 1):
            wanted = "a whole number" if family.is_whole else "a number"
        else:
            return number
        raise ValueError(f"{self.name} is {repr(given)[:80]}, but must be {wanted}")

    @cached_property
    def family(self) -> families.Family:  # type: ignore[override]
        numbers = self.low, self.high, self.mean, self.sd, dict(self.arguments)
        return families.named(self.distribution)(self.distribution, *numbers)

    @cached_property
    def support(self) -> tuple[float, float]:  # type: ignore[override]
        least, greatest = self.family.support()
        return (
            least if self.low is None else max(least, self.low),
            greatest if self.high is None else min(greatest, self.high),
        )
