"""Sexual roles: who can pair with whom, and who takes which position."""

import numpy as np

from simulator.core.jit import inline_kernel

VERSATILE, INSERTIVE, RECEPTIVE = 0, 1, 2  # two men are compatible if their roles share no bit
ROLES = ("versatile", "insertive", "receptive")

_ALWAYS_INSERTIVE = 1e30  # an insertivity beside which a versatile man's counts for nothing


@inline_kernel
def are_compatible(men: np.ndarray, first: int, second: int) -> bool:
    return (first != second) & (men[first].role & men[second].role == 0)


@inline_kernel
def insertivity(role: int, quotient: float) -> float:
    if role == INSERTIVE:
        return _ALWAYS_INSERTIVE
    return 0.0 if role == RECEPTIVE else quotient


@inline_kernel
def insertive_chance(man: np.record, other: np.record) -> float:
    """The chance that `man` is the insertive one in an act."""
    return man.insertivity / (man.insertivity + other.insertivity)
