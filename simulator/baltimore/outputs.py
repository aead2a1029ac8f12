"""What a run reports: shares at mid-year, and totals over the stretch that was run."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from simulator.baltimore.history import FIRST_YEAR, month_of
from simulator.baltimore.states import (
    BLACK,
    DALYS,
    DEAD,
    GROUPS,
    HIV_DEATHS,
    INFECTIONS,
    ON_ART,
    STATE_ROWS,
    SUPPRESSED,
    UNDIAGNOSED,
    YEARS_AT_RISK,
    YOUNG,
    Care,
    where,
)
from simulator.core.ratios import ratio_or_nan

Outputs = dict[str, float | pd.Series]

TARGET_YEARS = (2004, 2008, 2012, 2014, 2015, 2017)
DECADE = range(2008, 2018)

_EVERYONE = np.ones(GROUPS, dtype=bool)
_RACES = {"black": BLACK, "white": ~BLACK}
_POPULATIONS = {"": _EVERYONE} | {f"_{race}": groups for race, groups in _RACES.items()}
_ALIVE = where(lambda man: man != DEAD)
_POSITIVE = where(lambda man: man.infected)
_NEGATIVE = _ALIVE - _POSITIVE
_AWARE = where(lambda man: man.infected and man.care not in UNDIAGNOSED)
_IN_CARE = where(lambda man: man.care in (Care.IN_CARE, *ON_ART))
_ON_ART = where(lambda man: man.care in ON_ART)
_SUPPRESSED = where(lambda man: man.care in SUPPRESSED)
_ON_PREP = _NEGATIVE * where(lambda man: man.care is Care.ON_PREP)


class Share(NamedTuple):
    description: str
    counted: np.ndarray  # [state, group]
    among: np.ndarray


def _share(
    description: str, counted: np.ndarray, among: np.ndarray, groups: np.ndarray = _EVERYONE
) -> Share:
    return Share(description, np.outer(counted, groups), np.outer(among, groups))


def _makeup(description: str, groups: np.ndarray, among: np.ndarray) -> Share:
    return Share(description, np.outer(among, groups), np.outer(among, _EVERYONE))


SHARES = {
    "prevalence": _share("men with HIV", _POSITIVE, _ALIVE),
    "prevalence_black": _share("black men with HIV", _POSITIVE, _ALIVE, BLACK),
    "prevalence_white": _share("white men with HIV", _POSITIVE, _ALIVE, ~BLACK),
    "prevalence_young": _share("men aged 18-24 with HIV", _POSITIVE, _ALIVE, YOUNG),
    "prevalence_older": _share("men over 24 with HIV", _POSITIVE, _ALIVE, ~YOUNG),
    **{
        f"prevalence_{age}_{race}": _share(
            f"{age} {race} men with HIV", _POSITIVE, _ALIVE, of & aged
        )
        for race, of in _RACES.items()
        for age, aged in (("young", YOUNG), ("older", ~YOUNG))
    },
    "black_share": _makeup("men who are black", BLACK, _ALIVE),
    "aware": _share("men with HIV who are diagnosed", _AWARE, _POSITIVE),
    "on_art": _share("men with HIV who are on ART", _ON_ART, _POSITIVE),
    "suppressed": _share("men with HIV who are suppressed", _SUPPRESSED, _POSITIVE),
    **{
        f"diagnosed_{name}_{race}": _share(f"diagnosed {race} men {words}", states, _AWARE, groups)
        for name, words, states in (
            ("in_care", "in care or on ART", _IN_CARE),
            ("suppressed", "who are suppressed", _SUPPRESSED),
        )
        for race, groups in _RACES.items()
    },
    "prep_coverage": _share("uninfected men on PrEP", _ON_PREP, _NEGATIVE),
}
DECADE_SHARES = {
    "young_share": _makeup("men who are aged 18-24", YOUNG, _ALIVE),
    "young_share_of_positive": _makeup("men with HIV who are aged 18-24", YOUNG, _POSITIVE),
}
TOTALS = {
    "infections": (INFECTIONS, "new HIV infections"),
    "hiv_deaths": (HIV_DEATHS, "deaths from HIV"),
    "dalys": (DALYS, "disability-adjusted life years lost to HIV"),  # undiscounted
    "years_at_risk": (YEARS_AT_RISK, "person-years lived uninfected"),
}

OUTPUTS = {
    **{name: f"share of {share.description}, at mid-year" for name, share in SHARES.items()},
    **{name: f"share of {share.description}, 2008-17" for name, share in DECADE_SHARES.items()},
    "young_share_of_infections": "share of infections acquired at ages 18-24, 2008-17",
    **{
        name + suffix: f"{words} over the stretch run, {suffix[1:] or 'all'} men"
        for name, (_, words) in TOTALS.items()
        for suffix in _POPULATIONS
    },
    **{
        f"yearly_{name}{suffix}": f"{words} by year, {suffix[1:] or 'all'} men (if yearly is 1)"
        for name, (_, words) in TOTALS.items()
        for suffix in _POPULATIONS
    },
}

_SUMMED = [name + suffix for name in TOTALS for suffix in _POPULATIONS]
PROJECTION = {
    "years": 5,
    "totals": [*_SUMMED, *(f"yearly_{name}" for name in _SUMMED)],
    "reporting": {"yearly": 1},
    "series": {"yearly_infections": "new HIV infections", "prevalence": "share of men with HIV"},
    "events": {
        **{f"infections{of}": {"person_years": f"years_at_risk{of}"} for of in _POPULATIONS},
        **{f"hiv_deaths{of}": {} for of in _POPULATIONS},
        # The paper gives these as a difference alone.
        **{f"dalys{of}": {"percent": False} for of in _POPULATIONS},
    },
}


def measure(
    path: np.ndarray, months: np.ndarray, yearly: bool, suppression_cut: np.ndarray
) -> Outputs:
    """The outputs that fall within the stretch whose `path` was recorded at `months`."""
    at = {month: position for position, month in enumerate(months.tolist())}
    touched = range(FIRST_YEAR + int(months[0] // 12), FIRST_YEAR + math.ceil(months[-1] / 12))
    years = [year for year in touched if yearly or year in TARGET_YEARS]
    outputs: Outputs = {
        name + suffix: float(path[-1, row] @ groups)
        for name, (row, _) in TOTALS.items()
        for suffix, groups in _POPULATIONS.items()
    }
    outputs |= _mid_year_shares(path, at, years, suppression_cut)
    if DECADE[0] in touched and DECADE[-1] in touched:
        outputs |= _decade_shares(path, at)
    if yearly:
        outputs |= _yearly_totals(path, months, years)
    return outputs


def _mid_year_shares(
    path: np.ndarray, at: dict[float, int], years: list[int], suppression_cut: np.ndarray
) -> Outputs:
    # A stretch that ends on 1 July leaves that day to the next, so no year is reported twice.
    years = [year for year in years if at.get(month_of(year, 7), len(path)) < len(path) - 1]
    if not years:
        return {}
    people = path[[at[month_of(year, 7)] for year in years], :STATE_ROWS].reshape(len(years), -1)
    index = pd.Index(years, name="year")
    outputs: Outputs = {}
    for name, share in SHARES.items():
        # The cut moves nobody out of the suppressed states.
        counted = share.counted * (1 - suppression_cut) if "suppressed" in name else share.counted
        values = ratio_or_nan(people @ counted.ravel(), people @ share.among.ravel())
        outputs[name] = pd.Series(values, index, copy=False)
    return outputs


def _decade_shares(path: np.ndarray, at: dict[float, int]) -> Outputs:
    people = path[[at[month_of(year, 7)] for year in DECADE], :STATE_ROWS].sum(axis=0)
    outputs: Outputs = {
        name: float(ratio_or_nan(np.vdot(people, share.counted), np.vdot(people, share.among)))
        for name, share in DECADE_SHARES.items()
    }
    before, after = (path[at[month_of(year)], INFECTIONS] for year in (DECADE.start, DECADE.stop))
    infections = after - before
    outputs["young_share_of_infections"] = float(ratio_or_nan(infections @ YOUNG, infections.sum()))
    return outputs


def _yearly_totals(path: np.ndarray, months: np.ndarray, years: list[int]) -> Outputs:
    """A year that the stretch covers in part has the total for that part."""
    edges = [*np.searchsorted(months, [month_of(year) for year in years]), len(months) - 1]
    gained = np.diff(path[edges], axis=0)
    index = pd.Index(years, name="year")
    return {
        f"yearly_{name}{suffix}": pd.Series(gained[:, row] @ groups, index)
        for name, (row, _) in TOTALS.items()
        for suffix, groups in _POPULATIONS.items()
    }
