"""HIV in one man: diagnosis and disclosure, ART with full or partial suppression, and AIDS.

A negative test changes nothing here, so only the test that finds the infection is drawn.
"""

import math

import numpy as np

from simulator.core.calendars import AT_ONCE, NEVER, date, list_due
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.slots import ever_used
from simulator.core.streams import chance, steps_before
from simulator.ept.world import NEVER_TESTED, World
from simulator.network.hiv_case import begin_case, cap_infectiousness, switch_art
from simulator.network.partnerships import reassess_exposures
from simulator.network.sti import RECTUM, URETHRA


@lean_kernel
def advance_hiv(world: World, week: int) -> None:
    due = world.scratch.due
    for number in due[: list_due(world.calendars.hiv_course, ever_used(world.slots), week, due)]:
        man, case = world.men[number], world.hiv_cases[number]
        curve = world.curves[man.care_path]
        if not man.diagnosed and case.diagnosis <= week:
            _diagnose(world, number, week)
        if case.art_change <= week:
            switch_art(case, curve, week)
            draw_care(world, number, week + 1)
        if _aids_onset(man, case, world.rules) <= week:
            _develop_aids(case, curve, week)
        if case.aids:
            man.dies = min(man.dies, case.load_week + 1 + world.rules.aids_duration)
            world.calendars.life[number] = min(world.calendars.life[number], man.dies)
        event = min(cap_infectiousness(man, case, curve, week), _aids_onset(man, case, world.rules))
        world.calendars.hiv_course[number] = min(event, NEVER if man.diagnosed else case.diagnosis)
        reassess_exposures(world.partnerships, man)


@inline_kernel
def infect_with_hiv(world: World, number: int, week: int) -> None:
    begin_case(world.men[number], world.hiv_cases[number], week)
    world.counts.hiv_negative -= 1
    draw_care(world, number, week + 1)


@lean_kernel
def draw_care(world: World, number: int, first_week: int) -> None:
    """Draw his next step through care: diagnosis, or else a start, halt or restart of ART."""
    man, case, rules = world.men[number], world.hiv_cases[number], world.rules
    if man.diagnosed and not case.aids:
        hazard = rules.art_hazard[int(case.ever_treated) + int(case.on_art)]
        case.art_change = date(first_week + steps_before(world.stream, hazard))
    elif not man.diagnosed and man.care_path != NEVER_TESTED:
        detectable = max(first_week, case.infected + rules.test_window)
        case.diagnosis = date(detectable + steps_before(world.stream, rules.test_hazard))
    world.calendars.hiv_course[number] = AT_ONCE


@inline_kernel
def set_susceptibility(man: np.record, rules: np.record) -> None:
    odds = rules.ccr5_odds_ratio[man.ccr5]
    man.hiv_odds[RECTUM] = odds
    man.hiv_odds[URETHRA] = odds * (rules.circumcision_odds_ratio if man.circumcised else 1.0)


@inline_kernel
def _diagnose(world: World, number: int, week: int) -> None:
    man = world.men[number]
    man.diagnosed = True
    for link in man.links[: man.partners]:
        world.disclosed[link] = chance(world.stream, world.rules.disclosure_on_diagnosis)
    draw_care(world, number, week)
    world.calendars.eligibility[number] = AT_ONCE


@lean_kernel
def _aids_onset(man: np.record, case: np.record, rules: np.record) -> int:
    """When his weeks off ART and on it, each as a share of its own limit, will add up to 1."""
    progress = rules.progress_on_art[man.care_path]
    if case.aids or (case.on_art and progress == 0):
        return NEVER
    left = 1 - (case.untreated_from - case.infected) * progress  # after his finished spells
    if not case.on_art:
        return date(case.untreated_from + math.ceil(left * rules.aids_onset_untreated))
    left -= (case.art_from - case.untreated_from) / rules.aids_onset_untreated
    return date(case.art_from + math.ceil(left / progress))


@inline_kernel
def _develop_aids(case: np.record, curve: np.record, week: int) -> None:
    """ART no longer helps: his load rises from the set point until he dies."""
    case.aids, case.on_art, case.art_change = True, False, NEVER
    case.load, case.load_week = curve.load_set_point, week - 1
