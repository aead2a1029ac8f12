"""Continuous priors: by their range, by their mean and sd, or by their 95% interval."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

from priors.families.family import Family, scipy_stats

_Z_95 = 1.959963984540054


class Uniform(Family):
    is_flat = True

    def check(self) -> None:
        if self.low is None or self.high is None:
            raise ValueError(f"a {self.name} prior needs both low and high")
        self.refuse("mean", "sd")
        if math.isinf(self.high - self.low):
            raise ValueError("low and high are too far apart to compute with")

    def frozen(self) -> Any:
        return scipy_stats().uniform(self.low, self.high - self.low)

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def stretched(self, factor: float) -> dict[str, Any]:
        """A wider one has a wider range, but does not cross 0, nor 1 if it may be a share."""
        reach = (factor - 1) / 2
        if self.is_logarithmic:
            step = (self.high / self.low) ** reach
            low, high = self.low / step, self.high * step
        else:
            step = (self.high - self.low) * reach
            low, high = self.low - step, self.high + step
        if self.low >= 0:
            low, high = max(low, 0), min(high, 1) if self.high <= 1 else high
        elif self.high <= 0:
            high = min(high, 0)
        return {"low": low, "high": high} if low < self.low or high > self.high else {}


class LogUniform(Uniform):
    is_logarithmic = True

    def check(self) -> None:
        super().check()
        if self.low <= 0:
            raise ValueError(f"low is {self.low:g}, but a loguniform prior needs it above 0")

    def frozen(self) -> Any:
        return scipy_stats().loguniform(self.low, self.high)


class Triangular(Family):
    takes = ("mode",)

    def check(self) -> None:
        if None in (self.low, self.high, mode := self.arguments.get("mode")):
            raise ValueError(f"a {self.name} prior needs low, mode and high")
        self.refuse("mean", "sd")
        if not self.low <= mode <= self.high:
            raise ValueError(f"mode is {mode:g}, but must lie from {self.low:g} to {self.high:g}")
        if math.isinf(self.high - self.low):
            raise ValueError("low and high are too far apart to compute with")

    def frozen(self) -> Any:
        return scipy_stats().triang(self._peak, self.low, self.high - self.low)

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def _peak(self) -> float:
        return (self.arguments["mode"] - self.low) / (self.high - self.low)


class Pert(Triangular):
    """The beta distribution on its range whose mean is (low + 4 mode + high) / 6."""

    def frozen(self) -> Any:
        shapes = 1 + 4 * self._peak, 5 - 4 * self._peak
        return scipy_stats().beta(*shapes, self.low, self.high - self.low)


class _ByMoments(Family):
    """Given by its mean and sd, or by its central 95% interval, on the parameter's own scale."""

    takes = ("ci_low", "ci_high")
    limits: ClassVar[tuple[float, float]] = (0.0, math.inf)

    @abstractmethod
    def with_interval(self, low: float, high: float) -> tuple[float, float]:
        """The mean and sd that put 2.5% below `low` and 2.5% above `high`."""

    @cached_property
    def moments(self) -> tuple[float, float]:
        if not self.arguments:
            return self.mean, self.sd
        try:
            return self.with_interval(self.arguments["ci_low"], self.arguments["ci_high"])
        except (ArithmeticError, ValueError, RuntimeError):
            raise ValueError(
                f"this interval is too wide or too narrow for a {self.name} prior"
            ) from None

    def check(self) -> None:
        name, (least, greatest) = self.name, self.limits
        moments = [self.mean, self.sd]
        ends: list[Any] = [self.arguments.get(end) for end in self.takes]
        if {moments.count(None), ends.count(None)} != {0, 2}:
            raise ValueError(
                f"a {name} prior needs both mean and sd, or else its 95% interval as ci_low and "
                "ci_high (low and high only cut it)"
            )
        if self.arguments and not least < ends[0] < ends[1] < greatest:
            raise ValueError(
                f"the interval is {ends[0]:g} to {ends[1]:g}, but a {name} prior needs "
                + f"{least:g} < " * math.isfinite(least)
                + "ci_low < ci_high"
                + f" < {greatest:g}" * math.isfinite(greatest)
            )
        mean, sd = self.moments
        if sd <= 0:
            raise ValueError(f"sd is {sd:g}, but must be above 0")
        if mean <= least:
            raise ValueError(
                f"mean is {mean:g}, but a {name} prior needs it above {least:g} "
                "(mean and sd are on the parameter's own scale)"
            )
        if mean >= greatest:
            raise ValueError(f"mean is {mean:g}, but a {name} prior needs it below {greatest:g}")
        if sd >= (widest := math.sqrt((mean - least) * (greatest - mean))):
            raise ValueError(
                f"no {name} distribution has mean {mean:g} and sd {sd:g}; "
                f"sd must be below {widest:.3g}"
            )
        if least == 0 and not all(1e-75 < number < 1e75 for number in (mean, sd)):
            raise ValueError("mean and sd are too extreme to compute with; rescale the parameter")

    def support(self) -> tuple[float, float]:
        return self.limits


class Normal(_ByMoments):
    limits = (-math.inf, math.inf)

    def with_interval(self, low: float, high: float) -> tuple[float, float]:
        return (low + high) / 2, (high - low) / (2 * _Z_95)

    def frozen(self) -> Any:
        return scipy_stats().norm(*self.moments)


class Lognormal(_ByMoments):
    is_logarithmic = True

    def with_interval(self, low: float, high: float) -> tuple[float, float]:
        log_variance = (math.log(high / low) / (2 * _Z_95)) ** 2
        mean = math.sqrt(low * high) * math.exp(log_variance / 2)
        return mean, mean * math.sqrt(math.expm1(log_variance))

    def frozen(self) -> Any:
        mean, sd = self.moments
        log_variance = math.log1p((sd / mean) ** 2)
        median = mean * math.exp(-log_variance / 2)
        return scipy_stats().lognorm(math.sqrt(log_variance), scale=median)


class Gamma(_ByMoments):
    def with_interval(self, low: float, high: float) -> tuple[float, float]:
        from scipy.special import gammaincinv

        shape = _shape_where(lambda k: gammaincinv(k, 0.025) / gammaincinv(k, 0.975) - low / high)
        scale = high / float(gammaincinv(shape, 0.975))
        return shape * scale, math.sqrt(shape) * scale

    def frozen(self) -> Any:
        mean, sd = self.moments
        return scipy_stats().gamma((mean / sd) ** 2, scale=sd**2 / mean)


class Beta(_ByMoments):
    limits = (0.0, 1.0)

    def with_interval(self, low: float, high: float) -> tuple[float, float]:
        from scipy.special import betainc

        def meeting_low(b: float) -> float:
            return _shape_where(lambda a: betainc(a, b, low) - 0.025, most=1e30)

        b = _shape_where(lambda b: betainc(meeting_low(b), b, high) - 0.975)
        a = meeting_low(b)
        return a / (a + b), math.sqrt(a * b / (a + b + 1)) / (a + b)

    def frozen(self) -> Any:
        mean, sd = self.moments
        concentration = mean * (1 - mean) / sd**2 - 1
        return scipy_stats().beta(mean * concentration, (1 - mean) * concentration)


def _shape_where(miss: Callable[[float], float], most: float = 1e12) -> float:
    """The shape parameter at which `miss` is 0."""
    from scipy.optimize import brentq

    return math.exp(brentq(lambda log: miss(math.exp(log)), math.log(1e-3), math.log(most)))
