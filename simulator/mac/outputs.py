"""What a run reports. Counts are scaled so that the population of 2006 is the nation's."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simulator.core.ratios import ratio_or_nan
from simulator.mac.parameters import FIRST_YEAR
from simulator.mac.strata import GROUP_COUNT, OUTSIDE, STRATA_SHAPE
from simulator.mac.tables import NATIONAL_PEOPLE
from simulator.mac.world import HIV, World
from simulator.national import cohort

Outputs = dict[str, Any]

_SUFFIXES = (*(f"_{group}" for group in cohort.GROUPS), "")
_BY_GROUP = {
    "infections": "new HIV infections, by year",
    "diagnoses": "HIV diagnoses, by year",
    "living_with_hiv": "people of any age with HIV, at the end of each year",
    "prevalence": "of HIV at ages 13-65, over each year",
    "disease2_prevalence": "over the last year",
    "disease2_incidence": "infections for each person-year without it, in the last year",
    "relative_prevalence_disease2": "of Disease 2, with HIV against without, in the last year",
    "relative_prevalence_hiv": "of HIV, with Disease 2 against without, in the last year",
    "mean_degree": "lifetime partners, in the last year",
    "mean_degree_hiv": "lifetime partners of people with HIV, at the end",
    "mean_degree_disease2": "lifetime partners of people with Disease 2, in the last year",
}
OUTPUTS = {name + suffix: text for name, text in _BY_GROUP.items() for suffix in _SUFFIXES} | {
    "total_infections": "new HIV infections from 2006 on",
    "total_deaths": "deaths of people with HIV from 2006 on",
    "years_at_risk": "person-years without HIV at ages 13-65, from 2006 on",
}

# The HIV scenarios differ in how they start, so each is run whole and there is no `advance`.
PROJECTION = {
    "totals": [name + suffix for name in ("infections", "diagnoses") for suffix in _SUFFIXES],
    "series": {"infections": "new HIV infections"},
    "events": {"total_infections": {"person_years": "years_at_risk"}, "total_deaths": {}},
}


class Census(NamedTuple):
    """By group, which is the last axis. All but `living` are running totals."""

    living: np.ndarray
    infections: np.ndarray
    diagnoses: np.ndarray
    deaths: np.ndarray
    disease2_infections: np.ndarray
    person_months: np.ndarray  # [has HIV, has Disease 2, group]
    degree_months: np.ndarray  # the same, times the mean degree of each person's bin


def take_census(world: World) -> Census:
    events, tally = world.network.cohort.events, world.tally
    months = tally["person_months"].reshape(2, 2, *STRATA_SHAPE).sum(axis=2)
    return Census(
        living=cohort.census(world.network.cohort).sum(axis=1),
        infections=events["infections"].copy(),
        diagnoses=events["diagnoses"].copy(),
        deaths=events["deaths"].copy(),
        disease2_infections=tally["disease2_infections"].reshape(STRATA_SHAPE).sum(axis=(0, 2)),
        person_months=months.sum(axis=-1),
        degree_months=(months * world.rules["mean_degree"]).sum(axis=-1),
    )


def measure(censuses: Sequence[Census], world: World) -> Outputs:
    """From a census at the start of 2006, and one at the end of each year."""
    totals = Census(*(_with_all(np.array(column)) for column in zip(*censuses, strict=True)))
    yearly = Census(totals.living[1:], *(np.diff(column, axis=0) for column in totals[1:]))
    months = yearly.person_months
    scale = NATIONAL_PEOPLE.sum() / (months[0, :, :, -1].sum() / 12)
    series = {
        "infections": scale * yearly.infections,
        "diagnoses": scale * yearly.diagnoses,
        "living_with_hiv": scale * yearly.living,
        "prevalence": ratio_or_nan(months[:, 1].sum(axis=1), months.sum(axis=(1, 2))),
    }
    years = pd.RangeIndex(FIRST_YEAR, FIRST_YEAR + len(months), name="year")
    found: Outputs = {
        name + suffix: pd.Series(column, years)
        for name, table in series.items()
        for suffix, column in zip(_SUFFIXES, table.T, strict=True)
    }
    for name, values in _last_year(Census(*(column[-1] for column in yearly)), world):
        found |= {name + s: value for s, value in zip(_SUFFIXES, values.tolist(), strict=True)}
    return found | {
        "total_infections": float(scale * yearly.infections[:, -1].sum()),
        "total_deaths": float(scale * yearly.deaths[:, -1].sum()),
        "years_at_risk": float(scale * months[:, 0, :, -1].sum() / 12),
    }


def _last_year(year: Census, world: World) -> Iterator[tuple[str, np.ndarray]]:
    months, degree_months = year.person_months, year.degree_months
    by_disease2, by_hiv = months.sum(axis=0), months.sum(axis=1)
    yield "disease2_prevalence", ratio_or_nan(by_disease2[1], by_disease2.sum(axis=0))
    yield "disease2_incidence", ratio_or_nan(12 * year.disease2_infections, by_disease2[0])
    without_hiv, with_hiv = ratio_or_nan(months[:, 1], by_hiv)
    yield "relative_prevalence_disease2", ratio_or_nan(with_hiv, without_hiv)
    without_disease2, with_disease2 = ratio_or_nan(months[1], by_disease2)
    yield "relative_prevalence_hiv", ratio_or_nan(with_disease2, without_disease2)
    yield "mean_degree", ratio_or_nan(degree_months.sum(axis=(0, 1)), by_hiv.sum(axis=0))
    yield "mean_degree_hiv", _mean_degree_of_cases(world)
    yield "mean_degree_disease2", ratio_or_nan(degree_months[:, 1].sum(axis=0), by_disease2[1])


def _mean_degree_of_cases(world: World) -> np.ndarray:
    network = world.network
    cases = network.nodes[(network.health >= HIV) & (network.stratum != OUTSIDE)]
    partners = np.bincount(cases["group"], cases["degree"], GROUP_COUNT)
    people = np.bincount(cases["group"], None, GROUP_COUNT)
    return ratio_or_nan(_with_all(partners), _with_all(people))


def _with_all(by_group: np.ndarray) -> np.ndarray:
    return np.concatenate([by_group, by_group.sum(axis=-1, keepdims=True)], axis=-1)
