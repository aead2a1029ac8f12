"""How a budget of parameter sets is divided into batches."""

import math
from collections.abc import Sequence

from calib.inference import tuning
from calib.inference.records import EARLIER, Batch
from calib.inference.runs import sets_in


def default_batch_sets(sets: int) -> int:
    return min(max(sets // tuning.BATCHES, tuning.LEAST_DEFAULT_BATCH), sets // 2) or 1


def check_sets(sets: int, reuses: bool = False) -> int:
    """How many sets are kept back, to be run at posterior draws.

    Where they would be too few to test anything, reused runs serve in their place.
    """
    if reuses and sets < tuning.LEAST_SETS_TO_CHECK:
        return 0
    least, most = tuning.CHECK_SETS
    return min(max(int(tuning.CHECK_SHARE * sets), least), sets // 4, most)


def next_batch_sets(wanted: int, spare: int) -> int:
    """A small remainder joins the batch before it."""
    return spare if spare < 1.5 * wanted else wanted


def awaited_in(batch: Batch) -> int:
    """How many of a batch's sets must be finished before the next is planned."""
    size = len(batch.parameters)
    if batch.purpose in EARLIER:
        return size
    enough = max(tuning.AWAITED_SETS, tuning.LEAST_AWAITED_SHARE * size)
    return math.ceil(min(tuning.AWAITED_SHARE * size, enough))


def awaited_sets(batches: Sequence[Batch]) -> int:
    return sets_in(batches[:-1]) + awaited_in(batches[-1])
