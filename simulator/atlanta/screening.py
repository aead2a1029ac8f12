"""Screening for gonorrhea and chlamydia: on PrEP, or in a screening programme."""

import numpy as np

from simulator.atlanta.activity import active_until
from simulator.atlanta.stis import take_tests
from simulator.atlanta.world import World
from simulator.core.calendars import date, list_due
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.processor import prefetch
from simulator.core.slots import ever_used
from simulator.core.streams import chance
from simulator.network import screening_programmes as programmes
from simulator.network.sti import CT, NG, RECTUM, URETHRA, both_at, infection_at


@lean_kernel
def screen(world: World, week: int) -> None:
    due = world.scratch.due
    for number in due[: programmes.list_reviews(world, week)]:
        on_prep = world.men[number].on_prep
        programmes.review_eligibility(world, number, week, active_until(world, number), on_prep)
        if on_prep:
            schedule_screen(world, number)  # leaving a programme has wiped his date
    programmes.fill_programmes(world)
    count = list_due(world.calendars.screen, ever_used(world.slots), week, due)
    for number in due[:count]:
        prefetch(world.men, number)
    for number in due[:count]:
        schedule_screen(world, number)  # a test with symptoms may have put it off
        if world.calendars.screen[number] <= week:
            _take_screen(world, number, week)


@inline_kernel
def schedule_screen(world: World, number: int) -> None:
    if world.men[number].on_prep:
        week = world.prep_use[number].screened + world.rules.prep_screening_interval
        world.calendars.screen[number] = date(week)
    else:
        programmes.schedule_screen(world, number)


@inline_kernel
def _take_screen(world: World, number: int, week: int) -> None:
    man, rectal_tests = world.men[number], 0
    rectal_share = 1.0 if man.on_prep else world.rules.rectal_share[np.uint8(man.diagnosed)]
    tests = both_at(URETHRA)
    for pathogen in (NG, CT):
        is_tested = chance(world.stream, rectal_share)
        tests |= is_tested << infection_at(RECTUM, pathogen)
        rectal_tests += is_tested
    take_tests(world, number, tests, week)
    man.last_sti_test = week
    if man.on_prep:
        world.prep_use[number].screened = week
    else:
        world.counts.programme_tests += 2 + rectal_tests
    world.counts.sti_screens += 1
    schedule_screen(world, number)
