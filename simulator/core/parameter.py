"""How a built-in model declares its inputs."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple


class Parameter(NamedTuple):
    """One settable input, with the range in which it has a meaning."""

    default: float
    unit: str
    source: str
    basis: Literal["published", "derived", "assumed"] = "published"
    low: float = 0.0
    high: float = math.inf


def with_defaults(
    declared: Mapping[str, Parameter], given: Mapping[str, float]
) -> dict[str, float]:
    """Every declared input, at its given value or else its default."""
    for name, value in given.items():
        if name not in declared:
            raise ValueError(f'the model has no parameter "{name}"')
        low, high = declared[name].low, declared[name].high
        if not (math.isfinite(value) and low <= value <= high):
            raise ValueError(f"{name} is {value:g}, but must lie between {low:g} and {high:g}")
    return {name: float(given.get(name, entry.default)) for name, entry in declared.items()}
