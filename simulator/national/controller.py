"""Each month, moves cases at random until each group's stages match the care continuum.

Some shares can be out of reach, and are then left as near as may be: no diagnosis is undone, no
acute case is diagnosed, no one who qualifies for ART goes without it in care, and salvage therapy
that has failed does not suppress. A share of NaN is left to itself.
"""

import math

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.slots import Index
from simulator.core.streams import Stream, below
from simulator.national.care import diagnose, enter_care, leave_care, start_art, take_regimen
from simulator.national.cohort import (
    ACUTE,
    OUT_OF_CARE,
    SALVAGE,
    SUPPRESSED,
    UNAWARE,
    UNSUPPRESSED,
    UNTREATED,
    Cohort,
    count,
    count_between,
    in_stage,
    set_stage,
)
from simulator.national.continuum import Care
from simulator.national.rules import Rules


@lean_kernel
def control(cohort: Cohort, care: Care, rules: Rules, stream: Stream) -> None:
    for group in range(len(care)):
        _control_diagnosis(cohort, group, care[group], rules, stream)
        _control_retention(cohort, group, care[group], rules, stream)
        _control_treatment(cohort, group, care[group], rules, stream)
        _control_suppression(cohort, group, care[group], rules, stream)


@inline_kernel
def _control_diagnosis(
    cohort: Cohort, group: int, care: Care, rules: Rules, stream: Stream
) -> None:
    excess = _excess(cohort, group, ACUTE, UNAWARE, care.undiagnosed)
    for _ in range(min(excess, count(cohort, group, UNAWARE))):
        diagnose(cohort, _anyone(cohort, group, UNAWARE, UNAWARE, stream), care, rules, stream)


@inline_kernel
def _control_retention(
    cohort: Cohort, group: int, care: Care, rules: Rules, stream: Stream
) -> None:
    excess = _excess(cohort, group, OUT_OF_CARE, OUT_OF_CARE, care.out_of_care)
    for _ in range(excess):
        slot = _anyone(cohort, group, OUT_OF_CARE, OUT_OF_CARE, stream)
        enter_care(cohort, slot, care, rules, stream)
    for _ in range(min(-excess, count_between(cohort, group, UNTREATED, SUPPRESSED))):
        leave_care(cohort, _anyone(cohort, group, UNTREATED, SUPPRESSED, stream), rules, stream)
        cohort.events[group].dropouts += 1


@inline_kernel
def _control_treatment(
    cohort: Cohort, group: int, care: Care, rules: Rules, stream: Stream
) -> None:
    """Start ART ahead of the guideline, or pause it for those whom the guideline leaves out."""
    excess = _excess(cohort, group, UNTREATED, UNTREATED, care.untreated)
    for _ in range(excess):
        start_art(cohort, _anyone(cohort, group, UNTREATED, UNTREATED, stream), rules, stream)
    if math.isinf(care.art_cd4):
        return
    for _ in range(count_between(cohort, group, UNSUPPRESSED, SUPPRESSED)):
        if excess >= 0:
            return
        slot = _anyone(cohort, group, UNSUPPRESSED, SUPPRESSED, stream)
        case = cohort.cases[slot]
        if case.cd4 > care.art_cd4:
            case.viral_load = case.set_point
            set_stage(cohort, slot, UNTREATED)
            excess += 1


@inline_kernel
def _control_suppression(
    cohort: Cohort, group: int, care: Care, rules: Rules, stream: Stream
) -> None:
    """Adherence lapses or resumes. If that is not enough, failing regimens are mended early."""
    excess = _excess(cohort, group, SUPPRESSED, SUPPRESSED, care.suppressed)
    for _ in range(excess):
        slot = _anyone(cohort, group, SUPPRESSED, SUPPRESSED, stream)
        take_regimen(cohort, slot, UNSUPPRESSED, rules, stream)
    for lapsed in (True, False):
        if excess < 0:
            excess += _suppress(cohort, group, -excess, lapsed, rules, stream)


@lean_kernel
def _suppress(
    cohort: Cohort, group: int, wanted: int, lapsed: bool, rules: Rules, stream: Stream
) -> int:
    """Suppress a random sample of the lapsed, or of those between regimens; return its size."""
    able = 0
    for rank in range(count(cohort, group, UNSUPPRESSED)):
        able += _can_suppress(cohort, in_stage(cohort, group, UNSUPPRESSED, rank), lapsed)
    done = 0
    while done < min(wanted, able):
        slot = _anyone(cohort, group, UNSUPPRESSED, UNSUPPRESSED, stream)
        if _can_suppress(cohort, slot, lapsed):
            case = cohort.cases[slot]
            case.regimen += not lapsed
            case.regimen_works, case.months_failing = True, 0
            take_regimen(cohort, slot, SUPPRESSED, rules, stream)
            done += 1
    return done


@inline_kernel
def _can_suppress(cohort: Cohort, slot: Index, lapsed: bool) -> bool:
    case = cohort.cases[slot]
    return case.regimen_works if lapsed else not case.regimen_works and case.regimen + 1 < SALVAGE


@inline_kernel
def _excess(cohort: Cohort, group: int, first: int, last: int, share: float) -> int:
    """How many more are in some stages than their share allows; negative if too few."""
    if math.isnan(share):
        return 0
    wanted = int(share * count_between(cohort, group, ACUTE, SUPPRESSED) + 0.5)
    return count_between(cohort, group, first, last) - wanted


@inline_kernel
def _anyone(cohort: Cohort, group: int, first: int, last: int, stream: Stream) -> Index:
    """A case drawn evenly from some stages, which must hold one."""
    rank, stage = below(stream, count_between(cohort, group, first, last)), first
    while rank >= count(cohort, group, stage):
        rank -= count(cohort, group, stage)
        stage += 1
    return in_stage(cohort, group, stage, rank)
