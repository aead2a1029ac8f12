"""Arrivals at 15, ageing, death, and exit at 65."""

import math

import numpy as np

from simulator.atlanta.behaviour import reassess_acts
from simulator.atlanta.hiv import draw_hiv_test, update_hiv_odds
from simulator.atlanta.network import draw_ending, end_partnership, fetch_man, sort_into_pools
from simulator.atlanta.stis import set_infections
from simulator.atlanta.world import AGE_GROUP_WEEKS, NEVER_ON_PREP, QUINTILES, STAY, YEAR, World
from simulator.core.calendars import LONG_AGO, NEVER, date, list_due
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.pools import NO_POOL, move
from simulator.core.slots import ever_used, give_back, take
from simulator.core.streams import below, category, chance, poisson, steps_before, uniform
from simulator.network.mortality import age_at_exit
from simulator.network.roles import insertivity
from simulator.network.screening_programmes import begin_unscreened
from simulator.network.sti import INFECTIONS, clear

_MORTALITY_BAND_WEEKS = 5 * YEAR


@lean_kernel
def age_and_replace(world: World, week: int) -> None:
    due = world.scratch.due
    count = list_due(world.calendars.life, ever_used(world.slots), week, due)
    for number in due[:count]:
        fetch_man(world, number)
    for number in due[:count]:
        if world.men[number].dies <= week:
            _count_death(world, world.men[number], week)
            _depart(world, number, week)
        else:
            _enter_next_age_group(world, number, week)
    for _ in range(poisson(world.stream, world.rules.arrivals_a_week)):
        arrive(world, week, week)


@lean_kernel
def arrive(world: World, entered: int, week: int) -> int:
    """Add a man, uninfected and single, whose 15th birthday was in week `entered`."""
    rules, stream = world.rules, world.stream
    number = take(world.slots)
    man, course = world.men[number], world.sti_courses[number]
    man.alive, man.entered, man.age_group = True, entered, (week - entered) // AGE_GROUP_WEEKS
    man.race = category(stream, rules.race_shares)
    man.role = category(stream, rules.role_shares)
    man.insertivity = insertivity(man.role, uniform(stream))
    man.quintile = below(stream, QUINTILES)
    man.circumcised = chance(stream, rules.circumcised[man.race])
    man.adherence = NEVER_ON_PREP
    man.hiv = man.aids = man.diagnosed = man.on_prep = False
    begin_unscreened(man)
    man.last_negative_test = man.last_indication = world.last_sex[number] = LONG_AGO
    for infection in range(INFECTIONS):
        clear(course, infection)
    world.counts.hiv_negative[man.race] += 1
    update_hiv_odds(world, number, week)
    sort_into_pools(world, number)
    draw_death(world, number, week + 1)
    draw_hiv_test(world, number, week)
    return number


@lean_kernel
def draw_death(world: World, number: int, first_week: int) -> None:
    """Draw when he leaves, in `first_week` or later, from mortality by age and from AIDS."""
    man = world.men[number]
    hazards = world.rules.death_hazard[man.race]
    age = age_at_exit(world.stream, hazards, _MORTALITY_BAND_WEEKS, first_week - man.entered)
    man.dies = date(man.entered + age)
    if man.aids:
        weeks = steps_before(world.stream, world.rules.aids_death_hazard)
        man.dies = min(man.dies, first_week + weeks)
    _schedule(world, number)


@inline_kernel
def _schedule(world: World, number: int) -> None:
    man = world.men[number]
    next_age_group = man.entered + (man.age_group + 1) * AGE_GROUP_WEEKS
    world.calendars.life[number] = min(man.dies, next_age_group)


@inline_kernel
def _enter_next_age_group(world: World, number: int, week: int) -> None:
    man = world.men[number]
    man.age_group += 1
    sort_into_pools(world, number)
    for position in range(man.partners):
        draw_ending(world, man.links[position], week)
        reassess_acts(world, man.links[position], week)
    _schedule(world, number)


@inline_kernel
def _count_death(world: World, man: np.record, week: int) -> None:
    """Exit at 65 is no death. With AIDS, the cause is drawn from the two risks of that week."""
    age, rules = week - man.entered, world.rules
    if age < STAY:
        world.counts.deaths += 1
        if man.aids:
            any_cause = rules.death_hazard[man.race, age // _MORTALITY_BAND_WEEKS]
            any_cause += rules.aids_death_hazard
            share = math.expm1(-rules.aids_death_hazard) / math.expm1(-any_cause)
            world.counts.aids_deaths += chance(world.stream, share)


@lean_kernel
def _depart(world: World, number: int, week: int) -> None:
    man, calendars = world.men[number], world.calendars
    while man.partners:
        end_partnership(world, man.links[0], week)
    set_infections(world, number, 0)
    world.counts.hiv_negative[man.race] -= not man.hiv
    world.counts.on_prep -= man.on_prep
    world.counts.men_on_art -= man.hiv and world.hiv_cases[number].on_art
    man.alive = False
    move(world.by_degree, number, NO_POOL)
    move(world.by_risk, number, NO_POOL)
    move(world.by_screening, number, NO_POOL)
    calendars.life[number] = calendars.hiv_test[number] = calendars.hiv_course[number] = NEVER
    calendars.sti[number] = calendars.eligibility[number] = calendars.screen[number] = NEVER
    calendars.prep[number] = NEVER
    give_back(world.slots, number)
