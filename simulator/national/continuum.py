"""The care continuum by date and group: the shares that the controller keeps to."""

from typing import Any, NamedTuple

import numpy as np

# Shares of a group's cases, of whom the rest are on ART but unsuppressed; then the share of new
# diagnoses linked within three months, and the CD4 count at or below which ART is offered.
SHARES = ("undiagnosed", "out_of_care", "untreated", "suppressed", "linked")
CARE = np.dtype([(name, np.float64) for name in (*SHARES, "art_cd4")])
Care = Any  # CARE by group, or one group's

# Assumed: US guidelines, from 350 to 500 in December 2009 and to any count in March 2012.
_GUIDELINE_DATES, _GUIDELINE_CD4 = (2009 + 11 / 12, 2012 + 2 / 12), np.array([350, 500, np.inf])

# PATH 4.0 code: % by [SHARES, group] at the end of each year.
_SURVEILLANCE = {
    2006: ((20, 27, 21), (41, 37, 40), (16, 15, 16), (20, 18, 19), (77, 77, 77)),
    2009: ((15.4, 21.3, 17.3), (43.7, 47.1, 47.6), (6.4, 2.8, 3.7), (27, 22.1, 26.5), (82, 79, 79)),
    2010: ((16.4, 22.2, 19.8), (29.1, 29.7, 28.6), (5.2, 2, 3.5), (37.5, 33.7, 39.4), (82, 79, 80)),
    2013: ((14.5, 20.2, 17.9), (24.1, 26.5, 22.7), (0, 0, 0), (45.7, 40.3, 47.5), (85, 82, 82)),
    2018: ((11.7, 17.1, 15.9), (21.2, 24, 19.1), (0, 0, 0), (56.5, 49.6, 56.6), (88, 86, 87)),
}
# PATH 2.0 table S1: the suppressed share of those on ART in 2006, assumed to hold until 2009.
_SUPPRESSED_ON_ART = np.array([5 / 6, 2 / 3, 12 / 15])


class Series(NamedTuple):
    dates: np.ndarray  # 2007.0 is the end of 2006
    percent: np.ndarray  # [date, SHARES, group]


def _table_s2(undiagnosed: tuple[int, ...], out_of_care: int, untreated: int, on_art: int) -> Any:
    """PATH 2.0's columns total 100 to 107%: the undiagnosed share stands, and the rest shrink."""
    scale = (100 - np.array(undiagnosed)) / (out_of_care + untreated + on_art)
    suppressed = on_art * scale * _SUPPRESSED_ON_ART
    return undiagnosed, out_of_care * scale, untreated * scale, suppressed, (77, 77, 77)


_S2_2006, _S2_2008 = _table_s2((21, 27, 23), 40, 16, 24), _table_s2((20, 25, 22), 39, 5, 36)

# PATH 2.0's own series ends in 2008. It is held for a year, and then joins the later one.
PATH2 = Series(
    np.array([2007.0, 2009, 2010, 2011, 2014, 2019]),
    np.array([_S2_2006, _S2_2008, _S2_2008, *(_SURVEILLANCE[year] for year in (2010, 2013, 2018))]),
)
# The MAC paper's suppression for 2017 is that of the 2018 row, which is so reached a year early.
MAC = Series(np.array([2007.0, 2010, 2011, 2014, 2018]), np.array(list(_SURVEILLANCE.values())))


def at(series: Series, dates: np.ndarray) -> np.ndarray:
    """CARE by [date, group]: linear between a series' dates, and level beyond them."""
    care = np.zeros((len(dates), series.percent.shape[2]), CARE)
    for row, name in enumerate(SHARES):
        for group, percent in enumerate(series.percent[:, row].T):
            care[name][:, group] = np.interp(dates, series.dates, percent) / 100
    care["art_cd4"] = _GUIDELINE_CD4[np.searchsorted(_GUIDELINE_DATES, dates - 1e-6), None]
    return care


def by_month(series: Series, start: float, months: int) -> np.ndarray:
    """CARE by [month, group], at the end of each month from the date `start`."""
    return at(series, (round(12 * start) + np.arange(1, months + 1)) / 12)


def held(series: Series, date: float, months: int) -> np.ndarray:
    """One date's CARE, for every month."""
    return at(series, np.full(months, float(date)))
