"""How a budget of parameter sets is divided into generations."""

import math

MINIMUM_SETS = 20
# The next generation is planned once this share of the current one is in, so that workers have
# the rest to do meanwhile. It is the first sets by number, not the fastest, so runs repeat exactly.
AWAITED_SHARE = 0.8


def default_batch_sets(sets: int) -> int:
    """Nine or ten generations, or fewer when they would be too small to learn from."""
    return min(max(sets // 10, 50), sets // 2)


def check_sets(sets: int) -> int:
    """How many sets are kept back, to be run at posterior draws."""
    return min(max(sets // 10, 30), sets // 4, 1000)


def generation_sizes(sets: int, batch_sets: int) -> list[int]:
    """`sets` in batches. A small remainder joins the last one."""
    count = max(round(sets / batch_sets), 1)
    return [batch_sets] * (count - 1) + [sets - batch_sets * (count - 1)] if sets > 0 else []


def awaited_sets(sizes: list[int]) -> int:
    """How many sets must be finished before the generation after these is planned."""
    return sum(sizes[:-1]) + math.ceil(AWAITED_SHARE * sizes[-1])
