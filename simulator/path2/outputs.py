"""What a run reports, from a log of its months. Counts are of people, not agents."""

from typing import Any

import numpy as np
import pandas as pd

from simulator.core.ratios import ratio_or_nan
from simulator.national.cohort import (
    ACUTE,
    CD4_BIN,
    EVENTS,
    GROUPS,
    MSM,
    OUT_OF_CARE,
    STAGES,
    SUPPRESSED,
    WOMEN,
)
from simulator.path2.parameters import GROUP_SIZES, START

MONTH = np.dtype(
    [
        *((name, np.int64, (len(GROUPS), *EVENTS[name].shape)) for name in EVENTS.fields or ()),
        ("exposing", np.int64, STAGES),  # agents, as they were when they had sex
        ("transmissions", np.int64, STAGES),
        ("routes", np.int64, (len(GROUPS), len(GROUPS))),  # by the source's group and the partner's
        ("census", np.int64, (len(GROUPS), STAGES)),  # at the month's end
    ]
)
STAGE_NAMES = ("acute", "unaware", "out_of_care", "untreated", "unsuppressed", "suppressed")
_COUNTED = ("infections", "diagnoses", "deaths")

OUTPUTS = {
    **{f"yearly_{name}": f"{name}, by calendar year and group" for name in _COUNTED},
    "people_with_hiv": "at the end of each year, by group",
    "living_with_diagnosis": "at the end of each year, by group",
    **{name: f"{name} over the stretch run" for name in _COUNTED},
    **{f"infections_{group}": f"infections of {group} over the stretch run" for group in GROUPS},
    "infections_women_from_msm": "infections of women by MSM over the stretch run",
    "opportunistic_infections": "opportunistic infections over the stretch run",
    "years_at_risk": "person-years lived uninfected over the stretch run",
    "last_year_infections": "infections in the last 12 months",
    "last_year_diagnoses": "diagnoses in the last 12 months",
    "cd4_at_diagnosis": "median cells/µL, in the last 12 months",
    **{f"cd4_at_diagnosis_{group}": f"the same, of {group}" for group in GROUPS},
    "years_to_diagnosis": "mean from infection, for the diagnoses of the last 12 months",
    "linked": "share of the last 12 months' diagnoses linked to care at once",
    "diagnosed": "share of people with HIV who are diagnosed, at the end",
    "suppressed": "share of the diagnosed who are suppressed, at the end",
    "stage_share": "share of people with HIV, by stage, at the end",
    "transmission_rate": "per 100 person-years, by the source's stage, during this stretch",
    **{f"transmission_rate_{group}": f"the same, from {group} in any stage" for group in GROUPS},
}

PROJECTION = {
    "years": 5,
    "totals": [name for name, text in OUTPUTS.items() if "over the stretch run" in text],
    "events": {
        "infections": {"person_years": "years_at_risk"},
        **{f"infections_{group}": {} for group in GROUPS},
        "deaths": {},
    },
    "series": {"yearly_infections": "new HIV infections"},
    # The first three are the outcomes of the paper's meta-models.
    "show": [
        *("last_year_infections", "last_year_diagnoses", "cd4_at_diagnosis"),
        *("infections", "deaths", "diagnosed", "suppressed"),
    ],
}


def measure(log: np.ndarray, first: int, last: int, weight: float) -> dict[str, Any]:
    """Outputs of the months from `first` up to `last`. The log holds them and the 12 before."""
    stretch = log[len(log) - (last - first) :]
    latest = _latest(log[-12:], weight)
    if last < 12:
        latest |= {"last_year_infections": np.nan, "last_year_diagnoses": np.nan}
    rates = _rates_by_group(stretch, log[-len(stretch) - 1 : -1]["census"])
    return _by_year(log, first, last, weight) | _totals(stretch, weight) | rates | latest


def _by_year(log: np.ndarray, first: int, last: int, weight: float) -> dict[str, pd.Series]:
    """The calendar years that end within the stretch."""
    ends = np.arange(first // 12 + 1, last // 12 + 1) * 12
    if not len(ends):
        return {}
    years = log[len(log) - (last - ends)[:, None] + np.arange(-12, 0)]
    census = years["census"][:, -1]
    found = {f"yearly_{name}": years[name].sum(axis=1) for name in _COUNTED}
    found["people_with_hiv"] = census.sum(axis=-1)
    found["living_with_diagnosis"] = census[..., OUT_OF_CARE:].sum(axis=-1)
    labels = [int(START) - 1 + ends // 12, GROUPS]
    index = pd.MultiIndex.from_product(labels, names=["year", "group"])
    return {name: pd.Series(weight * counts.ravel(), index) for name, counts in found.items()}


def _totals(stretch: np.ndarray, weight: float) -> dict[str, Any]:
    counts = {name: stretch[name].sum() for name in (*_COUNTED, "opportunistic_infections")}
    by_group = zip(GROUPS, stretch["infections"].sum(axis=0), strict=True)
    counts |= {f"infections_{group}": count for group, count in by_group}
    counts["infections_women_from_msm"] = stretch["routes"][:, MSM, WOMEN].sum()
    uninfected = GROUP_SIZES.sum() * len(stretch) - weight * stretch["census"].sum()
    transmissions, months = stretch["transmissions"].sum(axis=0), stretch["exposing"].sum(axis=0)
    rates = ratio_or_nan(1200 * transmissions, months)
    return {name: float(weight * count) for name, count in counts.items()} | {
        "years_at_risk": float(uninfected / 12),
        "transmission_rate": _by_stage(rates),
    }


def _rates_by_group(stretch: np.ndarray, opening_census: np.ndarray) -> dict[str, float]:
    transmissions, months = stretch["routes"].sum(axis=(0, 2)), opening_census.sum(axis=(0, 2))
    rates = zip(GROUPS, ratio_or_nan(1200 * transmissions, months), strict=True)
    return {f"transmission_rate_{group}": float(rate) for group, rate in rates}


def _latest(year: np.ndarray, weight: float) -> dict[str, Any]:
    diagnoses, stages = year["diagnoses"].sum(), year["census"][-1].sum(axis=0)
    diagnosed, cd4 = stages[OUT_OF_CARE:].sum(), year["cd4_at_diagnosis"].sum(axis=0)
    found = {
        "last_year_infections": weight * year["infections"].sum(),
        "last_year_diagnoses": weight * diagnoses,
        "cd4_at_diagnosis": _median(cd4.sum(axis=0)) * CD4_BIN,
        **{f"cd4_at_diagnosis_{g}": _median(cd4[i]) * CD4_BIN for i, g in enumerate(GROUPS)},
        "years_to_diagnosis": ratio_or_nan(year["months_to_diagnosis"].sum() / 12, diagnoses),
        "linked": ratio_or_nan(year["linked_at_diagnosis"].sum(), diagnoses),
        "diagnosed": ratio_or_nan(diagnosed, stages.sum()),
        "suppressed": ratio_or_nan(stages[SUPPRESSED], diagnosed),
    }
    shares = {"stage_share": _by_stage(ratio_or_nan(stages, stages.sum()))}
    return {name: float(value) for name, value in found.items()} | shares


def _by_stage(values: np.ndarray) -> pd.Series:
    return pd.Series(values[ACUTE:], pd.Index(STAGE_NAMES, name="stage"))


def _median(histogram: np.ndarray) -> float:
    """In bins, with each bin's values spread evenly over it."""
    if not histogram.any():
        return np.nan
    reached = np.cumsum(histogram)
    middle = np.searchsorted(reached, reached[-1] / 2)
    return middle + 1 - (reached[middle] - reached[-1] / 2) / histogram[middle]
