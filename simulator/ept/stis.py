"""Gonorrhea and chlamydia once caught: symptoms, screening, treatment and clearance."""

from simulator.core.calendars import NEVER, date, list_due
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.slots import ever_used
from simulator.core.streams import chance, steps_before
from simulator.ept.partner_therapy import note_index_patient
from simulator.ept.world import World
from simulator.network import sti
from simulator.network.partnerships import reassess_exposures
from simulator.network.roles import INSERTIVE, RECEPTIVE
from simulator.network.screening_programmes import (
    ACTIVE,
    fill_programmes,
    list_reviews,
    partnered_until,
    review_eligibility,
    schedule_screen,
)
from simulator.network.sti import (
    DIAGNOSED,
    INFECTIONS,
    RECTUM,
    SILENT,
    SYMPTOMATIC,
    TREATED,
    URETHRA,
)


@lean_kernel
def screen(world: World, week: int) -> None:
    due = world.scratch.due
    for number in due[: list_reviews(world, week)]:
        active_until = partnered_until(world.men[number], world.rules, ACTIVE)
        review_eligibility(world, number, week, active_until, False)
    fill_programmes(world)
    for number in due[: list_due(world.calendars.screen, ever_used(world.slots), week, due)]:
        _take_screen(world, number, week)
        world.counts.sti_screens += 1


@lean_kernel
def clear_and_treat(world: World, week: int) -> None:
    due = world.scratch.due
    for number in due[: list_due(world.calendars.sti, ever_used(world.slots), week, due)]:
        _clear(world, number, week)
        _attend_with_symptoms(world, number, week)
        _treat(world, number, week)
        world.calendars.sti[number] = sti.next_event(world.sti_courses[number])


@lean_kernel
def infect_with_sti(world: World, number: int, infection: int, week: int) -> None:
    """Whether he will have symptoms and act on them is settled at once.

    A misdirected transmission to a site that has it begins it again, unless he is being treated.
    """
    course, rules = world.sti_courses[number], world.rules
    if course.stage[infection] == TREATED:
        return
    sti.acquire(course, infection, week, _weeks_to_clear(world, infection))
    course.treatment[infection] = NEVER
    if chance(world.stream, rules.symptoms[infection]):
        course.stage[infection] = SYMPTOMATIC
        if chance(world.stream, rules.seeks_care[sti.pathogen_of(infection)]):
            course.treatment[infection] = week + 1
    _bring_forward(world, number)
    set_infections(world, number, world.men[number].infections | (1 << infection))


@lean_kernel
def set_infections(world: World, number: int, mask: int) -> None:
    man = world.men[number]
    for infection in range(INFECTIONS):
        change = ((mask >> infection) & 1) - ((man.infections >> infection) & 1)
        world.counts.infected_sites[infection] += change
    man.infections = mask
    reassess_exposures(world.partnerships, man)


@inline_kernel
def redraw_clearance(world: World, number: int, week: int) -> None:
    course = world.sti_courses[number]
    for infection in range(INFECTIONS):
        if SILENT <= course.stage[infection] <= DIAGNOSED:
            course.clears[infection] = date(week + _weeks_to_clear(world, infection))
    _bring_forward(world, number)


@inline_kernel
def exposed_sites(role: int) -> int:
    """The mask of the infections that a man of this role is exposed to."""
    return (role != RECEPTIVE) * sti.both_at(URETHRA) | (role != INSERTIVE) * sti.both_at(RECTUM)


@inline_kernel
def _weeks_to_clear(world: World, infection: int) -> int:
    """Geometric, from 1."""
    return 1 + steps_before(world.stream, world.rules.clearance_hazard[sti.pathogen_of(infection)])


@inline_kernel
def _bring_forward(world: World, number: int) -> None:
    """The calendar may already hold an earlier date, for a partner's dose."""
    calendar = world.calendars.sti
    calendar[number] = min(calendar[number], sti.next_event(world.sti_courses[number]))


@lean_kernel
def _take_screen(world: World, number: int, week: int) -> None:
    """For both pathogens, at the sites that his role exposes. Symptoms that he has chosen to live
    with are not treated through it.
    """
    man, course = world.men[number], world.sti_courses[number]
    for infection in range(INFECTIONS):
        if (
            (exposed_sites(man.role) >> infection) & 1
            and course.stage[infection] == SILENT
            and course.since[infection] < week
            and chance(world.stream, world.rules.treatment_diagnosed)
        ):
            course.treatment[infection] = world.calendars.sti[number] = week
    _restart_interval(world, number, week)


@inline_kernel
def _restart_interval(world: World, number: int, week: int) -> None:
    world.men[number].last_sti_test = week
    schedule_screen(world, number)


@inline_kernel
def _clear(world: World, number: int, week: int) -> None:
    course = world.sti_courses[number]
    cleared = sti.due_by(course.clears, week)
    if cleared:
        set_infections(world, number, world.men[number].infections & ~cleared)
        world.had_offer[number] = False
    for infection in range(INFECTIONS):
        if (cleared >> infection) & 1:
            sti.clear(course, infection)


@inline_kernel
def _attend_with_symptoms(world: World, number: int, week: int) -> None:
    """The test for the other pathogen skips a man who has it undiagnosed, so it finds nothing.

    For any other man, it restarts the screening interval.
    """
    course, attends = world.sti_courses[number], False
    for infection in range(INFECTIONS):
        if course.stage[infection] == SYMPTOMATIC and course.treatment[infection] <= week:
            course.stage[infection], attends = DIAGNOSED, True
    if not attends:
        return
    found, infections = sti.due_by(course.treatment, week), world.men[number].infections
    for pathogen in range(2):
        if sti.carries(infections, pathogen) and not sti.carries(found, pathogen):
            return
    _restart_interval(world, number, week)


@inline_kernel
def _treat(world: World, number: int, week: int) -> None:
    """His own treatment, which makes him an index patient; or a partner's dose, which does not."""
    man, course, treated = world.men[number], world.sti_courses[number], 0
    for pathogen in range(2):
        is_found = sti.carries(sti.due_by(course.treatment, week), pathogen)
        has_dose = (man.doses >> pathogen) & 1 != 0
        if is_found or (has_dose and chance(world.stream, world.rules.success[pathogen])):
            sti.treat(course, pathogen, week + 1)
        treated |= is_found << pathogen
        world.counts.sti_treatments += is_found
    man.doses = 0
    if treated:
        note_index_patient(world, number, treated, week)
