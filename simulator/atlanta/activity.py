"""When a man last had sex, which decides whether he is offered yearly screening.

Most acts are never played out, so a partnership counts as an act in each of its weeks, unless
either man has stopped sex in late AIDS.
"""

import numpy as np

from simulator.atlanta.world import World
from simulator.core.calendars import AT_ONCE, LAST_WEEK, NEVER, date
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.network.viral_load import viral_load


@inline_kernel
def have_sex(world: World, first: int, second: int) -> bool:
    return not (has_stopped_sex(world, first) or has_stopped_sex(world, second))


@inline_kernel
def has_stopped_sex(world: World, number: int) -> bool:
    return world.men[number].aids and world.hiv_cases[number].stopped_sex


@inline_kernel
def note_sex(world: World, first: int, second: int, week: int) -> None:
    if have_sex(world, first, second):
        world.last_sex[first] = world.last_sex[second] = week


@lean_kernel
def note_contacts(world: World, week: int) -> None:
    for pair in world.scratch.pairs[: world.counts.contacts]:
        note_sex(world, pair.first, pair.second, week)


@inline_kernel
def active_until(world: World, number: int) -> int:
    """The last week in which his look-back holds an act, if nothing changes."""
    man = world.men[number]
    for position in range(man.partners):
        pair = world.partnerships.pairs[man.links[position]]
        if have_sex(world, pair.first, pair.second):
            return NEVER
    return world.last_sex[number] + world.rules.active_lookback - 1


@inline_kernel
def schedule_review(world: World, number: int) -> None:
    calendar = world.calendars.eligibility
    calendar[number] = min(calendar[number], date(active_until(world, number) + 1))


@lean_kernel
def stop_or_resume_sex(world: World, number: int, week: int) -> int:
    """For a man with AIDS. Returns the week in which his viral load next crosses the limit."""
    man, case, rules = world.men[number], world.hiv_cases[number], world.rules
    is_too_ill = _is_too_ill(case, rules, week)
    if is_too_ill != case.stopped_sex:
        for position in range(man.partners):
            pair = world.partnerships.pairs[man.links[position]]
            note_sex(world, pair.first, pair.second, week - 1)
            world.calendars.eligibility[pair.first] = AT_ONCE
            world.calendars.eligibility[pair.second] = AT_ONCE
        case.stopped_sex = is_too_ill
    # His load moves one way until his treatment changes.
    if _is_too_ill(case, rules, LAST_WEEK) == is_too_ill:
        return NEVER
    while _is_too_ill(case, rules, week) == is_too_ill:
        week += 1
    return week


@inline_kernel
def _is_too_ill(case: np.record, rules: np.record, week: int) -> bool:
    return viral_load(case, rules, week) >= rules.load_stopping_acts
