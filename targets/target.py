"""One observation, and the likelihood that it gives to a model's output."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from targets.kinds import KINDS, Floats, Kind
from targets.label import Label, Strata, Time, place_in_time, plain_time

ROLES = ("fit", "validate")
POOLS = ("mean", "sum")
_ADDITIONS = ("discrepancy", "correlation")  # to the error of a kind that takes them
FITTABLE = ("sd", "dispersion", "df", *_ADDITIONS)
_NUMBERS = ("value", "sd", "low", "high", "n", "dispersion", "df", *_ADDITIONS)
_SELDOM_SET = ("dispersion", "df", *_ADDITIONS, "pool", "fitted")


@dataclass(frozen=True)
class Target:
    """One row of a targets table. An impossible one raises ValueError, giving the cause."""

    name: str
    time: Time = None
    strata: Strata = ()
    value: float | None = None
    sd: float | None = None
    low: float | None = None
    high: float | None = None
    n: float | None = None
    kind: str = ""  # one of KINDS; if empty, it follows from the numbers given
    role: str = "fit"
    unit: str = ""
    source: str = ""
    dispersion: float | None = None
    df: float | None = None
    discrepancy: float | None = None  # an sd in the output's units, added in quadrature
    correlation: float | None = None  # of errors one unit of time apart, in one stratum
    pool: str = ""  # one of POOLS, if the time is a period
    # (field, the name of its prior). The field holds a typical number, such as that prior's median.
    fitted: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        for field in self._given:
            if not math.isfinite(number := getattr(self, field)):
                raise ValueError(f"{field} is {number}, but must be a finite number")
            object.__setattr__(self, field, float(number))
        strata = sorted((str(column), str(label)) for column, label in dict(self.strata).items())
        object.__setattr__(self, "strata", tuple(strata))
        object.__setattr__(self, "fitted", tuple(sorted(dict(self.fitted).items())))
        object.__setattr__(self, "time", plain_time(self.time))
        object.__setattr__(self, "kind", self.kind or self._implied_kind())
        if self.role not in ROLES:
            raise ValueError(f'the role "{self.role}" is not one of {", ".join(ROLES)}')
        if self.kind not in KINDS:
            raise ValueError(f'the kind "{self.kind}" is not one of {", ".join(KINDS)}')
        if self.pool not in ("", *POOLS):
            raise ValueError(f'the pool "{self.pool}" is not one of {", ".join(POOLS)}')
        needed = KINDS[self.kind].columns()
        allowed = (*needed, *KINDS[self.kind].takes, "value")
        if missing := [field for field in needed if field not in self._given]:
            raise ValueError(f'a target of kind "{self.kind}" needs {" and ".join(missing)}')
        if unused := [field for field in self._given if field not in allowed]:
            raise ValueError(f'a target of kind "{self.kind}" takes no {" or ".join(unused)}')
        self._check_numbers()
        self._stated({}).check()

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "Target":
        return cls(**fields)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON. Fields that few rows have are left out unless they are set."""
        fields = asdict(self) | {"strata": dict(self.strata), "fitted": dict(self.fitted)}
        return {k: v for k, v in fields.items() if k not in _SELDOM_SET or v not in (None, "", {})}

    def at(self, parameters: Mapping[str, float]) -> "Target":
        """With these numbers for the fitted parts of its error."""
        numbers: dict[str, Any] = {f: parameters[n] for f, n in self.fitted if n in parameters}
        return replace(self, **numbers) if numbers else self

    @property
    def label(self) -> Label:
        return Label(self.name, self.time, self.strata)

    @property
    def centre(self) -> float:
        """The value, or the middle of the bounds: the output whose residual is 0."""
        return float(self.error.value)

    @property
    def error_sd(self) -> float:
        """The error's sd on the output's scale, near the value."""
        return float(self.error.error_sd())

    @property
    def has_error(self) -> bool:
        return KINDS[self.kind].residual_sd > 0

    @property
    def has_limits(self) -> bool:
        """Whether every output within `interval` fits alike, and no other does."""
        return KINDS[self.kind].has_limits

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% range to draw; the bounds for bounds, and None where no error is stated."""
        ends = self.error.interval()
        return ends and (float(ends[0]), float(ends[1]))

    def residual(self, outputs: ArrayLike) -> Floats:
        """Signed root deviance: the likelihood is proportional to exp(-residual² / 2).

        It rises with the output, and is infinite where the output could not have given the value.
        For bounds, an output is inside if |residual| <= 1. For exact it is output - value.
        """
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return self.error.residual(np.asarray(outputs, dtype=float))

    def observed(self, output: float, rng: np.random.Generator) -> "Target":
        """This row as if it had been measured, with its own error, from a true `output`."""
        return self.showing(self.error.observed(float(output), rng))

    def showing(self, again: Kind) -> "Target":
        """This row with the value of `again`, which is its error measured afresh."""
        shown: dict[str, Any] = dict.fromkeys(("value", "low", "high"))
        shown |= {field: number for field, number in asdict(again).items() if field not in FITTABLE}
        if self.discrepancy is not None:  # which has widened the ends of `again`
            shift = again.value - self.centre
            shown |= {
                end: getattr(self, end) + shift for end in ("low", "high") if end in self._given
            }
        kind = next(name for name, each in KINDS.items() if each is type(again))
        return Target.from_dict(self.to_dict() | shown | {"kind": kind})

    @property
    def _given(self) -> list[str]:
        return [field for field in _NUMBERS if getattr(self, field) is not None]

    @cached_property
    def error(self) -> Kind:
        """The row's numbers as an instance of its kind, with any discrepancy added."""
        return self.error_with({})

    def error_with(self, numbers: Mapping[str, Any]) -> Kind:
        """The same with these numbers, or arrays of them, in place of the row's own fields."""
        stated, discrepancy = self._stated(numbers), numbers.get("discrepancy", self.discrepancy)
        return stated if discrepancy is None else stated.widened(discrepancy)

    def _stated(self, numbers: Mapping[str, Any]) -> Kind:
        kind = KINDS[self.kind]
        return kind(*(numbers.get(field, getattr(self, field)) for field in kind.columns()))

    def _implied_kind(self) -> str:
        if self.value is None:
            hint = '. If the output must lie between low and high, set kind to "bounds"'
            raise ValueError("there is no value" + (hint if "low" in self._given else ""))
        implied = {"sd": "normal", "low": "interval", "high": "interval", "n": "binomial"}
        kinds = sorted({implied[field] for field in self._given if field in implied})
        if len(kinds) > 1:
            raise ValueError(
                f"the error is stated in more than one way ({', '.join(self._given[1:])}); "
                f"keep one, or set kind to {' or '.join(kinds)}"
            )
        plain = kinds[0] if kinds else "exact"
        if self.dispersion is not None:
            return "beta_binomial" if plain == "binomial" else "negative_binomial"
        return plain if self.df is None else "student_t"

    def _check_numbers(self) -> None:
        for field in ("sd", "n", "dispersion", "df"):
            if (number := getattr(self, field)) is not None and number <= 0:
                raise ValueError(f"{field} is {number:g}, but must be above 0")
        if (self.discrepancy or 0) < 0:
            raise ValueError(f"discrepancy is {self.discrepancy:g}, but cannot be negative")
        if not 0 <= (self.correlation or 0) < 1:
            raise ValueError(f"correlation is {self.correlation:g}, but must be from 0 to under 1")
        if self.correlation is not None:
            place_in_time(self.time)
        for field, _ in self.fitted:
            if field not in FITTABLE or field not in self._given:
                raise ValueError(f"{field} cannot be fitted")
        if self.low is None or self.high is None:
            return
        if self.low >= self.high:
            raise ValueError(f"low ({self.low:g}) must be below high ({self.high:g})")
        if self.value is not None and not self.low <= self.value <= self.high:
            raise ValueError(
                f"the value {self.value:g} lies outside low and high "
                f"({self.low:g} to {self.high:g}); are all three in the same unit?"
            )
