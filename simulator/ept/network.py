"""Main and casual partnerships, and the record of past partners that partner therapy reads."""

from simulator.core.calendars import date, list_due
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.pools import move
from simulator.core.slots import ever_used, in_use
from simulator.core.streams import chance, steps_before
from simulator.ept.world import DEGREE_CLASSES, MOST_CASUAL, MOST_MAIN, World
from simulator.network import partnerships
from simulator.network.mixing import MOST_CLASSES, Mixing, draw_pairs
from simulator.network.pairing import may_pair, part
from simulator.network.partnerships import CASUAL, MAIN, ONE_TIME
from simulator.network.screening_programmes import note_new_partner


@lean_kernel
def renew_partnerships(world: World, week: int) -> None:
    store, due = world.partnerships, world.scratch.due
    for link in due[: list_due(store.ending, ever_used(store.slots), week, due)]:
        end_partnership(world, link, week)
    for kind in range(2):
        mixing, most = (world.main, MOST_MAIN) if kind == MAIN else (world.casual, MOST_CASUAL)
        _form_partnerships(world, mixing, kind, most, week)


@inline_kernel
def remember_contacts(world: World, week: int) -> None:
    for pair in world.scratch.pairs[: world.counts.contacts]:
        _remember(world, pair.first, pair.second, ONE_TIME, week)


@lean_kernel
def end_partnership(world: World, link: int, week: int) -> None:
    pair = world.partnerships.pairs[link]
    part(world, link, week)
    _remember(world, pair.first, pair.second, pair.kind, week - 1)
    sort_into_pool(world, pair.first)
    sort_into_pool(world, pair.second)


@lean_kernel
def sort_into_pool(world: World, number: int) -> None:
    """File a man under all that his chance of a new partner depends on."""
    man = world.men[number]
    degrees = man.degree[MAIN] * (MOST_CASUAL + 1) + man.degree[CASUAL]
    pool = man.age_band * MOST_CLASSES + man.quintile * DEGREE_CLASSES + degrees
    move(world.by_activity, number, pool)


@inline_kernel
def draw_ending(world: World, link: int, first_week: int) -> None:
    store = world.partnerships
    hazard = world.rules.ending_hazard[store.pairs[link].kind]
    store.ending[link] = date(first_week + steps_before(world.stream, hazard))


@inline_kernel
def _form_partnerships(world: World, mixing: Mixing, kind: int, most: int, week: int) -> None:
    men, stream, pairs = world.men, world.stream, world.scratch.pairs
    for pair in pairs[: draw_pairs(mixing, world.by_activity, in_use(world.slots), stream, pairs)]:
        first, second = pair.first, pair.second
        if may_pair(world, first, second, kind, most):
            link = partnerships.begin(world.partnerships, men, first, second, kind, week)
            draw_ending(world, link, week + 1)
            can_tell = men[first].diagnosed | men[second].diagnosed
            world.disclosed[link] = can_tell & chance(stream, world.rules.disclosure[kind])
            for number in (first, second):
                sort_into_pool(world, number)
                note_new_partner(world, number)


@inline_kernel
def _remember(world: World, first: int, second: int, kind: int, last_week: int) -> None:
    parting = world.partings[world.counts.partings % len(world.partings)]
    parting.first, parting.second, parting.kind, parting.last_week = first, second, kind, last_week
    world.counts.partings += 1
