"""The course of infection, month by month: viral load, CD4 count, illness and death."""

import numpy as np

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.slots import Index
from simulator.core.streams import Stream, category, chance
from simulator.national.care import advance_care, diagnose
from simulator.national.cohort import (
    ACUTE,
    ACUTE_MONTHS,
    NAIVE,
    SUPPRESSED,
    UNAWARE,
    UNSUPPRESSED,
    Case,
    Cohort,
    count_living,
    living,
    remove,
    set_stage,
)
from simulator.national.continuum import Care
from simulator.national.parameters import (
    AIDS_CD4,
    CD4_CEILING,
    CEILING_CD4,
    DECLINE_LOADS,
    GAIN_MONTHS,
    ILLNESS_CD4,
    MAC_DEATH_CD4,
    NAIVE_DEATH_CD4,
    TREATED_DEATH_AGES,
    TREATED_DEATH_CD4,
)
from simulator.national.rules import Rules, band, between


@inline_kernel
def infect(
    cohort: Cohort, slot: Index, group: int, age: float, rules: Rules, stream: Stream
) -> None:
    """A new infection, in a slot that holds no living case."""
    cohort.events[group].infections += 1
    new_case(cohort, np.uint32(slot), np.int64(group), np.float64(age), rules, stream)  # type: ignore[arg-type]


@lean_kernel
def new_case(
    cohort: Cohort, slot: Index, group: int, age: float, rules: Rules, stream: Stream
) -> None:
    """As `infect`, but not counted as an event."""
    case = cohort.cases[slot]
    case.group, case.age = group, age
    case.cd4 = between(stream, rules.cd4_at_infection)
    case.viral_load = between(stream, rules.acute_load)
    case.set_point = between(stream, rules.set_point)
    case.months_left = rules.life_months[min(max(int(age), 0), len(rules.life_months) - 1)]
    case.months_infected = case.months_suppressed = case.months_failing = case.return_months = 0
    case.cd4_at_art = case.age_at_art = case.return_cd4 = 0
    case.regimen = NAIVE
    case.regimen_works = case.left_on_art = case.aids = False
    set_stage(cohort, slot, ACUTE)


@lean_kernel
def progress(cohort: Cohort, care: Care, rules: Rules, stream: Stream) -> int:
    """A month in every case's life. Returns how many died: they head `cohort.died`."""
    deaths = 0
    for rank in range(count_living(cohort) - 1, -1, -1):
        slot = living(cohort, rank)
        case = cohort.cases[slot]
        case.age += 1 / 12
        case.months_infected += 1
        case.months_left -= 1
        falls_ill = case.stage != ACUTE and _falls_ill(cohort, case, rules, stream)
        if case.months_left <= 0 or chance(stream, _risk_of_death(case, falls_ill, rules)):
            cohort.events[case.group].deaths += 1
            cohort.died[deaths] = slot
            deaths += 1
            remove(cohort, slot)
            continue
        _change_cd4(case, rules)
        if case.stage == ACUTE:
            if case.months_infected > ACUTE_MONTHS:
                case.viral_load = case.set_point
                set_stage(cohort, slot, UNAWARE)
            continue
        case.aids |= falls_ill | (case.cd4 < AIDS_CD4)
        if case.stage != UNAWARE:
            advance_care(cohort, slot, care[case.group], rules, stream)
        elif falls_ill or case.cd4 < rules.symptom_diagnosis_cd4:
            diagnose(cohort, slot, care[case.group], rules, stream)
    return deaths


@inline_kernel
def _risk_of_death(case: Case, is_ill: bool, rules: Rules) -> float:
    is_on_art = case.stage >= UNSUPPRESSED
    if rules.mac_mortality:
        return rules.mac_death[int(is_on_art), band(case.cd4, MAC_DEATH_CD4)]
    if not is_on_art:
        return rules.naive_death[band(case.cd4, NAIVE_DEATH_CD4)]
    age, cd4 = band(case.age_at_art, TREATED_DEATH_AGES), band(case.cd4_at_art, TREATED_DEATH_CD4)
    return rules.treated_death[int(is_ill), age, cd4]


@inline_kernel
def _change_cd4(case: Case, rules: Rules) -> None:
    if case.stage == SUPPRESSED:
        gain = rules.cd4_gain[band(case.months_suppressed, GAIN_MONTHS)]
        ceiling = CD4_CEILING[band(case.cd4_at_art, CEILING_CD4)]
        case.cd4 = max(case.cd4, min(case.cd4 + gain, ceiling))
        case.months_suppressed += 1
    else:
        lost = rules.cd4_decline[band(case.viral_load, DECLINE_LOADS)]
        if case.stage == ACUTE and case.months_infected <= ACUTE_MONTHS:
            lost += rules.acute_cd4_fall / ACUTE_MONTHS
        case.cd4 = max(case.cd4 - lost, 0)


@inline_kernel
def _falls_ill(cohort: Cohort, case: Case, rules: Rules, stream: Stream) -> bool:
    """Whether an opportunistic infection strikes."""
    if not chance(stream, rules.illness[band(case.cd4, ILLNESS_CD4)]):
        return False
    cohort.events[case.group].opportunistic_infections[category(stream, rules.illness_kinds)] += 1
    return True
