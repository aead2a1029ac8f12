"""The kinds of input that models declare, and reading families of them back."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from simulator.core.parameter import Parameter

Values = Mapping[str, float]

_WEEKS_MAX = 10_000


def probability(default: float, source: str, unit: str = "probability") -> Parameter:
    return Parameter(default, unit, source, high=1.0)


def weekly(default: float, source: str) -> Parameter:
    return probability(default, source, "probability a week")


def weeks(default: float, source: str, low: float = 1.0) -> Parameter:
    return Parameter(default, "weeks", source, low=low, high=_WEEKS_MAX)


def odds_ratio(default: float, source: str) -> Parameter:
    return Parameter(default, "odds ratio", source, high=1e6)


def load(default: float, source: str) -> Parameter:
    return Parameter(default, "log10 copies/mL", source, high=12.0)


def slope(default: float, source: str) -> Parameter:
    return Parameter(default, "log10 copies/mL a week", source, low=0.001, high=12.0)


def each(
    name: str,
    levels: Sequence[object],
    make: Callable[[float, str], Parameter],
    defaults: Sequence[float],
    source: str,
) -> dict[str, Parameter]:
    pairs = zip(levels, defaults, strict=True)
    return {f"{name}_{level}": make(default, source) for level, default in pairs}


def by(values: Values, name: str, levels: Iterable[object]) -> np.ndarray:
    return np.array([values[f"{name}_{level}"] for level in levels])


def relative(values: Values, name: str, levels: Sequence[object]) -> np.ndarray:
    """A family's values, scaled to sum to 1."""
    given = by(values, name, levels)
    if not given.any():
        raise ValueError(f"{', '.join(f'{name}_{level}' for level in levels)} cannot all be 0")
    return given / given.sum()


def shares(values: Values, name: str, levels: Sequence[object]) -> np.ndarray:
    """The same, with a warning if that changes them by more than rounding would explain."""
    scaled, total = relative(values, name, levels), by(values, name, levels).sum()
    if abs(total - 1) > 0.015:
        pairs = zip(levels, scaled, strict=True)
        used = ", ".join(f"{name}_{level}={share:.3g}" for level, share in pairs)
        warnings.warn(f"Shares that sum to {total:.3g} were scaled to {used}.", stacklevel=2)
    return scaled
