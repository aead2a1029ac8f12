"""Numbers for men or partnerships that come and go, reused so that arrays stay dense."""

from typing import Any, NamedTuple

import numpy as np

from simulator.core.jit import inline_kernel

# The number of a man or a partnership. It is unsigned, which spares numba a check at each use.
Index = Any

_USED, _VACANT = 0, 1


class Slots(NamedTuple):
    vacant: np.ndarray  # a stack of numbers given back
    tally: np.ndarray


def new_slots(capacity: int) -> Slots:
    return Slots(np.zeros(capacity, np.uint32), np.zeros(2, np.int64))


@inline_kernel
def ever_used(slots: Slots) -> int:
    """Every number in use is below this."""
    return slots.tally[_USED]


@inline_kernel
def in_use(slots: Slots) -> int:
    return slots.tally[_USED] - slots.tally[_VACANT]


@inline_kernel
def take(slots: Slots) -> Index:
    tally = slots.tally
    if tally[_VACANT]:
        tally[_VACANT] -= 1
        return slots.vacant[tally[_VACANT]]
    if tally[_USED] == len(slots.vacant):
        raise OverflowError("the population has outgrown the room made for it")
    tally[_USED] += 1
    return np.uint32(tally[_USED] - 1)


@inline_kernel
def give_back(slots: Slots, number: int) -> None:
    slots.vacant[slots.tally[_VACANT]] = number
    slots.tally[_VACANT] += 1
