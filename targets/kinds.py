"""The kinds of target: how a row's value scatters about the model's output.

A kind is one class, listed in KINDS. Its fields are the columns that it needs.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]

Z95 = 1.96
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@dataclass(frozen=True)
class Kind(ABC):
    """`log_likelihood` and `observed` are two views of one distribution, and must agree."""

    words: ClassVar[str]  # for a methods paragraph
    residual_sd: ClassVar[float] = 1.0  # of the stated error, in residuals; 0 if there is none
    has_limits: ClassVar[bool] = False  # residuals from -1 to 1 fit alike, and no others

    if TYPE_CHECKING:

        @property
        def value(self) -> float:
            """The output that fits best. It is usually a field."""

    @classmethod
    def columns(cls) -> tuple[str, ...]:
        return tuple(field.name for field in fields(cls))

    def check(self) -> None:  # noqa: B027
        """Raise ValueError if the numbers are impossible."""

    def doubt(self) -> str:
        """Why numbers that are possible may not be what their author meant."""
        return ""

    @abstractmethod
    def residual(self, outputs: Floats) -> Floats:
        """The signed root deviance. It rises with the output, and is 0 at the value."""

    @abstractmethod
    def log_peak(self) -> float:
        """The log density, or probability, of the value when the output equals it."""

    @abstractmethod
    def error_sd(self) -> float:
        """On the output's scale, near the value."""

    @abstractmethod
    def observed(self, output: Any, rng: Generator) -> "Kind":
        """The same row, measured afresh from a true output, or from each of an array of them."""

    def interval(self) -> tuple[float, float] | None:
        """The 95% range."""
        return self.value - Z95 * self.error_sd(), self.value + Z95 * self.error_sd()

    def log_likelihood(self, outputs: Floats) -> Floats:
        return self.log_peak() - self.residual(outputs) ** 2 / 2

    def miss(self, residuals: Floats, rng: Generator) -> Floats:
        """What ABC measures. As misses are held nearer 0, runs are kept by their likelihood."""
        return residuals + self.residual_sd * rng.standard_normal(len(residuals))


@dataclass(frozen=True)
class Normal(Kind):
    words = "normal error"

    value: float
    sd: float

    def residual(self, outputs: Floats) -> Floats:
        return (outputs - self.value) / self.sd

    def log_peak(self) -> float:
        return -math.log(self.sd) - _LOG_ROOT_TWO_PI

    def error_sd(self) -> float:
        return self.sd

    def observed(self, output: Any, rng: Generator) -> "Normal":
        return Normal(rng.normal(output, self.sd), self.sd)


@dataclass(frozen=True)
class SplitNormal(Kind):
    """Two half normals joined at the value. If it is also an end, nothing lies beyond it."""

    words = "split-normal error from a 95% interval"

    value: float
    low: float
    high: float

    @property
    def sds(self) -> tuple[float, float]:
        return (self.value - self.low) / Z95, (self.high - self.value) / Z95

    def residual(self, outputs: Floats) -> Floats:
        gap = outputs - self.value
        return np.where(gap == 0, 0.0, gap / np.where(gap < 0, *self.sds))

    def log_peak(self) -> float:
        return -math.log(sum(self.sds) / 2) - _LOG_ROOT_TWO_PI

    def error_sd(self) -> float:
        below, above = self.sds
        return math.sqrt((1 - 2 / math.pi) * (above - below) ** 2 + below * above)

    def interval(self) -> tuple[float, float]:
        return self.low, self.high

    def observed(self, output: Any, rng: Generator) -> "SplitNormal":
        # The halves meet at one height, so each holds mass in proportion to its sd.
        below, above = self.sds
        size = np.shape(output) or None
        side = np.where(rng.random(size) < above / (below + above), above, -below)
        value = output - side * abs(rng.normal(size=size))
        return SplitNormal(value, value - Z95 * below, value + Z95 * above)


@dataclass(frozen=True)
class Binomial(Kind):
    words = "binomial error"

    value: float
    n: float

    def check(self) -> None:
        if not 0 <= self.value <= 1:
            raise ValueError(
                f"with a sample size n, the value is a proportion from 0 to 1, not {self.value:g}; "
                "divide a count by n, or mark a percentage with %"
            )

    def residual(self, outputs: Floats) -> Floats:
        share = _count_deviance(self.value, outputs) + _count_deviance(1 - self.value, 1 - outputs)
        return np.sign(outputs - self.value) * np.sqrt(self.n * share)

    def log_peak(self) -> float:
        cases, others = self.value * self.n, (1 - self.value) * self.n
        return _log_poisson_peak(cases) + _log_poisson_peak(others) - _log_poisson_peak(self.n)

    def error_sd(self) -> float:
        half_a_case = min(0.5 / self.n, 0.5)  # a sample with no cases still has an error
        proportion = min(max(self.value, half_a_case), 1 - half_a_case)
        return math.sqrt(proportion * (1 - proportion) / self.n)

    def interval(self) -> tuple[float, float]:
        """Wilson's score interval."""
        pull = Z95**2 / self.n
        middle = (self.value + pull / 2) / (1 + pull)
        reach = math.sqrt(pull * self.value * (1 - self.value) + pull**2 / 4) / (1 + pull)
        return max(min(middle - reach, self.value), 0), min(max(middle + reach, self.value), 1)

    def observed(self, output: Any, rng: Generator) -> "Binomial":
        n = max(round(self.n), 1)  # only a whole sample can be drawn, so the new row states one
        return Binomial(rng.binomial(n, np.clip(output, 0, 1)) / n, n)


