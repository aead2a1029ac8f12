"""Targets that an output either meets or does not."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from targets.kinds.kind import Floats, Kind


@dataclass(frozen=True)
class _Limits(Kind):
    residual_sd = 1 / math.sqrt(3)
    has_limits = True

    def log_likelihood(self, outputs: Floats) -> Floats:
        return np.where(np.abs(self.residual(outputs)) <= 1, self.log_peak(), -np.inf)

    def miss(self, residuals: Floats, rng: Generator) -> Floats:
        return residuals - np.clip(residuals, -1, 1)


@dataclass(frozen=True)
class Bounds(_Limits):
    words = "hard bounds"

    low: float
    high: float

    @property
    def value(self) -> float:
        return (self.low + self.high) / 2

    def residual(self, outputs: Floats) -> Floats:
        # In this form, rounding cannot put an output that equals a bound outside it.
        return ((outputs - self.low) - (self.high - outputs)) / (self.high - self.low)

    def log_peak(self) -> float:
        return -np.log(self.high - self.low)

    def error_sd(self) -> float:
        return (self.high - self.low) / math.sqrt(12)

    def interval(self) -> tuple[float, float]:
        return self.low, self.high

    def observed(self, output: Any, rng: Generator) -> "Bounds":
        width = self.high - self.low
        low = output - width * rng.random(np.shape(output) or None)
        return Bounds(low, low + width)


@dataclass(frozen=True)
class _Censored(_Limits):
    """One limit. Its own size stands in for a width, on the side that is allowed."""

    words = "a limit on one side"
    side: ClassVar[int]

    @property
    def limit(self) -> float:
        return getattr(self, self.columns()[0])

    @property
    def reach(self) -> Any:
        """From the limit to the output whose residual is 0."""
        return np.where(self.limit == 0, 1, np.abs(self.limit)) * self.side

    @property
    def value(self) -> float:
        return self.limit + self.reach

    def residual(self, outputs: Floats) -> Floats:
        return self.side * (np.minimum((outputs - self.limit) / self.reach, 1) - 1)

    def log_peak(self) -> float:
        return 0.0

    def error_sd(self) -> float:
        return np.abs(self.reach) * self.residual_sd

    def interval(self) -> tuple[float, float]:
        return min(self.limit, float(self.value)), max(self.limit, float(self.value))

    def observed(self, output: Any, rng: Generator) -> Kind:
        return AtLeast(self.limit) if output >= self.limit else AtMost(self.limit)

    def measured(self, outputs: Floats, rng: Generator) -> tuple[Floats, Floats]:
        """All outputs that meet the limit look alike."""
        is_met = np.abs(self.residual(outputs)) <= 1
        return np.where(is_met, self.value, outputs), np.zeros(outputs.shape)


@dataclass(frozen=True)
class AtLeast(_Censored):
    side = 1
    low: float


@dataclass(frozen=True)
class AtMost(_Censored):
    side = -1
    high: float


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
