"""People with HIV as they were in 2006, and the ages at which others are infected."""

import numpy as np

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.streams import Stream, below, category, chance, random_word, uniform
from simulator.national.care import leave_care, take_regimen
from simulator.national.cohort import (
    ACUTE,
    ACUTE_MONTHS,
    GROUPS,
    OUT_OF_CARE,
    SALVAGE,
    SUPPRESSED,
    UNAWARE,
    UNSUPPRESSED,
    UNTREATED,
    Case,
    Cohort,
    set_stage,
)
from simulator.national.continuum import Care
from simulator.national.parameters import AIDS_CD4, DECLINE_LOADS
from simulator.national.progression import new_case
from simulator.national.rules import Rules, band


def _shares(percent: object) -> np.ndarray:
    table = np.array(percent, float)
    return table / table.sum(axis=-1, keepdims=True)


# PATH 2.0 table S1. Its last band is open, and is assumed to end at 70, like table S4's.
AGE_EDGES = np.array([13.0, *range(15, 75, 5)])
PREVALENT_AGES = _shares([0.2, 0.9, 3, 6, 9, 15, 21, 19, 13, 7, 3, 3])
_HETEROSEXUAL_AGES = [0.1, 4, 17, 15, 15, 12, 11, 11, 10, 5, 0, 0]
INFECTION_AGES = _shares([*[_HETEROSEXUAL_AGES] * 2, [0.1, 4, 21, 19, 15, 12, 12, 9, 7, 2, 0, 0]])
_RECENT_MONTHS = 36
_ACUTE_SHARE = np.array([0.16 / 24.16, 0.07 / 13.07, 0.43 / 63.43])
# The same table; the top band is assumed to end where the starting counts below do.
_DIAGNOSIS_CD4_EDGES = np.array([0.0, 50, 200, 500, 725])
_DIAGNOSIS_CD4 = _shares([[10, 14, 66, 10], [10, 14, 66, 10], [10, 14, 51, 25]])
# PATH 4.0 code: CD4 counts by stage, from UNAWARE on, in up to three even bands.
_CD4_EDGES = np.array(
    [[36.0, 200, 500, 725], [101, 725, 0, 0], [350, 500, 600, 725], *[[550, 800, 0, 0]] * 2]
)
_CD4_SHARES = _shares([[24, 30, 46], [1, 0, 0], [10, 72, 18], [1, 0, 0], [1, 0, 0]])


@inline_kernel
def _from_bands(stream: Stream, edges: np.ndarray, shares: np.ndarray) -> float:
    index = category(stream, shares)
    return edges[index] + uniform(stream) * (edges[index + 1] - edges[index])


@inline_kernel
def age_at_infection(group: int, stream: Stream) -> float:
    return _from_bands(stream, AGE_EDGES, INFECTION_AGES[group])


def prevalent_ages(groups: np.ndarray, rules: Rules, stream: Stream) -> np.ndarray:
    """Ages for cases in 2006. Those infected since 2004 have the ages of new infections."""
    ages = np.empty(len(groups))
    _draw_ages(ages, np.array(groups, np.int64), rules, stream)
    return ages


@lean_kernel
def _draw_ages(ages: np.ndarray, groups: np.ndarray, rules: Rules, stream: Stream) -> None:
    for index, group in enumerate(groups):
        if chance(stream, rules.recently_infected):
            ages[index] = age_at_infection(group, stream)
        else:
            ages[index] = _from_bands(stream, AGE_EDGES, PREVALENT_AGES)


def populate(
    cohort: Cohort,
    slots: np.ndarray,
    groups: np.ndarray,
    ages: np.ndarray,
    care: Care,
    rules: Rules,
    stream: Stream,
) -> None:
    """Make each slot a case, afresh, with each group's stages in the proportions of `care`."""
    slots, groups = np.array(slots, np.uint32), np.array(groups, np.int64)
    generator = np.random.default_rng(random_word(stream))
    stages = np.zeros(len(slots), np.int64)
    for group in range(len(GROUPS)):
        members = generator.permutation(np.flatnonzero(groups == group))
        undiagnosed, out_of_care, untreated, suppressed = care[group].tolist()[:4]
        ends = [_ACUTE_SHARE[group], *np.cumsum([undiagnosed, out_of_care, untreated])]
        places = (np.arange(len(members)) + generator.random()) / max(len(members), 1)
        stages[members] = ACUTE + np.searchsorted([*ends, 1 - suppressed], places)
    _make_cases(cohort, slots, groups, np.array(ages, float), stages, care, rules, stream)


@inline_kernel
def _months_infected(case: Case, cd4_lost: float, rules: Rules, stream: Stream) -> int:
    """Within three years for the share infected in 2004-06. For the rest it is at least that, and
    as long as the count takes to fall so far: a high count alone would make too many recent."""
    if chance(stream, rules.recently_infected):
        return ACUTE_MONTHS + 1 + below(stream, _RECENT_MONTHS - ACUTE_MONTHS)
    decline = max(rules.cd4_decline[band(case.set_point, DECLINE_LOADS)], 1)
    return max(int((cd4_lost - rules.acute_cd4_fall) / decline), _RECENT_MONTHS + 1)


@lean_kernel
def _make_cases(
    cohort: Cohort,
    slots: np.ndarray,
    groups: np.ndarray,
    ages: np.ndarray,
    stages: np.ndarray,
    care: Care,
    rules: Rules,
    stream: Stream,
) -> None:
    for index, slot in enumerate(slots):
        group, stage, case = groups[index], stages[index], cohort.cases[slot]
        new_case(cohort, slot, group, ages[index], rules, stream)
        if stage == ACUTE:
            case.months_infected = 1 + below(stream, ACUTE_MONTHS)
            case.cd4 = max(case.cd4 - rules.acute_cd4_fall * case.months_infected / ACUTE_MONTHS, 0)
            continue
        cd4_at_infection, case.viral_load = case.cd4, case.set_point
        case.cd4 = _from_bands(stream, _CD4_EDGES[stage - UNAWARE], _CD4_SHARES[stage - UNAWARE])
        lowest_cd4 = case.cd4
        if stage != UNAWARE:
            cd4_at_diagnosis = _from_bands(stream, _DIAGNOSIS_CD4_EDGES, _DIAGNOSIS_CD4[group])
            lowest_cd4 = min(lowest_cd4, cd4_at_diagnosis)
        case.aids = lowest_cd4 < AIDS_CD4
        case.months_infected = _months_infected(case, cd4_at_infection - lowest_cd4, rules, stream)
        if stage in (UNAWARE, UNTREATED):
            set_stage(cohort, slot, stage)
        elif stage == OUT_OF_CARE:
            leave_care(cohort, slot, rules, stream)
            if case.return_months:  # part of the wait is over
                case.return_months = 1 + below(stream, case.return_months)
        else:
            case.cd4_at_art, case.age_at_art = min(lowest_cd4, care[group].art_cd4), case.age
            case.regimen = 1 + below(stream, SALVAGE)
            case.regimen_works = stage == SUPPRESSED
            if stage == UNSUPPRESSED:
                case.months_failing = 1 + below(stream, rules.months_between_regimens)
            take_regimen(cohort, slot, stage, rules, stream)
