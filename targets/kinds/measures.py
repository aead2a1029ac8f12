"""Errors of values that are measured on a continuous scale."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from targets.kinds.kind import Z95, Floats, Kind

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@dataclass(frozen=True)
class Normal(Kind):
    words = "normal error"
    takes = ("discrepancy", "correlation")

    value: float
    sd: float

    def residual(self, outputs: Floats) -> Floats:
        return (outputs - self.value) / self.sd

    def log_peak(self) -> float:
        return -np.log(self.sd) - _LOG_ROOT_TWO_PI

    def error_sd(self) -> float:
        return self.sd

    def observed(self, output: Any, rng: Generator) -> "Normal":
        return Normal(rng.normal(output, self.sd), self.sd)

    def widened(self, sd: Any) -> Self:
        return replace(self, sd=np.hypot(self.sd, sd))

    def at_score(self, outputs: Any, scores: Any) -> Self:
        return replace(self, value=outputs - scores * self.sd)


@dataclass(frozen=True)
class SplitNormal(Kind):
    """Two half normals joined at the value. If it is also an end, nothing lies beyond it."""

    words = "split-normal error from a 95% interval"
    takes = ("discrepancy", "correlation")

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
        return -np.log(sum(self.sds) / 2) - _LOG_ROOT_TWO_PI

    def error_sd(self) -> float:
        below, above = self.sds
        return np.sqrt((1 - 2 / math.pi) * (above - below) ** 2 + below * above)

    def interval(self) -> tuple[float, float]:
        return self.low, self.high

    def observed(self, output: Any, rng: Generator) -> "SplitNormal":
        # The halves meet at one height, so each holds mass in proportion to its sd.
        below, above = self.sds
        size = np.shape(output) or None
        side = np.where(rng.random(size) < above / (below + above), above, -below)
        return self._about(output - side * abs(rng.normal(size=size)), below, above)

    def widened(self, sd: Any) -> "SplitNormal":
        return self._about(self.value, *(np.hypot(half, sd) for half in self.sds))

    def score(self, outputs: Floats) -> Floats:
        from scipy.special import log_ndtr, ndtri_exp

        residuals = self.residual(outputs)
        mass = 2 * np.where(residuals < 0, *self.sds) / sum(self.sds)
        depth = ndtri_exp(np.log(mass) + log_ndtr(-np.abs(residuals)))
        return np.where(residuals < 0, depth, -depth)

    def at_score(self, outputs: Any, scores: Any) -> "SplitNormal":
        from scipy.special import ndtr, ndtri

        below, above = self.sds
        is_below = ndtr(scores) < below / (below + above)
        side = np.where(is_below, below, -above)
        tail = ndtr(np.where(is_below, scores, -scores)) * (below + above) / (2 * np.abs(side))
        return self._about(outputs - side * ndtri(tail), below, above)

    @staticmethod
    def _about(value: Any, below: Any, above: Any) -> "SplitNormal":
        return SplitNormal(value, value - Z95 * below, value + Z95 * above)


@dataclass(frozen=True)
class Lognormal(Kind):
    words = "lognormal error"
    has_log_sd = True
    takes = ("discrepancy", "correlation")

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
        return -np.log(self.value) - np.log(self.sd) - _LOG_ROOT_TWO_PI

    def error_sd(self) -> float:
        return self.value * self.sd

    def interval(self) -> tuple[float, float]:
        factor = math.exp(Z95 * self.sd)
        return self.value / factor, self.value * factor

    def observed(self, output: Any, rng: Generator) -> "Lognormal":
        return Lognormal(output * rng.lognormal(0, self.sd, np.shape(output) or None), self.sd)

    def widened(self, sd: Any) -> Self:
        return replace(self, sd=np.hypot(self.sd, sd / self.value))

    def at_score(self, outputs: Any, scores: Any) -> Self:
        return replace(self, value=outputs * np.exp(-scores * self.sd))


@dataclass(frozen=True)
class StudentT(Kind):
    """Its heavy tails let a few wild values pass without pulling the fit."""

    words = "Student t error"
    takes = ("discrepancy",)

    value: float
    sd: float  # the scale, which is the sd only with many degrees of freedom
    df: float

    def residual(self, outputs: Floats) -> Floats:
        gaps = (outputs - self.value) / self.sd
        return np.sign(gaps) * np.sqrt((self.df + 1) * np.log1p(gaps**2 / self.df))

    def log_peak(self) -> float:
        from scipy.special import betaln

        return -betaln(self.df / 2, 0.5) - np.log(self.sd * np.sqrt(self.df))

    def error_sd(self) -> float:
        return self.sd * np.sqrt(self.df / (self.df + 1))

    def interval(self) -> tuple[float, float]:
        from scipy.special import stdtrit

        reach = float(self.sd * stdtrit(self.df, 0.975))
        return self.value - reach, self.value + reach

    def observed(self, output: Any, rng: Generator) -> Self:
        gaps = self.sd * rng.standard_t(self.df, np.shape(output) or None)
        return replace(self, value=output + gaps)

    def widened(self, sd: Any) -> Self:
        return replace(self, sd=np.hypot(self.sd, sd))
