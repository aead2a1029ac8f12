"""Main and casual partnerships, and the pools from which all partners are drawn."""

from simulator.atlanta.activity import note_sex, schedule_review
from simulator.atlanta.behaviour import reassess_acts
from simulator.atlanta.world import AGE_GROUP_COUNT, MOST_CASUAL, MOST_MAIN, World
from simulator.core.calendars import date, list_due
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.pools import move
from simulator.core.processor import choose, prefetch
from simulator.core.slots import ever_used, in_use
from simulator.core.streams import steps_before
from simulator.network import partnerships
from simulator.network.mixing import MOST_CLASSES, Mixing, draw_pairs
from simulator.network.pairing import may_pair, part
from simulator.network.partnerships import CASUAL, MAIN
from simulator.network.screening_programmes import note_new_partner

_MIXED_AGES = AGE_GROUP_COUNT


@lean_kernel
def renew_partnerships(world: World, week: int) -> None:
    store, due = world.partnerships, world.scratch.due
    count = list_due(store.ending, ever_used(store.slots), week, due)
    for link in due[:count]:
        fetch_man(world, store.pairs[link].first)
        fetch_man(world, store.pairs[link].second)
    for link in due[:count]:
        end_partnership(world, link, week)
    _form_partnerships(world, world.main, MAIN, MOST_MAIN, week)
    _form_partnerships(world, world.casual, CASUAL, MOST_CASUAL, week)


@lean_kernel
def end_partnership(world: World, link: int, week: int) -> None:
    pair = world.partnerships.pairs[link]
    part(world, link, week)
    note_sex(world, pair.first, pair.second, week - 1)
    for number in (pair.first, pair.second):
        schedule_review(world, number)
        sort_into_pools(world, number)


@lean_kernel
def sort_into_pools(world: World, number: int) -> None:
    """File a man under all that his chance of a new partner depends on."""
    man = world.men[number]
    group = (man.race * AGE_GROUP_COUNT + man.age_group) * MOST_CLASSES
    degrees = man.degree[MAIN] * (MOST_CASUAL + 1) + man.degree[CASUAL]
    move(world.by_degree, number, group + degrees)
    move(world.by_risk, number, group + man.quintile * 4 + min(man.partners, 3))


@lean_kernel
def draw_ending(world: World, link: int, first_week: int) -> None:
    """Draw its end, in `first_week` or later, at the hazard for the two men's present ages."""
    store = world.partnerships
    pair = store.pairs[link]
    group, other = world.men[pair.first].age_group, world.men[pair.second].age_group
    hazard = world.rules.ending_hazard[pair.kind, choose(group == other, group, _MIXED_AGES)]
    store.ending[link] = date(first_week + steps_before(world.stream, hazard))


@lean_kernel
def _form_partnerships(world: World, mixing: Mixing, kind: int, most: int, week: int) -> None:
    men, store, pairs = world.men, world.partnerships, world.scratch.pairs
    count = draw_pairs(mixing, world.by_degree, in_use(world.slots), world.stream, pairs)
    for pair in pairs[:count]:
        fetch_man(world, pair.first)
        fetch_man(world, pair.second)
    for pair in pairs[:count]:
        first, second = pair.first, pair.second
        if may_pair(world, first, second, kind, most):
            link = partnerships.begin(store, men, first, second, kind, week)
            draw_ending(world, link, week + 1)
            reassess_acts(world, link, week)
            for number in (first, second):
                sort_into_pools(world, number)
                note_new_partner(world, number)


@inline_kernel
def fetch_man(world: World, number: int) -> None:
    prefetch(world.men, number)
    prefetch(world.by_degree.place, number)
    prefetch(world.by_risk.place, number)
