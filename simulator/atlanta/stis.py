"""Gonorrhea and chlamydia once caught: symptoms, tests, treatment and clearance."""

from simulator.atlanta.world import World
from simulator.core.calendars import date, list_due
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.processor import lowest_bit, prefetch
from simulator.core.slots import ever_used
from simulator.core.streams import chance, rounded_at_random, steps_before
from simulator.network import sti
from simulator.network.partnerships import reassess_exposures
from simulator.network.sti import CT, DIAGNOSED, INFECTIONS, NG, SILENT, SYMPTOMATIC, URETHRA


@lean_kernel
def clear_and_treat(world: World, week: int) -> None:
    due = world.scratch.due
    count = list_due(world.calendars.sti, ever_used(world.slots), week, due)
    for number in due[:count]:
        prefetch(world.men, number)
        prefetch(world.sti_courses, number)
    for number in due[:count]:
        course = world.sti_courses[number]
        if sti.due_by(course.clears, week):
            _clear(world, number, week)
        if sti.due_by(course.treatment, week):
            _attend_with_symptoms(world, number, week)
            _treat(world, number, week)
        world.calendars.sti[number] = sti.next_event(course)


@lean_kernel
def infect_with_sti(world: World, number: int, infection: int, week: int) -> None:
    course, rules, pathogen = world.sti_courses[number], world.rules, sti.pathogen_of(infection)
    sti.acquire(
        course, infection, week, rounded_at_random(world.stream, rules.sti_duration[pathogen])
    )
    if chance(world.stream, rules.symptoms[infection]):
        course.stage[infection] = SYMPTOMATIC
        wait = steps_before(world.stream, rules.symptomatic_hazard[pathogen])
        course.treatment[infection] = date(week + 1 + wait)
    world.calendars.sti[number] = sti.next_event(course)
    set_infections(world, number, world.men[number].infections | (1 << infection))


@inline_kernel
def set_infections(world: World, number: int, mask: int) -> None:
    man = world.men[number]
    for pathogen in (NG, CT):
        change = int(sti.carries(mask, pathogen)) - int(sti.carries(man.infections, pathogen))
        world.counts.sti_carriers[pathogen] += change
    man.infections = mask
    reassess_exposures(world.partnerships, man)


@inline_kernel
def take_tests(world: World, number: int, mask: int, week: int) -> None:
    """A test for each infection in the mask, which leads to treatment if it finds it."""
    for infection in range(INFECTIONS):
        world.counts.sti_tests[infection] += (mask >> infection) & 1
    found = mask & world.men[number].infections
    while found:
        _diagnose(world, number, lowest_bit(found), week)
        found &= found - 1


@lean_kernel
def redraw_stis(world: World, number: int, first_week: int) -> None:
    """Draw again the clearance and treatment of every infection not yet treated."""
    course, rules = world.sti_courses[number], world.rules
    for infection in range(INFECTIONS):
        stage, pathogen = course.stage[infection], sti.pathogen_of(infection)
        if not SILENT <= stage <= DIAGNOSED:
            continue
        duration = rounded_at_random(world.stream, rules.sti_duration[pathogen])
        course.clears[infection] = date(course.since[infection] + duration)
        if stage != SILENT:
            hazard = rules.symptomatic_hazard[pathogen]
            if stage == DIAGNOSED:
                hazard = _diagnosed_hazard(world, number, pathogen)
            course.treatment[infection] = date(first_week + steps_before(world.stream, hazard))
    world.calendars.sti[number] = sti.next_event(course)


@lean_kernel
def _diagnose(world: World, number: int, infection: int, week: int) -> None:
    course = world.sti_courses[number]
    if sti.is_detectable(course, infection, week):
        hazard = _diagnosed_hazard(world, number, sti.pathogen_of(infection))
        treatment = min(course.treatment[infection], week + steps_before(world.stream, hazard))
        course.stage[infection], course.treatment[infection] = DIAGNOSED, treatment
        world.calendars.sti[number] = sti.next_event(course)


@inline_kernel
def _diagnosed_hazard(world: World, number: int, pathogen: int) -> float:
    if world.men[number].on_prep:
        return world.rules.prep_treatment_hazard
    return world.rules.diagnosed_hazard[pathogen]


@inline_kernel
def _clear(world: World, number: int, week: int) -> None:
    course = world.sti_courses[number]
    due = sti.due_by(course.clears, week)
    set_infections(world, number, world.men[number].infections & ~due)
    while due:
        sti.clear(course, lowest_bit(due))
        due &= due - 1


@inline_kernel
def _attend_with_symptoms(world: World, number: int, week: int) -> None:
    """He is tested at the site, and for the other pathogen too unless he lately has been.

    Only a test of the urethra for both restarts his screening interval.
    """
    course = world.sti_courses[number]
    tests_both = week - world.men[number].last_sti_test > world.rules.retest_interval
    due, tests = sti.due_by(course.treatment, week), 0
    while due:
        infection = lowest_bit(due)
        due &= due - 1
        if course.stage[infection] == SYMPTOMATIC:
            course.stage[infection] = DIAGNOSED
            tests |= sti.both_at(sti.site_of(infection)) if tests_both else 1 << infection
    if tests_both and tests & sti.both_at(URETHRA):
        world.men[number].last_sti_test = week
    take_tests(world, number, tests, week)


@inline_kernel
def _treat(world: World, number: int, week: int) -> None:
    course = world.sti_courses[number]
    while sti.due_by(course.treatment, week):
        infection = lowest_bit(sti.due_by(course.treatment, week))
        cure_week = week + rounded_at_random(world.stream, world.rules.treated_duration)
        sti.treat(course, sti.pathogen_of(infection), cure_week)
        world.men[number].last_indication = week
        world.counts.sti_treatments += 1
