"""One case's steps through care: diagnosis, linkage, regimens, dropping out and coming back."""

import numpy as np

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.slots import Index
from simulator.core.streams import Stream, below, chance
from simulator.national.cohort import (
    CD4_BIN,
    CD4_BINS,
    NAIVE,
    OUT_OF_CARE,
    SALVAGE,
    SUPPRESSED,
    UNSUPPRESSED,
    UNTREATED,
    Case,
    Cohort,
    set_stage,
)
from simulator.national.continuum import Care
from simulator.national.parameters import REBOUND_CD4, SUCCESS_CD4
from simulator.national.rules import Rules, band, between


@lean_kernel
def diagnose(cohort: Cohort, slot: Index, care: Care, rules: Rules, stream: Stream) -> None:
    """Those who link within three months do so at once. The rest are as if they had dropped out."""
    case = cohort.cases[slot]
    events = cohort.events[case.group]
    events.diagnoses += 1
    events.months_to_diagnosis += case.months_infected
    events.cd4_at_diagnosis[min(int(case.cd4 / CD4_BIN), CD4_BINS - 1)] += 1
    if chance(stream, care.linked):
        events.linked_at_diagnosis += 1
        enter_care(cohort, slot, care, rules, stream)
    else:
        leave_care(cohort, slot, rules, stream)


@lean_kernel
def enter_care(cohort: Cohort, slot: Index, care: Care, rules: Rules, stream: Stream) -> None:
    case = cohort.cases[slot]
    if case.left_on_art or case.cd4 <= care.art_cd4:
        start_art(cohort, slot, rules, stream)
    else:
        set_stage(cohort, slot, UNTREATED)


@lean_kernel
def leave_care(cohort: Cohort, slot: Index, rules: Rules, stream: Stream) -> None:
    """Also settles what will bring the case back: a wait of 1 to 2 years, or a low CD4 count."""
    case = cohort.cases[slot]
    case.left_on_art = case.stage >= UNSUPPRESSED
    case.viral_load = case.set_point
    if chance(stream, rules.return_soon):
        case.return_months, case.return_cd4 = 12 + below(stream, 13), -np.inf
    else:
        case.return_months = 0
        case.return_cd4 = 200 if chance(stream, rules.return_at_cd4_200) else 40
    set_stage(cohort, slot, OUT_OF_CARE)


@lean_kernel
def start_art(cohort: Cohort, slot: Index, rules: Rules, stream: Stream) -> None:
    """Begin the first regimen, or take up the last one where it was left."""
    case = cohort.cases[slot]
    if case.regimen == NAIVE:
        case.cd4_at_art, case.age_at_art = case.cd4, case.age
        next_regimen(cohort, slot, rules, stream)
    else:
        take_regimen(
            cohort, slot, SUPPRESSED if case.regimen_works else UNSUPPRESSED, rules, stream
        )


@lean_kernel
def next_regimen(cohort: Cohort, slot: Index, rules: Rules, stream: Stream) -> None:
    case = cohort.cases[slot]
    case.regimen += 1
    fails = chance(stream, rules.regimen_failure[band(case.cd4_at_art, SUCCESS_CD4)])
    case.regimen_works = case.regimen < SALVAGE and not fails
    case.months_failing = 0 if case.regimen_works else rules.months_between_regimens
    take_regimen(cohort, slot, SUPPRESSED if case.regimen_works else UNSUPPRESSED, rules, stream)


@lean_kernel
def take_regimen(cohort: Cohort, slot: Index, stage: int, rules: Rules, stream: Stream) -> None:
    """Put a case in one of the two stages on ART, with the viral load that goes with it."""
    case = cohort.cases[slot]
    case.months_suppressed = 0
    if stage == SUPPRESSED:
        case.viral_load = between(stream, rules.suppressed_load)
    elif case.regimen == SALVAGE:
        case.viral_load = salvage_load(case, rules)
    else:
        case.viral_load = between(stream, rules.rebound_load)
    set_stage(cohort, slot, stage)


@inline_kernel
def salvage_load(case: Case, rules: Rules) -> float:
    return case.set_point + rules.salvage_load_rise[int(case.aids)]


@inline_kernel
def advance_care(cohort: Cohort, slot: Index, care: Care, rules: Rules, stream: Stream) -> None:
    """A month of what befalls a diagnosed case without the controller."""
    case = cohort.cases[slot]
    if case.stage == SUPPRESSED:
        if chance(stream, rules.rebound[case.regimen, band(case.cd4_at_art, REBOUND_CD4)]):
            case.regimen_works, case.months_failing = False, rules.months_between_regimens
            take_regimen(cohort, slot, UNSUPPRESSED, rules, stream)
    elif case.stage == OUT_OF_CARE:
        if case.return_months == 1 or case.cd4 <= case.return_cd4:
            enter_care(cohort, slot, care, rules, stream)
        case.return_months = max(case.return_months - 1, 0)
    elif case.stage == UNTREATED:
        if case.cd4 <= care.art_cd4:
            start_art(cohort, slot, rules, stream)
    elif case.regimen == SALVAGE:
        case.viral_load = salvage_load(case, rules)
    elif not case.regimen_works:
        case.months_failing -= 1
        if case.months_failing <= 0:
            next_regimen(cohort, slot, rules, stream)
