"""Event calendars: for each man or partnership, the week in which something next happens.

Drawing that week once replaces a draw in every week. A calendar is a plain array, so an event is
moved or cancelled by overwriting it, and 64 entries are checked in one comparison.
"""

import numpy as np

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.processor import lowest_bit, mask_at_most

WEEK = np.int16
NEVER = 32_767
LONG_AGO = -30_000
AT_ONCE = LONG_AGO  # due the next time that its calendar is read
LAST_WEEK = 600 * 52

_BLOCK = 64

Calendar = np.ndarray


def new_calendar(capacity: int) -> Calendar:
    return np.full(-(-capacity // _BLOCK) * _BLOCK, NEVER, WEEK)


@inline_kernel
def date(week: int) -> int:
    """A week as a calendar can hold it."""
    return min(week, NEVER)


@lean_kernel
def list_due(calendar: Calendar, entries: int, week: int, due: np.ndarray) -> int:
    """Write to `due` which of the first `entries` are dated `week` or before; return how many.

    `due` must be longer than the calendar.
    """
    count = np.uint64(0)
    for start in range(0, entries, _BLOCK):
        mask = mask_at_most(calendar, start, _BLOCK, week)
        while True:
            # Writing twice whatever is found costs less than mispredicting whether to.
            for _ in range(2):
                due[count] = start + lowest_bit(mask)
                count += np.uint64(mask != 0)
                mask &= mask - 1
            if not mask:
                break
    return int(np.int64(count))
