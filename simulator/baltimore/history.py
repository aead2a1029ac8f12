"""What changes with the calendar: testing, PrEP and the guidelines for starting ART.

Time is counted in months from January 1984, so that every change falls on a whole number.
"""

import math
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

FIRST_YEAR = 1984  # Silhol 2020


def month_of(year: int, month: int = 1) -> float:
    return 12.0 * (year - FIRST_YEAR) + month - 1


PROJECTION_START = month_of(2020)  # Mitchell 2021
TESTING_RISE = (month_of(1985), month_of(2004))  # assumed
PREP_RISE = (month_of(2012), month_of(2020))  # Mitchell 2021, appendix

# From each date, whether men in care may start ART, highest CD4 class first (Table S1, note c).
GUIDELINES = {
    month_of(1984): (0, 0, 0, 0),
    month_of(1996): (1, 1, 1, 1),
    month_of(1998): (0, 1, 1, 1),
    month_of(2001, 2): (0, 0, 1, 1),
    month_of(2009, 12): (0, 1, 1, 1),
    month_of(2012, 3): (1, 1, 1, 1),
}


class Driver(IntEnum):
    """The part of a flow's rate that changes during a run. Each lies between 0 and 1."""

    STEADY = 0
    TESTING = 1
    PREP = 2
    ART_EXISTS = 3
    ELIGIBLE_OVER_500 = 4
    ELIGIBLE_350_500 = 5
    ELIGIBLE_200_350 = 6
    ELIGIBLE_UNDER_200 = 7
    INFECTION = 8  # these two follow the epidemic rather than the calendar
    INFECTION_ON_PREP = 9


class Calendar(NamedTuple):
    """A stretch of time, cut into periods within which every driver is a straight line."""

    months: np.ndarray  # the periods' edges
    opening: np.ndarray  # [period, driver]
    closing: np.ndarray


@lru_cache(maxsize=32)
def calendar(start: float, end: float) -> Calendar:
    """From `start` to `end`. Restarting at a whole month of a projection changes no period."""
    inner = filter(_starts_period, range(math.floor(start) + 1, math.ceil(end)))
    months = np.unique([start, *inner, end])
    opening = np.zeros((len(months) - 1, Driver.INFECTION))
    closing = np.zeros_like(opening)
    for period in range(len(opening)):
        eligible = GUIDELINES[max(date for date in GUIDELINES if date <= months[period])]
        opening[period] = _drivers(months[period], eligible)
        closing[period] = _drivers(months[period + 1], eligible)
    return Calendar(months, opening, closing)


def _starts_period(month: int) -> bool:
    """Periods are half-years, but shorter as testing begins, after a guideline and from 2020."""
    length = 3 if month < TESTING_RISE[0] + 36 else 6
    adjusting = any(month - date in (0, 1, 2, 4, 6, 9, 12, 15) for date in GUIDELINES)
    return month % length == 0 or adjusting or month > PROJECTION_START


def _drivers(month: float, eligible: tuple[int, ...]) -> list[float]:
    testing, prep = (float(np.interp(month, rise, (0, 1))) for rise in (TESTING_RISE, PREP_RISE))
    return [1.0, testing, testing * prep, any(eligible), *eligible]