@dataclass(frozen=True)
class Poisson(Kind):
    words = "Poisson error"

    value: float

    def check(self) -> None:
        if self.value < 0:
            raise ValueError(f"the value is {self.value:g}, but a count cannot be negative")

    def residual(self, outputs: Floats) -> Floats:
        return np.sign(outputs - self.value) * np.sqrt(_count_deviance(self.value, outputs))

    def doubt(self) -> str:
        whole = self.value.is_integer()
        return "" if whole else f"the kind is poisson, but {self.value:g} is not a count."

    def log_peak(self) -> float:
        return _log_poisson_peak(self.value)

    def error_sd(self) -> float:
        return math.sqrt(max(self.value, 0.5))  # a count of 0 still has an error

    def interval(self) -> tuple[float, float]:
        """The score interval."""
        middle, reach = self.value + Z95**2 / 2, Z95 * math.sqrt(self.value + Z95**2 / 4)
        return max(min(middle - reach, self.value), 0), middle + reach

    def observed(self, output: Any, rng: Generator) -> "Poisson":
        return Poisson(rng.poisson(np.clip(output, 0, 1e18)))


@dataclass(frozen=True)
class Lognormal(Kind):
    words = "lognormal error"

    value: float
    sd: float  # on the log scale

    def check(self) -> None:
        if self.value <= 0:
            raise ValueError(f"the value is {self.value:g}, but a lognormal one must be above 0")
        if self.sd > 10:
            raise ValueError(
                f"sd is {self.sd:g}, but a lognormal sd is on the log scale: 0.1 is about 10%"
            )

    def residual(self, outputs: Floats) -> Floats:
        return np.log(np.maximum(outputs, 0) / self.value) / self.sd

    def log_peak(self) -> float:
        return -math.log(self.value) - math.log(self.sd) - _LOG_ROOT_TWO_PI

    def error_sd(self) -> float:
        return self.value * self.sd

    def interval(self) -> tuple[float, float]:
        factor = math.exp(Z95 * self.sd)
        return self.value / factor, self.value * factor

    def observed(self, output: Any, rng: Generator) -> "Lognormal":
        return Lognormal(output * rng.lognormal(0, self.sd, np.shape(output) or None), self.sd)


@dataclass(frozen=True)
class Bounds(Kind):
    words = "hard bounds"
    residual_sd = 1 / math.sqrt(3)
    has_limits = True

    low: float
    high: float

    @property
    def value(self) -> float:
        return (self.low + self.high) / 2

    def residual(self, outputs: Floats) -> Floats:
        # In this form, rounding cannot put an output that equals a bound outside it.
        return ((outputs - self.low) - (self.high - outputs)) / (self.high - self.low)

    def log_peak(self) -> float:
        return -math.log(self.high - self.low)

    def log_likelihood(self, outputs: Floats) -> Floats:
        return np.where(np.abs(self.residual(outputs)) <= 1, self.log_peak(), -np.inf)

    def miss(self, residuals: Floats, rng: Generator) -> Floats:
        return residuals - np.clip(residuals, -1, 1)

    def error_sd(self) -> float:
        return (self.high - self.low) / math.sqrt(12)

    def interval(self) -> tuple[float, float]:
        return self.low, self.high

    def observed(self, output: Any, rng: Generator) -> "Bounds":
        width = self.high - self.low
        low = output - width * rng.random(np.shape(output) or None)
        return Bounds(low, low + width)


@dataclass(frozen=True)
class Exact(Kind):
    words = "no stated error"
    residual_sd = 0.0

    value: float

    def residual(self, outputs: Floats) -> Floats:
        return outputs - self.value

    def log_peak(self) -> float:
        return 0.0

    def log_likelihood(self, outputs: Floats) -> Floats:
        return np.where(outputs == self.value, self.log_peak(), -np.inf)

    def error_sd(self) -> float:
        return 0.0

    def interval(self) -> None:
        return None

    def observed(self, output: Any, rng: Generator) -> "Exact":
        return Exact(output)


KINDS: dict[str, type[Kind]] = {
    "normal": Normal,
    "interval": SplitNormal,
    "binomial": Binomial,
    "poisson": Poisson,
    "lognormal": Lognormal,
    "bounds": Bounds,
    "exact": Exact,
}


def _count_deviance(count: float, expected: Floats) -> Floats:
    """2 (count log(count / expected) - count + expected); infinite where `expected` is negative."""
    from scipy.special import kl_div

    return 2 * np.maximum(kl_div(count, expected), 0)


def _log_poisson_peak(count: float) -> float:
    """The log probability of a count whose mean is that count."""
    return (count * math.log(count) if count else 0.0) - count - math.lgamma(count + 1)
