"""The families of prior. A family is one class, listed in FAMILIES, over a row's numbers."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

SCIPY_PREFIX = "scipy.stats."


def _stats() -> Any:
    from scipy import stats  # slow to import, and not needed just to read a table

    return stats


@dataclass(frozen=True)
class Family(ABC):
    name: str
    low: Any  # each is a number or None, until `check` has passed
    high: Any
    mean: Any
    sd: Any
    arguments: dict[str, float]

    is_logarithmic: ClassVar[bool] = False  # whether it is stated, and best seen, on a log scale
    is_flat: ClassVar[bool] = False  # whether it is uniform on that scale, from low to high

    @abstractmethod
    def check(self) -> None:
        """Raise ValueError if the numbers are impossible."""

    @abstractmethod
    def frozen(self) -> Any:
        """The scipy distribution, before it is cut to `low` and `high`."""

    def support(self) -> tuple[float, float]:
        least, greatest = self.frozen().support()
        return float(least), float(greatest)


class Uniform(Family):
    is_flat = True

    def check(self) -> None:
        if self.low is None or self.high is None:
            raise ValueError(f"a {self.name} prior needs both low and high")
        if self.mean is not None or self.sd is not None:
            raise ValueError(f"a {self.name} prior takes no mean or sd; leave them empty")
        if math.isinf(self.high - self.low):
            raise ValueError("low and high are too far apart to compute with")

    def frozen(self) -> Any:
        return _stats().uniform(self.low, self.high - self.low)

    def support(self) -> tuple[float, float]:
        return self.low, self.high


class LogUniform(Uniform):
    is_logarithmic = True

    def check(self) -> None:
        super().check()
        if self.low <= 0:
            raise ValueError(f"low is {self.low:g}, but a loguniform prior needs it above 0")

    def frozen(self) -> Any:
        return _stats().loguniform(self.low, self.high)


class _ByMoments(Family):
    """Given by its mean and sd, on the parameter's own scale."""

    limits: ClassVar[tuple[float, float]] = (0.0, math.inf)

    def check(self) -> None:
        name, mean, sd, (least, greatest) = self.name, self.mean, self.sd, self.limits
        if mean is None or sd is None:
            raise ValueError(f"a {name} prior needs both mean and sd")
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

    def frozen(self) -> Any:
        return _stats().norm(self.mean, self.sd)


class Lognormal(_ByMoments):
    is_logarithmic = True

    def frozen(self) -> Any:
        log_variance = math.log1p((self.sd / self.mean) ** 2)
        median = self.mean * math.exp(-log_variance / 2)
        return _stats().lognorm(math.sqrt(log_variance), scale=median)


class Gamma(_ByMoments):
    def frozen(self) -> Any:
        return _stats().gamma((self.mean / self.sd) ** 2, scale=self.sd**2 / self.mean)


class Beta(_ByMoments):
    limits = (0.0, 1.0)

    def frozen(self) -> Any:
        concentration = self.mean * (1 - self.mean) / self.sd**2 - 1
        return _stats().beta(self.mean * concentration, (1 - self.mean) * concentration)


class FromScipy(Family):
    """A distribution by its scipy name. The name may come from a database, so it is distrusted."""

    def check(self) -> None:
        if self._generator() is None:
            raise ValueError(f'"{self.name}" is not one of scipy\'s continuous distributions')
        try:
            valid = not math.isnan(self.support()[0])
        except TypeError:
            valid = False
        if not valid:
            raise ValueError(f"{self.name} cannot take the arguments {self.arguments}")

    def frozen(self) -> Any:
        return self._generator()(**self.arguments)

    def _generator(self) -> Any:
        return _continuous(self.name.removeprefix(SCIPY_PREFIX))


FAMILIES: dict[str, type[Family]] = {
    "uniform": Uniform,
    "loguniform": LogUniform,
    "normal": Normal,
    "lognormal": Lognormal,
    "beta": Beta,
    "gamma": Gamma,
}


def named(name: str) -> type[Family]:
    if name.startswith(SCIPY_PREFIX):
        return FromScipy
    if name not in FAMILIES:
        raise ValueError(f'the distribution "{name}" is not one of {", ".join(FAMILIES)}')
    return FAMILIES[name]


def as_row(frozen: Any) -> dict[str, Any]:
    """The fields of the prior that equals a frozen scipy distribution."""
    name, arguments = _name_and_arguments(frozen)
    family = FromScipy(SCIPY_PREFIX + name, None, None, None, None, arguments)
    family.check()
    if name == "uniform":
        low, high = family.support()
        return {"distribution": "uniform", "low": low, "high": high}
    if name == "norm":
        mean, sd = arguments.get("loc", 0), arguments.get("scale", 1)
        return {"distribution": "normal", "mean": mean, "sd": sd}
    return {"distribution": family.name, "arguments": arguments}


def _name_and_arguments(frozen: Any) -> tuple[str, dict[str, float]]:
    """All that is needed to build a frozen scipy distribution again."""
    generator = getattr(frozen, "dist", None)
    name = str(getattr(generator, "name", ""))
    if generator is None or type(generator) is not type(_continuous(name)):
        raise ValueError(
            "a prior must be one of scipy.stats' continuous distributions with its arguments "
            f"filled in, such as scipy.stats.beta(2, 5), not {type(generator or frozen).__name__}"
        )
    shapes = (generator.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    try:
        return name, {key: float(value) for key, value in given.items()}
    except TypeError:
        raise ValueError(f"each argument of {name} must be a single number") from None


def _continuous(name: str) -> Any:
    generator = vars(_stats()).get(name)
    return generator if isinstance(generator, _stats().rv_continuous) else None
