"""Errors of counts, and of proportions that are counted in a sample."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from targets.kinds.kind import Z95, Floats, Kind

_PEAK_STEPS = 3  # towards a beta-binomial's mode, from a guess that is already close


@dataclass(frozen=True)
class Binomial(Kind):
    words = "binomial error"
    looser = 'kind = "beta_binomial", dispersion = "k"'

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
        half_a_case = np.minimum(0.5 / self.n, 0.5)  # a sample with no cases still has an error
        proportion = np.clip(self.value, half_a_case, 1 - half_a_case)
        return np.sqrt(proportion * (1 - proportion) / self.n)

    def interval(self) -> tuple[float, float]:
        """Wilson's score interval."""
        pull = Z95**2 / self.n
        middle = (self.value + pull / 2) / (1 + pull)
        reach = math.sqrt(pull * self.value * (1 - self.value) + pull**2 / 4) / (1 + pull)
        return max(min(middle - reach, self.value), 0), min(max(middle + reach, self.value), 1)

    def observed(self, output: Any, rng: Generator) -> Self:
        n = max(round(self.n), 1)  # only a whole sample can be drawn, so the new row states one
        return replace(self, value=rng.binomial(n, np.clip(output, 0, 1)) / n, n=n)


@dataclass(frozen=True)
class BetaBinomial(Binomial):
    """A proportion in a clustered sample. The beta has the output as its mean."""

    words = "beta-binomial error"

    dispersion: float  # the beta's alpha + beta: the larger, the nearer to a binomial

    def residual(self, outputs: Floats) -> Floats:
        mode = self._mode()
        deviance = 2 * np.maximum(self.log_likelihood(mode) - self.log_likelihood(outputs), 0)
        return np.sign(outputs - mode) * np.sqrt(deviance)

    def log_peak(self) -> Any:
        return self.log_likelihood(self._mode())

    def log_likelihood(self, outputs: Floats) -> Floats:
        cases, others, size = self.value * self.n, (1 - self.value) * self.n, self.dispersion
        shares = np.clip(outputs, 0, 1)
        ways = _log_ways(shares * size, cases) + _log_ways((1 - shares) * size, others)
        return np.where(shares == outputs, ways - _log_ways(size, self.n), -np.inf)

    def error_sd(self) -> float:
        return self._as_binomial().error_sd()

    def interval(self) -> tuple[float, float]:
        return self._as_binomial().interval()

    def observed(self, output: Any, rng: Generator) -> Self:
        shares, size = np.clip(output, 1e-12, 1 - 1e-12), self.dispersion
        return super().observed(rng.beta(shares * size, (1 - shares) * size), rng)

    def _as_binomial(self) -> Binomial:
        """With the effective size of the sample."""
        return Binomial(self.value, self.n * (self.dispersion + 1) / (self.dispersion + self.n))

    def _mode(self) -> Floats:
        """The output that fits best, which lies a little nearer to a half than the value."""
        from scipy.special import digamma

        size, counts = self.dispersion, (self.value * self.n, (1 - self.value) * self.n)
        mode: Any = (self.value * size + 0.5) / (size + 1)
        for _ in range(_PEAK_STEPS):
            shapes = np.maximum(mode * size, 1e-12), np.maximum((1 - mode) * size, 1e-12)
            cases, others = (
                shape * (digamma(shape + count) - digamma(shape))
                for shape, count in zip(shapes, counts, strict=True)
            )
            mode = cases / (cases + others)
        return mode


@dataclass(frozen=True)
class Poisson(Kind):
    words = "Poisson error"
    looser = 'kind = "negative_binomial", dispersion = "k"'

    value: float

    def check(self) -> None:
        if self.value < 0:
            raise ValueError(f"the value is {self.value:g}, but a count cannot be negative")

    def residual(self, outputs: Floats) -> Floats:
        return np.sign(outputs - self.value) * np.sqrt(_count_deviance(self.value, outputs))

    def doubt(self) -> str:
        whole = self.value.is_integer()
        return "" if whole else f"the kind is for counts, but {self.value:g} is not a count."

    def log_peak(self) -> float:
        return _log_poisson_peak(self.value)

    def error_sd(self) -> float:
        return np.sqrt(np.maximum(self.value, 0.5))  # a count of 0 still has an error

    def interval(self) -> tuple[float, float]:
        """The score interval."""
        middle, reach = self.value + Z95**2 / 2, Z95 * math.sqrt(self.value + Z95**2 / 4)
        return max(min(middle - reach, self.value), 0), middle + reach

    def observed(self, output: Any, rng: Generator) -> Self:
        return replace(self, value=rng.poisson(np.clip(output, 0, 1e18)))


@dataclass(frozen=True)
class NegativeBinomial(Poisson):
    words = "negative binomial error"

    dispersion: float  # the variance is mean + mean² / dispersion

    def residual(self, outputs: Floats) -> Floats:
        means, size = np.minimum(outputs, 1e15), self.dispersion
        relief = _count_deviance(self.value + size, np.maximum(means, 0) + size)
        deviance = np.maximum(_count_deviance(self.value, means) - relief, 0)
        return np.sign(outputs - self.value) * np.sqrt(deviance)

    def log_peak(self) -> float:
        from scipy.special import xlogy

        count, size = self.value, self.dispersion
        chances = xlogy(count, count / (count + size)) - size * np.log1p(count / size)
        return _log_ways(size, count) + chances

    def error_sd(self) -> float:
        return super().error_sd() * np.sqrt(1 + self.value / self.dispersion)

    def interval(self) -> tuple[float, float]:
        """The outputs whose residuals are within 1.96."""
        outputs = max(self.value, 1) * np.geomspace(1e-6, 1e6, 6001)
        ends = np.interp([-Z95, Z95], self.residual(outputs), outputs)
        return min(float(ends[0]), self.value), float(ends[1])

    def observed(self, output: Any, rng: Generator) -> Self:
        means = rng.gamma(self.dispersion, np.clip(output, 0, 1e15) / self.dispersion)
        return super().observed(means, rng)


def _count_deviance(count: float, expected: Floats) -> Floats:
    """2 (count log(count / expected) - count + expected); infinite where `expected` is negative."""
    from scipy.special import kl_div

    return 2 * np.maximum(kl_div(count, expected), 0)


def _log_poisson_peak(count: float) -> float:
    """The log probability of a count whose mean is that count."""
    from scipy.special import gammaln, xlogy

    return xlogy(count, count) - count - gammaln(count + 1)


def _log_ways(shape: Any, count: Any) -> Any:
    """log of Γ(shape + count) / (Γ(shape) count!), exact even where `shape` is vast."""
    from scipy.special import betaln

    counts = np.where(count > 0, count, 1)
    return np.where(count > 0, -np.log(counts) - betaln(shape, counts), 0)
