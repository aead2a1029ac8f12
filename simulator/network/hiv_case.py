"""One man's HIV: his spells on ART, and how infectious he is.

`curve` is a record of the inputs of viral_load.py and of the chances of transmission.
"""

import math

import numpy as np

from simulator.core.calendars import NEVER, WEEK
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.network.sti import INFECTIONS, RECTUM, URETHRA
from simulator.network.viral_load import (
    VIRAL_LOAD_FIELDS,
    first_chronic_week,
    is_acute,
    turn,
    viral_load,
)

HIV = INFECTIONS  # its bit in a mask of infections

HIV_CASE_FIELDS = [
    *VIRAL_LOAD_FIELDS,
    ("diagnosis", WEEK),
    ("art_change", WEEK),  # the next start, halt or restart
    ("untreated_from", WEEK),  # infection, moved on by the weeks of each finished spell on ART
    ("art_from", WEEK),
]


@inline_kernel
def begin_case(man: np.record, case: np.record, week: int) -> None:
    man.hiv = True
    man.infections |= 1 << HIV
    case.infected = case.untreated_from = case.load_week = week
    case.on_art = case.ever_treated = case.aids = False
    case.diagnosis = case.art_change = NEVER


@inline_kernel
def switch_art(case: np.record, curve: np.record, week: int) -> None:
    """Start ART if he is off it, and halt it if he is on it."""
    turn(case, curve, week)
    if case.on_art:
        case.untreated_from += week - case.art_from
    case.on_art, case.ever_treated, case.art_from = not case.on_art, True, week


@lean_kernel
def infectiousness(case: np.record, curve: np.record, site: int, week: int) -> float:
    """The odds of transmitting in an act, before the other man, condoms and STIs are counted."""
    return _infectiousness(case, curve, site, viral_load(case, curve, week), week)


@inline_kernel
def cap_infectiousness(man: np.record, case: np.record, curve: np.record, week: int) -> int:
    """Set his `hiv_odds` to a ceiling, and return the week in which to set them again.

    They must also be set again at the onset of AIDS.
    """
    load = _highest_load(case, curve, week)
    for site in (URETHRA, RECTUM):
        man.hiv_odds[site] = _infectiousness(case, curve, site, load, week)
    event = case.art_change
    if is_acute(case, curve, week):
        event = min(event, first_chronic_week(case, curve))
    if case.on_art and load > curve.load_suppressed >= curve.load_on_art:
        weeks = math.ceil((load - curve.load_suppressed) / curve.load_fall_on_art - 1e-6)
        event = min(event, week + weeks)
    return event


@inline_kernel
def _infectiousness(case: np.record, curve: np.record, site: int, load: float, week: int) -> float:
    if case.on_art and load <= curve.load_suppressed:
        chance = curve.hiv_suppressed_chance
    else:
        exponent = min(curve.hiv_load_slope * (load - curve.hiv_reference_load), 700.0)
        chance = curve.hiv_chance[site] * math.exp(exponent)
    chance = min(chance, curve.hiv_transmission_cap)
    return chance / (1 - chance) * (curve.acute_odds_ratio if is_acute(case, curve, week) else 1.0)


@inline_kernel
def _highest_load(case: np.record, curve: np.record, week: int) -> float:
    """The highest load at which he may have sex, from now until his next event."""
    if case.on_art:
        return viral_load(case, curve, week)
    if case.aids:
        return curve.load_stopping_acts
    if is_acute(case, curve, week):
        return max(curve.load_acute_peak, curve.load_set_point)
    return curve.load_set_point
