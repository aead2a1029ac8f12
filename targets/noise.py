"""The kinds of observation error. Each one's fields are the columns that it needs.

`residual` and `observed` are two views of one sampling distribution, and must agree.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]

Z95 = 1.96


class Normal(NamedTuple):
    value: float
    sd: float

    def check(self) -> None:
        """Any value will do."""

    def residual(self, outputs: Floats) -> Floats:
        return (outputs - self.value) / self.sd

    def error_sd(self) -> float:
        return self.sd

    def interval(self) -> tuple[float, float]:
        return self.value - Z95 * self.sd, self.value + Z95 * self.sd

    def observed(self, output: float, rng: Generator) -> "Normal":
        return Normal(rng.normal(output, self.sd), self.sd)


class SplitNormal(NamedTuple):
    """Two half normals joined at the value. If it is also an end, nothing lies beyond it."""

    value: float
    low: float
    high: float

    @property
    def sds(self) -> tuple[float, float]:
        return (self.value - self.low) / Z95, (self.high - self.value) / Z95

    def check(self) -> None:
        """Any value will do."""

    def residual(self, outputs: Floats) -> Floats:
        gap = outputs - self.value
        return np.where(gap == 0, 0.0, gap / np.where(gap < 0, *self.sds))

    def error_sd(self) -> float:
        below, above = self.sds
        return math.sqrt((1 - 2 / math.pi) * (above - below) ** 2 + below * above)

    def interval(self) -> tuple[float, float]:
        return self.low, self.high

    def observed(self, output: float, rng: Generator) -> "SplitNormal":
        # The halves meet at one height, so each holds mass in proportion to its sd.
        below, above = self.sds
        side = above if rng.random() < above / (below + above) else -below
        value = output - side * abs(rng.normal())
        return SplitNormal(value, value - Z95 * below, value + Z95 * above)


class Binomial(NamedTuple):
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

    def observed(self, output: float, rng: Generator) -> "Binomial":
        n = max(round(self.n), 1)  # only a whole sample can be drawn, so the new row states one
        return Binomial(rng.binomial(n, output) / n, n)


class Poisson(NamedTuple):
    value: float

    def check(self) -> None:
        if self.value < 0:
            raise ValueError(f"the value is {self.value:g}, but a count cannot be negative")

    def residual(self, outputs: Floats) -> Floats:
        return np.sign(outputs - self.value) * np.sqrt(_count_deviance(self.value, outputs))

    def error_sd(self) -> float:
        return math.sqrt(max(self.value, 0.5))  # a count of 0 still has an error

    def interval(self) -> tuple[float, float]:
        """The score interval."""
        middle, reach = self.value + Z95**2 / 2, Z95 * math.sqrt(self.value + Z95**2 / 4)
        return max(min(middle - reach, self.value), 0), middle + reach

    def observed(self, output: float, rng: Generator) -> "Poisson":
        return Poisson(rng.poisson(output))


class Lognormal(NamedTuple):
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

    def error_sd(self) -> float:
        return self.value * self.sd

    def interval(self) -> tuple[float, float]:
        factor = math.exp(Z95 * self.sd)
        return self.value / factor, self.value * factor

    def observed(self, output: float, rng: Generator) -> "Lognormal":
        return Lognormal(output * rng.lognormal(0, self.sd), self.sd)


class Bounds(NamedTuple):
    low: float
    high: float

    @property
    def value(self) -> float:
        return (self.low + self.high) / 2

    def check(self) -> None:
        """Any bounds will do."""

    def residual(self, outputs: Floats) -> Floats:
        # In this form, rounding cannot put an output that equals a bound outside it.
        return ((outputs - self.low) - (self.high - outputs)) / (self.high - self.low)

    def error_sd(self) -> float:
        return (self.high - self.low) / math.sqrt(12)

    def interval(self) -> tuple[float, float]:
        return self.low, self.high

    def observed(self, output: float, rng: Generator) -> "Bounds":
        width = self.high - self.low
        low = output - width * rng.random()
        return Bounds(low, low + width)


class Exact(NamedTuple):
    value: float

    def check(self) -> None:
        """Any value will do."""

    def residual(self, outputs: Floats) -> Floats:
        return outputs - self.value

    def error_sd(self) -> float:
        return 0.0

    def interval(self) -> None:
        return None

    def observed(self, output: float, rng: Generator) -> "Exact":
        return Exact(output)


Noise = Normal | SplitNormal | Binomial | Poisson | Lognormal | Bounds | Exact

KINDS: dict[str, type[Noise]] = {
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
