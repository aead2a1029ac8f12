"""Drawing a week's new pairs from a population with unequal activity and assortative mixing.

Men belong to groups (such as race by age) and, within each, to classes (such as degree). Men i and
j are drawn as a pair at the weekly rate activity[i] * activity[j] * affinity[group i, group j] / N.
This is the sparse limit of an exponential random graph model with those terms.
"""

from typing import NamedTuple

import numpy as np

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.pools import Pools
from simulator.core.processor import count_bits, mask_at_most
from simulator.core.streams import Stream, poisson, random_halves

MOST_GROUPS = 16
MOST_CLASSES = 32  # a man's pool is group * MOST_CLASSES + class

DRAWN_PAIR = np.dtype([("first", np.uint32), ("second", np.uint32)])

_CERTAIN = 2**30  # cumulative probabilities are held as whole numbers out of this


class Mixing(NamedTuple):
    activity: np.ndarray  # [group, class]
    affinity: np.ndarray  # [group, group], symmetric
    # Worked out afresh at each draw:
    running: np.ndarray
    group_activity: np.ndarray
    group_pairs: np.ndarray
    first_group: np.ndarray  # cumulative probabilities
    second_group: np.ndarray  # the same, a row for each first group
    class_in_group: np.ndarray  # the same, a row for each group


def new_mixing(activity: np.ndarray, affinity: np.ndarray) -> Mixing:
    groups = len(activity)
    return Mixing(
        np.ascontiguousarray(activity, float),
        np.ascontiguousarray(affinity, float),
        np.zeros(MOST_CLASSES),
        np.zeros(groups),
        np.zeros(groups),
        np.full(MOST_GROUPS, _CERTAIN, np.int32),
        np.full(groups * MOST_GROUPS, _CERTAIN, np.int32),
        np.full(groups * MOST_CLASSES, _CERTAIN, np.int32),
    )


@lean_kernel
def draw_pairs(mixing: Mixing, pools: Pools, men: int, stream: Stream, pairs: np.ndarray) -> int:
    """Fill the first rows of `pairs` and return how many. The caller drops impossible ones."""
    expected = _tabulate(mixing, pools) / (2 * max(men, 1))
    count = poisson(stream, expected) if expected <= len(pairs) else len(pairs) + 1
    if count > len(pairs):
        raise OverflowError("the network weights ask for more new pairs a week than there are men")
    _draw_groups(mixing, stream, pairs[:count])
    _draw_men(mixing, pools, stream, pairs[:count])
    return count


@inline_kernel
def _draw_groups(mixing: Mixing, stream: Stream, pairs: np.ndarray) -> None:
    first_group, second_group = mixing.first_group, mixing.second_group
    for pair in pairs:
        first_draw, second_draw = random_halves(stream)
        first = count_bits(mask_at_most(first_group, 0, MOST_GROUPS, first_draw >> 2))
        start = first * MOST_GROUPS
        pair.first = first
        pair.second = count_bits(mask_at_most(second_group, start, MOST_GROUPS, second_draw >> 2))


@inline_kernel
def _draw_men(mixing: Mixing, pools: Pools, stream: Stream, pairs: np.ndarray) -> None:
    """Replace each group in `pairs` by one of its men. Short loops let cache misses overlap."""
    tables, size, start, members = mixing.class_in_group, pools.size, pools.start, pools.members
    for pair in pairs:
        pair.first = _draw_place(tables, size, start, pair.first, stream)
        pair.second = _draw_place(tables, size, start, pair.second, stream)
    for pair in pairs:
        pair.first, pair.second = members[pair.first], members[pair.second]


@inline_kernel
def _draw_place(
    tables: np.ndarray, size: np.ndarray, start: np.ndarray, group: int, stream: Stream
) -> int:
    class_draw, rank_draw = random_halves(stream)
    first = group * MOST_CLASSES
    pool = np.uint32(first + count_bits(mask_at_most(tables, first, MOST_CLASSES, class_draw >> 2)))
    return start[pool] + ((rank_draw * size[pool]) >> 32)


@inline_kernel
def _tabulate(mixing: Mixing, pools: Pools) -> float:
    """Bring the tables up to date, and return the summed weight of all ordered pairs."""
    groups, running = len(mixing.activity), mixing.running
    for group in range(groups):
        row = group * MOST_CLASSES
        mixing.group_activity[group] = _cumulate(
            mixing.activity[group], pools.size[row:], running, mixing.class_in_group[row:]
        )
    for group in range(groups):
        row = group * MOST_GROUPS
        mixing.group_pairs[group] = _cumulate(
            mixing.affinity[group], mixing.group_activity, running, mixing.second_group[row:]
        )
    return _cumulate(mixing.group_pairs, mixing.group_activity, running, mixing.first_group)


@inline_kernel
def _cumulate(
    weights: np.ndarray, sizes: np.ndarray, running: np.ndarray, table: np.ndarray
) -> float:
    total = 0.0
    for index in range(len(weights)):
        total += weights[index] * sizes[index]
        running[index] = total
    scale = _CERTAIN / total if total > 0 else 0.0
    for index in range(len(weights)):
        table[index] = np.int32(running[index] * scale + 0.5)
    return total
