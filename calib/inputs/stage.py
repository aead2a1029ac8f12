"""What a staged campaign takes over from the one that it comes after."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

_GOLDEN_STEP = (math.sqrt(5) - 1) / 2


class Origin(NamedTuple):
    """A posterior draw, and the burn-in that was run at it."""

    params: dict[str, Any]  # all that the model was given
    seed: int = 0
    key: str = ""  # of the burn-in and its saved state; empty if none was run
    weight: float = 1.0
    squared_error: float = 0.0
    root: str = ""  # the same for all that descend from one draw of the first stage


@dataclass(frozen=True)
class Stage:
    """Settled when a stage is first run, so that nothing done later can change its meaning."""

    earlier: str  # the campaign's name
    earlier_budget: int
    earlier_trusted: bool
    restarts: bool  # whether runs go on from saved states, or are run whole
    origins: tuple[Origin, ...]  # none of them weightless
    cautions: tuple[tuple[str, str], ...] = ()  # (code, text), about the burn-ins

    def origin_of(self, parameter_set: int) -> Origin:
        return self.origins[int(spread_picks(self._weights, parameter_set))]

    @cached_property
    def _weights(self) -> NDArray[np.float64]:
        return np.array([origin.weight for origin in self.origins])


def spread_picks(weights: NDArray[np.float64], numbers: ArrayLike) -> NDArray[np.int64]:
    """A position for each number. Any run of numbers picks them in proportion to their weights."""
    cumulative = np.cumsum(weights)
    points = (0.5 + _GOLDEN_STEP * np.asarray(numbers)) % 1
    return np.searchsorted(cumulative, points * cumulative[-1])
