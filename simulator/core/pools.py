"""Men sorted into pools, so that moving one, or drawing one from a pool, takes constant time."""

from typing import NamedTuple

import numpy as np

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.slots import Index

NO_POOL = 2**16 - 1

_PLACE = np.dtype([("pool", np.uint16), ("rank", np.uint32)])
_SPARE_ROOM = 16


class Pools(NamedTuple):
    place: np.ndarray  # by man
    size: np.ndarray  # by pool
    start: np.ndarray  # pool p is members[start[p] : start[p] + size[p]]
    members: np.ndarray


def new_pools(count: int, capacity: int) -> Pools:
    place = np.zeros(capacity, _PLACE)
    place["pool"] = NO_POOL
    return Pools(
        place=place,
        size=np.zeros(count, np.uint32),
        start=np.arange(count + 1, dtype=np.uint32) * _SPARE_ROOM,
        members=np.zeros(capacity + capacity // 2 + count * _SPARE_ROOM, np.uint32),
    )


@inline_kernel
def member(pools: Pools, pool: int, rank: int) -> Index:
    return pools.members[np.uint32(pools.start[pool] + rank)]


@inline_kernel
def move(pools: Pools, man: int, pool: int) -> None:
    """Put a man in a pool, or in NO_POOL, and take him out of the one he was in."""
    size, start, members = pools.size, pools.start, pools.members
    place, new = pools.place[man], np.uint16(pool)
    old, rank = place.pool, place.rank
    if old == new:
        return
    if old != NO_POOL:
        size[old] -= 1
        last = members[start[old] + size[old]]
        members[start[old] + rank] = last
        pools.place[last].rank = rank
    place.pool = new
    if new != NO_POOL:
        place.rank = size[new]
        size[new] += 1
        end = start[new] + size[new]
        members[start[new] + place.rank] = man
        if end == start[new + 1]:
            _make_room(pools)


@lean_kernel
def _make_room(pools: Pools) -> None:
    """Lay the pools out afresh, each with room to grow by half."""
    for pool in range(len(pools.size)):
        size = np.int64(pools.size[pool])
        pools.start[pool + 1] = pools.start[pool] + size + size // 2 + _SPARE_ROOM
    for man in range(len(pools.place)):
        place = pools.place[man]
        if place.pool != NO_POOL:
            pools.members[pools.start[place.pool] + place.rank] = man
