"""Any of scipy's distributions of one number."""

import math
from typing import Any

from priors.families.family import Family, scipy_stats

PREFIX = "scipy.stats."


class FromScipy(Family):
    """A distribution by its scipy name. The name may come from a database, so it is distrusted."""

    def check(self) -> None:
        if self._generator() is None:
            raise ValueError(f'"{self.name}" is not one of scipy\'s distributions')
        try:
            valid = not math.isnan(self.support()[0])
        except TypeError:
            valid = False
        if not valid or (self.is_whole and self.arguments.get("loc", 0) % 1):
            raise ValueError(f"{self.name} cannot take the arguments {self.arguments}")

    def frozen(self) -> Any:
        return self._generator()(**self.arguments)

    @property
    def is_whole(self) -> bool:
        return isinstance(self._generator(), scipy_stats().rv_discrete)

    def _generator(self) -> Any:
        return _named(self.name.removeprefix(PREFIX))


def as_row(frozen: Any) -> dict[str, Any]:
    """The fields of the prior that equals a frozen scipy distribution."""
    name, arguments = _name_and_arguments(frozen)
    family = FromScipy(PREFIX + name, None, None, None, None, arguments)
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
    if generator is None or type(generator) is not type(_named(name)):
        raise ValueError(
            "a prior must be one of scipy.stats' continuous or discrete distributions with its "
            f"arguments filled in, such as scipy.stats.beta(2, 5), "
            f"not {type(generator or frozen).__name__}"
        )
    shapes = (generator.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    try:
        return name, {key: float(value) for key, value in given.items()}
    except TypeError:
        raise ValueError(f"each argument of {name} must be a single number") from None


def _named(name: str) -> Any:
    stats = scipy_stats()
    generator = vars(stats).get(name)
    return generator if isinstance(generator, stats.rv_continuous | stats.rv_discrete) else None
