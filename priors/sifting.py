"""Drawing under constraints: what breaks them is thrown away, and the rest is counted."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from priors.families.family import Floats

_AT_ONCE, _MOST_IN_VAIN, _MOST_TRIED = 10_000, 200_000, 2_000_000


class Kept(NamedTuple):
    scores: Floats
    log_share: float  # of all that were drawn


def sifted(
    draw: Callable[[int], Floats],
    allows: Callable[[Floats], NDArray[np.bool_]],
    *,
    wanted: int,
    needed: int,
) -> Kept:
    """At least `needed` draws, and `wanted` ones if that does not take too many tries."""
    parts, kept, tried = [], 0, 0
    while kept < needed or (kept < wanted and tried < (_MOST_TRIED if kept else _MOST_IN_VAIN)):
        scores = draw(_AT_ONCE)
        parts.append(scores[allows(scores)])
        kept, tried = kept + len(parts[-1]), tried + len(scores)
    return Kept(np.vstack(parts), math.log(kept / tried) if kept else -math.inf)
