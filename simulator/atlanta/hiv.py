"""HIV in one man: testing, treatment, AIDS, and how infectious or susceptible he is."""

import numpy as np

from simulator.atlanta.activity import stop_or_resume_sex
from simulator.atlanta.behaviour import reassess_acts
from simulator.atlanta.world import World
from simulator.core.calendars import AT_ONCE, NEVER, date, list_due
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.processor import prefetch
from simulator.core.slots import ever_used
from simulator.core.streams import steps_before
from simulator.network.hiv_case import begin_case, cap_infectiousness, switch_art
from simulator.network.partnerships import reassess_exposures
from simulator.network.sti import RECTUM, URETHRA
from simulator.network.viral_load import turn

_LINKAGE_WEEKS = 4  # "linked within one month"


@lean_kernel
def offer_hiv_tests(world: World, week: int) -> None:
    due = world.scratch.due
    count = list_due(world.calendars.hiv_test, ever_used(world.slots), week, due)
    for number in due[:count]:
        prefetch(world.men, number)
    for number in due[:count]:
        man = world.men[number]
        if man.hiv and week - world.hiv_cases[number].infected >= world.rules.test_window:
            diagnose(world, number, week)
        else:
            man.last_negative_test = week
            draw_hiv_test(world, number, week + 1)
        if week >= world.rules.prep_week:
            world.calendars.prep[number] = AT_ONCE
    world.counts.hiv_tests += count


@lean_kernel
def advance_hiv(world: World, week: int) -> None:
    """Starts, halts and restarts of ART, then the onset of AIDS, and the end of sex in it."""
    due = world.scratch.due
    count = list_due(world.calendars.hiv_course, ever_used(world.slots), week, due)
    for number in due[:count]:
        prefetch(world.men, number)
        prefetch(world.hiv_cases, number)
    for number in due[:count]:
        case = world.hiv_cases[number]
        if case.art_change <= week:
            _change_art(world, number, week)
        if _aids_onset(case, world.rules) <= week:
            _develop_aids(world, number, week)
        update_hiv_odds(world, number, week)
        if case.aids:
            calendar = world.calendars.hiv_course
            calendar[number] = min(calendar[number], stop_or_resume_sex(world, number, week))


@lean_kernel
def infect_with_hiv(world: World, number: int, week: int) -> None:
    man, case = world.men[number], world.hiv_cases[number]
    begin_case(man, case, week)
    case.linked = case.stopped_sex = False
    world.counts.hiv_negative[man.race] -= 1
    world.calendars.hiv_course[number] = AT_ONCE


@lean_kernel
def diagnose(world: World, number: int, week: int) -> None:
    man = world.men[number]
    man.diagnosed = True
    for position in range(man.partners):
        reassess_acts(world, man.links[position], week)
    world.hiv_cases[number].diagnosis = week
    draw_art_change(world, number, week)
    world.calendars.hiv_test[number] = NEVER
    world.calendars.hiv_course[number] = world.calendars.eligibility[number] = AT_ONCE


@inline_kernel
def draw_hiv_test(world: World, number: int, first_week: int) -> None:
    man, rules = world.men[number], world.rules
    if man.on_prep:
        week = man.last_negative_test + rules.prep_hiv_test_interval
    else:
        week = first_week + steps_before(world.stream, rules.test_hazard[man.race])
    world.calendars.hiv_test[number] = date(week)


@lean_kernel
def draw_art_change(world: World, number: int, first_week: int) -> None:
    case, rules, race = world.hiv_cases[number], world.rules, world.men[number].race
    if case.on_art:
        hazard = rules.art_halt_hazard[race]
    else:
        hazard = (
            rules.art_restart_hazard[race] if case.ever_treated else rules.art_start_hazard[race]
        )
    case.art_change = date(first_week + steps_before(world.stream, hazard))


@lean_kernel
def update_hiv_odds(world: World, number: int, week: int) -> None:
    """Set his susceptibility, or else a ceiling on his infectiousness until his next event."""
    man, case, rules = world.men[number], world.hiv_cases[number], world.rules
    reassess_exposures(world.partnerships, man)
    if not man.hiv:
        odds = rules.hiv_scale[man.race]
        odds *= rules.prep_odds_ratio[man.adherence] if man.on_prep else 1.0
        man.hiv_odds[RECTUM] = odds
        man.hiv_odds[URETHRA] = odds * (rules.circumcision_odds_ratio if man.circumcised else 1.0)
        return
    review = cap_infectiousness(man, case, rules, week)
    world.calendars.hiv_course[number] = min(review, _aids_onset(case, rules))


@inline_kernel
def _aids_onset(case: np.record, rules: np.record) -> int:
    if case.aids or case.on_art:
        return NEVER
    limit = rules.aids_onset_ever_treated if case.ever_treated else rules.aids_onset_never_treated
    return case.untreated_from + limit


@inline_kernel
def _change_art(world: World, number: int, week: int) -> None:
    case = world.hiv_cases[number]
    if not case.ever_treated:
        case.linked = week - case.diagnosis <= _LINKAGE_WEEKS
    switch_art(case, world.rules, week)
    world.counts.men_on_art += 1 if case.on_art else -1
    draw_art_change(world, number, week + 1)


@inline_kernel
def _develop_aids(world: World, number: int, week: int) -> None:
    man, case = world.men[number], world.hiv_cases[number]
    turn(case, world.rules, week)
    case.aids = man.aids = True
    man.dies = min(man.dies, week + 1 + steps_before(world.stream, world.rules.aids_death_hazard))
    world.calendars.life[number] = min(world.calendars.life[number], man.dies)
