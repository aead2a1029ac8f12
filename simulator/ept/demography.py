"""Arrivals at 18, ageing, death, and exit at 40."""

from simulator.core.calendars import NEVER, date, list_due
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.pools import NO_POOL, move
from simulator.core.slots import ever_used, give_back, take
from simulator.core.streams import below, category, chance, poisson, uniform
from simulator.ept.hiv import set_susceptibility
from simulator.ept.network import end_partnership, sort_into_pool
from simulator.ept.stis import set_infections
from simulator.ept.world import AGE_BAND_WEEKS, QUINTILES, World
from simulator.network.mortality import age_at_exit
from simulator.network.roles import insertivity
from simulator.network.run import YEAR
from simulator.network.screening_programmes import begin_unscreened
from simulator.network.sti import INFECTIONS, clear


@lean_kernel
def age_and_replace(world: World, week: int) -> None:
    due = world.scratch.due
    for number in due[: list_due(world.calendars.life, ever_used(world.slots), week, due)]:
        if world.men[number].dies <= week:
            _depart(world, number, week)
        else:
            world.men[number].age_band += 1
            sort_into_pool(world, number)
            _schedule(world, number)
    for _ in range(poisson(world.stream, world.rules.arrivals_a_week)):
        arrive(world, week, week)


@lean_kernel
def arrive(world: World, entered: int, week: int) -> int:
    """Add a man, uninfected and single, whose 18th birthday was in week `entered`."""
    rules, stream = world.rules, world.stream
    number = take(world.slots)
    man = world.men[number]
    man.alive, man.entered, man.age_band = True, entered, (week - entered) // AGE_BAND_WEEKS
    man.role = category(stream, rules.role_shares)
    man.insertivity = insertivity(man.role, uniform(stream))
    man.quintile = below(stream, QUINTILES)
    man.circumcised = chance(stream, rules.circumcised)
    man.ccr5 = category(stream, rules.ccr5_shares)
    man.care_path = category(stream, rules.care_shares)
    world.condom_habits[number] = category(stream, rules.condom_habit_shares)
    man.hiv = man.diagnosed = world.had_offer[number] = False
    man.doses = 0
    begin_unscreened(man)
    for infection in range(INFECTIONS):
        clear(world.sti_courses[number], infection)
    world.counts.hiv_negative += 1
    set_susceptibility(man, rules)
    sort_into_pool(world, number)
    draw_death(world, number, week + 1)
    return number


@lean_kernel
def draw_death(world: World, number: int, first_week: int) -> None:
    """Draw when he leaves, in `first_week` or later, unless AIDS takes him first."""
    man = world.men[number]
    age = age_at_exit(world.stream, world.rules.death_hazard, YEAR, first_week - man.entered)
    man.dies = date(man.entered + age)
    _schedule(world, number)


@inline_kernel
def _schedule(world: World, number: int) -> None:
    man = world.men[number]
    world.calendars.life[number] = min(man.dies, man.entered + (man.age_band + 1) * AGE_BAND_WEEKS)


@inline_kernel
def _depart(world: World, number: int, week: int) -> None:
    man, calendars = world.men[number], world.calendars
    while man.partners:
        end_partnership(world, man.links[0], week)
    set_infections(world, number, 0)
    world.counts.hiv_negative -= not man.hiv
    man.alive = False
    move(world.by_activity, number, NO_POOL)
    move(world.by_screening, number, NO_POOL)
    calendars.life[number] = calendars.hiv_course[number] = calendars.sti[number] = NEVER
    calendars.eligibility[number] = calendars.screen[number] = NEVER
    give_back(world.slots, number)
