"""Screening for gonorrhea and chlamydia: yearly, for men at high risk, and on PrEP.

Each week, men are enrolled or let go at random until each programme covers its share of the men
eligible for it, by diagnosed HIV status. An enrolled man is screened whenever the programme's
interval has passed since he was last tested for both pathogens.
"""

import numpy as np

from simulator.atlanta.stis import take_tests
from simulator.atlanta.world import (
    ACTIVE,
    HIGH_RISK,
    INACTIVE,
    SCREENING_POOLS,
    UNSCREENED,
    World,
)
from simulator.calendars import AT_ONCE, NEVER, date, list_due
from simulator.jit import inline_kernel, lean_kernel
from simulator.pools import NO_POOL, member, move
from simulator.processor import prefetch
from simulator.slots import Index, ever_used
from simulator.sti import RECTUM, URETHRA, both_at
from simulator.streams import below, chance

# A man's pool is the sum of his programme, of _AT_HIGH_RISK if he is, and of _DIAGNOSED if he is.
_UNENROLLED, _YEARLY, _FREQUENT = 0, 1, 2
_AT_HIGH_RISK = 4
_DIAGNOSED = SCREENING_POOLS // 2


@lean_kernel
def screen(world: World, week: int) -> None:
    due, men = world.scratch.due, ever_used(world.slots)
    count = list_due(world.calendars.eligibility, men, week, due)
    for number in due[:count]:
        prefetch(world.men, number)
        prefetch(world.by_screening.place, number)
    for number in due[:count]:
        _review_eligibility(world, number, week)
    for diagnosed in range(2):
        _fill_high_risk_programme(world, diagnosed)
        _fill_yearly_programme(world, diagnosed)
    count = list_due(world.calendars.screen, men, week, due)
    for number in due[:count]:
        prefetch(world.men, number)
    for number in due[:count]:
        schedule_screen(world, number)  # a test with symptoms may have put it off
        if world.calendars.screen[number] <= week:
            _take_screen(world, number, week)


@inline_kernel
def note_new_partner(world: World, number: int) -> None:
    if world.men[number].eligibility < world.rules.top_eligibility:
        world.calendars.eligibility[number] = AT_ONCE


@inline_kernel
def note_parting(world: World, number: int, week: int) -> None:
    man, calendar = world.men[number], world.calendars.eligibility
    calendar[number] = min(calendar[number], _eligible_until(man, world.rules, man.eligibility) + 1)


@inline_kernel
def schedule_screen(world: World, number: int) -> None:
    man, rules = world.men[number], world.rules
    if man.on_prep:
        week = world.prep_use[number].screened + rules.prep_screening_interval
    else:
        week = man.last_sti_test + rules.screening_interval[_programme(man)]
    world.calendars.screen[number] = date(week)


@inline_kernel
def _programme(man: np.record) -> int:
    return man.screening_pool % _AT_HIGH_RISK


@inline_kernel
def _eligible_until(man: np.record, rules: np.record, eligibility: int) -> int:
    """The last week in which his look-back holds one partner, or two, if he meets nobody new."""
    if man.partners >= eligibility:
        return NEVER
    parting = man.last_parting if man.partners == eligibility - 1 else man.previous_parting
    lookback = rules.active_lookback if eligibility == ACTIVE else rules.high_risk_lookback
    return parting + lookback - 1


@inline_kernel
def _review_eligibility(world: World, number: int, week: int) -> None:
    man, rules = world.men[number], world.rules
    eligibility = rules.top_eligibility
    while _eligible_until(man, rules, eligibility) < week:
        eligibility -= 1
    man.eligibility = eligibility
    world.calendars.eligibility[number] = date(_eligible_until(man, rules, eligibility) + 1)
    if eligibility == INACTIVE or man.on_prep:
        pool = UNSCREENED
    elif eligibility == HIGH_RISK:
        pool = man.diagnosed * _DIAGNOSED + _AT_HIGH_RISK + _programme(man)
    else:
        pool = man.diagnosed * _DIAGNOSED + (_programme(man) == _YEARLY)
    if pool != man.screening_pool:
        _file(world, number, pool)


@lean_kernel
def _file(world: World, number: int, pool: int) -> None:
    move(world.by_screening, number, NO_POOL if pool == UNSCREENED else pool)
    world.men[number].screening_pool = pool
    schedule_screen(world, number)


@inline_kernel
def _fill_high_risk_programme(world: World, diagnosed: int) -> None:
    size, unenrolled = world.by_screening.size, diagnosed * _DIAGNOSED + _AT_HIGH_RISK
    yearly, enrolled = unenrolled + _YEARLY, unenrolled + _FREQUENT
    eligible = size[unenrolled] + size[yearly] + size[enrolled]
    wanted = round(world.rules.high_risk_coverage[diagnosed] * eligible) - np.int64(size[enrolled])
    for _ in range(wanted):
        _file(world, _draw_from(world, unenrolled, yearly), enrolled)
    for _ in range(-wanted):
        number = member(world.by_screening, enrolled, below(world.stream, size[enrolled]))
        _file(world, number, unenrolled)


@inline_kernel
def _fill_yearly_programme(world: World, diagnosed: int) -> None:
    """Men in the high-risk programme are not counted as eligible."""
    size, low = world.by_screening.size, diagnosed * _DIAGNOSED
    high = low + _AT_HIGH_RISK
    enrolled = np.int64(size[low + _YEARLY] + size[high + _YEARLY])
    eligible = enrolled + size[low] + size[high]
    wanted = round(world.rules.yearly_coverage[diagnosed] * eligible) - enrolled
    source, step = (_UNENROLLED, _YEARLY) if wanted > 0 else (_YEARLY, -_YEARLY)
    for _ in range(abs(wanted)):
        number = _draw_from(world, low + source, high + source)
        _file(world, number, world.men[number].screening_pool + step)


@inline_kernel
def _draw_from(world: World, pool: int, other_pool: int) -> Index:
    pools = world.by_screening
    rank = below(world.stream, pools.size[pool] + pools.size[other_pool])
    if rank < pools.size[pool]:
        return member(pools, pool, rank)
    return member(pools, other_pool, rank - pools.size[pool])


@inline_kernel
def _take_screen(world: World, number: int, week: int) -> None:
    man = world.men[number]
    rectal = man.on_prep | chance(world.stream, world.rules.rectal_share[np.uint8(man.diagnosed)])
    take_tests(world, number, both_at(URETHRA) | (rectal * both_at(RECTUM)), week)
    man.last_sti_test = week
    if man.on_prep:
        world.prep_use[number].screened = week
    world.counts.sti_screens += 1
    schedule_screen(world, number)
