"""Who is in which programme of screening for gonorrhea and chlamydia, and when he is next due.

Each week, men are enrolled or let go at random until each programme covers its share of the men
eligible for it, by diagnosed HIV status. An enrolled man is screened whenever the programme's
interval has passed since he was last tested for both pathogens.

`world` is either network model's. Its rules hold those of `screening_rules`.
"""

import math
from typing import Any

import numpy as np

from simulator.core.calendars import AT_ONCE, LONG_AGO, NEVER, date, list_due
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.parameter_kinds import Values, by
from simulator.core.pools import NO_POOL, member, move
from simulator.core.processor import prefetch
from simulator.core.slots import Index, ever_used
from simulator.core.streams import below

HIV_STATUS = ("negative", "positive")  # as diagnosed
INACTIVE, ACTIVE, HIGH_RISK = 0, 1, 2  # which screening a man is eligible for
SCREENING_POOLS = 16
UNSCREENED = SCREENING_POOLS  # in place of a pool

# A man's pool is the sum of his programme, of _AT_HIGH_RISK if he is, and of _DIAGNOSED if he is.
_UNENROLLED, _YEARLY, _FREQUENT = 0, 1, 2
_AT_HIGH_RISK = 4
_DIAGNOSED = SCREENING_POOLS // 2


def screening_rules(values: Values) -> dict[str, Any]:
    intervals = values["yearly_screening_interval"], values["high_risk_screening_interval"]
    high_risk_coverage = by(values, "high_risk_screening_hiv", HIV_STATUS)
    return {
        "active_lookback": math.ceil(values["active_lookback"]),
        "high_risk_lookback": math.ceil(values["high_risk_lookback"]),
        "screening_interval": [NEVER - LONG_AGO, *map(math.ceil, intervals)],  # by programme
        "yearly_coverage": by(values, "yearly_screening_hiv", HIV_STATUS),
        "high_risk_coverage": high_risk_coverage,
        "top_eligibility": HIGH_RISK if high_risk_coverage.any() else ACTIVE,
    }


@inline_kernel
def begin_unscreened(man: np.record) -> None:
    """For a man who has had no partner and no test."""
    man.eligibility, man.screening_pool = INACTIVE, UNSCREENED
    man.last_parting = man.previous_parting = man.last_sti_test = LONG_AGO


@inline_kernel
def list_reviews(world: Any, week: int) -> int:
    """Write to scratch.due the men whose eligibility may have changed; return how many."""
    due = world.scratch.due
    count = list_due(world.calendars.eligibility, ever_used(world.slots), week, due)
    for number in due[:count]:
        prefetch(world.men, number)
        prefetch(world.by_screening.place, number)
    return count


@inline_kernel
def fill_programmes(world: Any) -> None:
    for diagnosed in range(2):
        _fill_high_risk_programme(world, diagnosed)
        _fill_yearly_programme(world, diagnosed)


@inline_kernel
def note_new_partner(world: Any, number: int) -> None:
    if world.men[number].eligibility < world.rules.top_eligibility:
        world.calendars.eligibility[number] = AT_ONCE


@inline_kernel
def note_parting(world: Any, number: int, week: int) -> None:
    man, calendar = world.men[number], world.calendars.eligibility
    calendar[number] = min(calendar[number], partnered_until(man, world.rules, man.eligibility) + 1)


@inline_kernel
def schedule_screen(world: Any, number: int) -> None:
    man = world.men[number]
    week = man.last_sti_test + world.rules.screening_interval[_programme(man)]
    world.calendars.screen[number] = date(week)


@inline_kernel
def _programme(man: np.record) -> int:
    return man.screening_pool % _AT_HIGH_RISK


@inline_kernel
def partnered_until(man: np.record, rules: np.record, eligibility: int) -> int:
    """The last week in which his look-back holds one partner, or two, if he meets nobody new."""
    if man.partners >= eligibility:
        return NEVER
    parting = man.last_parting if man.partners == eligibility - 1 else man.previous_parting
    lookback = rules.active_lookback if eligibility == ACTIVE else rules.high_risk_lookback
    return parting + lookback - 1


@inline_kernel
def review_eligibility(world: Any, number: int, week: int, active_until: int, exempt: bool) -> None:
    """An exempt man is in no programme, and counts towards no coverage."""
    man, rules = world.men[number], world.rules
    eligibility, until = (ACTIVE, active_until) if active_until >= week else (INACTIVE, NEVER)
    if rules.top_eligibility == HIGH_RISK and partnered_until(man, rules, HIGH_RISK) >= week:
        eligibility, until = HIGH_RISK, partnered_until(man, rules, HIGH_RISK)
    man.eligibility = eligibility
    world.calendars.eligibility[number] = date(until + 1)
    if eligibility == INACTIVE or exempt:
        pool = UNSCREENED
    elif eligibility == HIGH_RISK:
        pool = man.diagnosed * _DIAGNOSED + _AT_HIGH_RISK + _programme(man)
    else:
        pool = man.diagnosed * _DIAGNOSED + (_programme(man) == _YEARLY)
    if pool != man.screening_pool:
        _file(world, number, pool)


@lean_kernel
def _file(world: Any, number: int, pool: int) -> None:
    move(world.by_screening, number, NO_POOL if pool == UNSCREENED else pool)
    world.men[number].screening_pool = pool
    schedule_screen(world, number)


@inline_kernel
def _fill_high_risk_programme(world: Any, diagnosed: int) -> None:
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
def _fill_yearly_programme(world: Any, diagnosed: int) -> None:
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
def _draw_from(world: Any, pool: int, other_pool: int) -> Index:
    pools = world.by_screening
    rank = below(world.stream, pools.size[pool] + pools.size[other_pool])
    if rank < pools.size[pool]:
        return member(pools, pool, rank)
    return member(pools, other_pool, rank - pools.size[pool])
