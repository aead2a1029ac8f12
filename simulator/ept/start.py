"""Starting a run: from nothing, or from a saved state under new rules."""

from simulator.core.calendars import AT_ONCE
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.reference import by_reference
from simulator.core.slots import ever_used
from simulator.core.streams import below, chance
from simulator.ept.demography import arrive, draw_death
from simulator.ept.hiv import draw_care, infect_with_hiv, set_susceptibility
from simulator.ept.network import draw_ending, renew_partnerships
from simulator.ept.stis import exposed_sites, infect_with_sti, redraw_clearance
from simulator.ept.world import HOMOZYGOUS, STAY, World
from simulator.network.run import YEAR
from simulator.network.screening_programmes import schedule_screen
from simulator.network.sti import INFECTIONS

_PAIRING_WEEKS = 4 * YEAR


@lean_kernel
def populate(whole_world: World, population: int) -> None:
    """Make week 0: men of all ages, in partnerships, some of them infected."""
    world = by_reference(whole_world)
    for _ in range(population):
        arrive(world, -below(world.stream, STAY), 0)
    for week in range(1 - _PAIRING_WEEKS, 1):
        renew_partnerships(world, week)
    for number in range(population):
        # Or all would be screened in the same week.
        world.men[number].last_sti_test = -below(world.stream, YEAR)
        _seed_infections(world, number)


@lean_kernel
def redraw_future(whole_world: World, week: int) -> None:
    """Draw every event after `week` again. Waits are memoryless, so this biases nothing."""
    world = by_reference(whole_world)
    for number in range(ever_used(world.slots)):
        man = world.men[number]
        if not man.alive:
            continue
        if man.hiv:
            draw_care(world, number, week + 1)
        else:
            set_susceptibility(man, world.rules)
        if not (man.hiv and world.hiv_cases[number].aids):
            draw_death(world, number, week + 1)
        redraw_clearance(world, number, week)
        schedule_screen(world, number)
        world.calendars.eligibility[number] = AT_ONCE
    store = world.partnerships
    for link in range(ever_used(store.slots)):
        if store.pairs[link].ongoing:
            draw_ending(world, link, week + 1)
            store.exposure[link] = AT_ONCE


@inline_kernel
def _seed_infections(world: World, number: int) -> None:
    """HIV is seeded undiagnosed, and at a time since he entered that is too short for AIDS."""
    man, rules, stream = world.men[number], world.rules, world.stream
    if man.ccr5 != HOMOZYGOUS and chance(stream, rules.initial_hiv):
        weeks = below(stream, min(rules.aids_onset_untreated, 1 - man.entered))
        infect_with_hiv(world, number, -weeks)
        draw_care(world, number, 1)
    for infection in range(INFECTIONS):
        is_exposed = (exposed_sites(man.role) >> infection) & 1
        if is_exposed and chance(stream, rules.initial_sti[infection]):
            infect_with_sti(world, number, infection, 0)
