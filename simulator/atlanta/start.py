"""Starting a run: from nothing, or from a saved state under new rules."""

from simulator.atlanta.behaviour import reassess_acts
from simulator.atlanta.demography import arrive, draw_death
from simulator.atlanta.hiv import (
    diagnose,
    draw_art_change,
    draw_hiv_test,
    infect_with_hiv,
    update_hiv_odds,
)
from simulator.atlanta.network import draw_ending, renew_partnerships
from simulator.atlanta.prep import draw_prep_stop
from simulator.atlanta.screening import schedule_screen
from simulator.atlanta.stis import infect_with_sti, redraw_stis
from simulator.atlanta.world import STAY, YEAR, World
from simulator.core.calendars import AT_ONCE
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.reference import by_reference
from simulator.core.slots import ever_used
from simulator.core.streams import below, chance
from simulator.network.roles import INSERTIVE, RECEPTIVE
from simulator.network.sti import INFECTIONS, URETHRA, carries, pathogen_of, site_of

_PAIRING_WEEKS = 4 * YEAR


@lean_kernel
def populate(whole_world: World, population: int) -> None:
    """Make week 0: men of all ages, in partnerships that begin now, some of them infected."""
    world = by_reference(whole_world)
    for _ in range(population):
        arrive(world, -below(world.stream, STAY), 0)
    for week in range(1 - _PAIRING_WEEKS, 1):
        renew_partnerships(world, week)
    for link in range(ever_used(world.partnerships.slots)):
        if world.partnerships.pairs[link].ongoing:
            world.partnerships.pairs[link].began = 0
            reassess_acts(world, link, 0)
    for number in range(population):
        man = world.men[number]
        man.last_sti_test = -below(world.stream, YEAR)  # or all would be screened in the same week
        if chance(world.stream, world.rules.initial_hiv[man.race]):
            _seed_hiv(world, number)
    for infection in range(INFECTIONS):
        _seed_sti(world, infection, population)


@lean_kernel
def redraw_future(whole_world: World, week: int) -> None:
    """Draw every event after `week` again. Waits are memoryless, so this biases nothing."""
    world = by_reference(whole_world)
    for number in range(ever_used(world.slots)):
        if world.men[number].alive:
            _redraw_man(world, number, week + 1)
    for link in range(ever_used(world.partnerships.slots)):
        if world.partnerships.pairs[link].ongoing:
            draw_ending(world, link, week + 1)
            reassess_acts(world, link, week + 1)


@inline_kernel
def _redraw_man(world: World, number: int, first_week: int) -> None:
    man = world.men[number]
    draw_death(world, number, first_week)
    if man.diagnosed:
        draw_art_change(world, number, first_week)
    else:
        draw_hiv_test(world, number, first_week)
    update_hiv_odds(world, number, first_week)
    if man.aids:
        world.calendars.hiv_course[number] = AT_ONCE
    redraw_stis(world, number, first_week)
    if man.on_prep:
        draw_prep_stop(world, number, first_week)
    schedule_screen(world, number)
    world.calendars.eligibility[number] = AT_ONCE


@inline_kernel
def _seed_hiv(world: World, number: int) -> None:
    """Chronic, diagnosed and untreated."""
    rules = world.rules
    shortest = int(rules.acute_rise_weeks + rules.acute_fall_weeks) + 1
    longest = max(min(rules.aids_onset_never_treated, -world.men[number].entered), shortest)
    infect_with_hiv(world, number, -shortest - below(world.stream, longest - shortest))
    diagnose(world, number, 0)
    draw_art_change(world, number, 1)


@inline_kernel
def _seed_sti(world: World, infection: int, population: int) -> None:
    """A set share of all men, among those who use the site and are free of the pathogen."""
    wanted = round(world.rules.initial_sti[infection] * population)
    pathogen, candidates, count = pathogen_of(infection), world.scratch.due, 0
    unexposed_role = RECEPTIVE if site_of(infection) == URETHRA else INSERTIVE
    for number in range(population):
        man = world.men[number]
        if man.role != unexposed_role and not carries(man.infections, pathogen):
            candidates[count] = number
            count += 1
    for index in range(count):
        if chance(world.stream, wanted / (count - index)):
            infect_with_sti(world, candidates[index], infection, 0)
            wanted -= 1
