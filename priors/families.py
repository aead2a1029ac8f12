"""From a prior's description to a scipy distribution, and back."""

import math
from typing import Any

SCIPY_PREFIX = "scipy.stats."


def from_range(family: str, low: float, high: float) -> Any:
    from scipy import stats  # slow to import, and not needed just to read a table

    return stats.uniform(low, high - low) if family == "uniform" else stats.loguniform(low, high)


def from_moments(family: str, mean: float, sd: float) -> Any:
    """The member of a family that has this mean and sd on the parameter's own scale."""
    from scipy import stats

    if family == "normal":
        return stats.norm(mean, sd)
    if family == "lognormal":
        log_variance = math.log1p((sd / mean) ** 2)
        return stats.lognorm(math.sqrt(log_variance), scale=mean * math.exp(-log_variance / 2))
    if family == "gamma":
        return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    concentration = mean * (1 - mean) / sd**2 - 1
    return stats.beta(mean * concentration, (1 - mean) * concentration)


def from_arguments(family: str, arguments: dict[str, float]) -> Any:
    """A distribution by its scipy name. The name may come from a database, so it is distrusted."""
    generator = _continuous(family.removeprefix(SCIPY_PREFIX))
    if generator is None:
        raise ValueError(f'"{family}" is not one of scipy\'s continuous distributions')
    try:
        frozen = generator(**arguments)
        valid = not math.isnan(frozen.support()[0])
    except TypeError:
        valid = False
    if not valid:
        raise ValueError(f"{family} cannot take the arguments {arguments}")
    return frozen


def name_and_arguments(frozen: Any) -> tuple[str, dict[str, float]]:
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
    from scipy import stats

    generator = vars(stats).get(name)
    return generator if isinstance(generator, stats.rv_continuous) else None
