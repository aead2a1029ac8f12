"""One man's gonorrhea and chlamydia, by site: the course of each of the four infections.

Infection number `2 * site + pathogen` is also a bit of the mask that says which of them he has.
"""

import numpy as np

from simulator.core.calendars import NEVER, WEEK, date
from simulator.core.jit import inline_kernel
from simulator.core.processor import mask_at_most

NG, CT = 0, 1
URETHRA, RECTUM = 0, 1
PATHOGENS = ("ng", "ct")
SITES = ("urethral", "rectal")
INFECTIONS = 4

STI_FIELDS = [
    ("since", WEEK, (INFECTIONS,)),
    ("clears", WEEK, (INFECTIONS,)),  # NEVER if he does not have it
    ("treatment", WEEK, (INFECTIONS,)),  # when it will start, or NEVER
    ("stage", np.uint8, (INFECTIONS,)),
]
ABSENT, SILENT, SYMPTOMATIC, DIAGNOSED, TREATED = range(5)


@inline_kernel
def infection_at(site: int, pathogen: int) -> int:
    return 2 * site + pathogen


@inline_kernel
def site_of(infection: int) -> int:
    return infection >> 1


@inline_kernel
def pathogen_of(infection: int) -> int:
    return infection & 1


@inline_kernel
def both_at(site: int) -> int:
    """The mask of the two infections at a site."""
    return 3 << (2 * site)


@inline_kernel
def pathogens_at(mask: int, site: int) -> int:
    """Two bits: NG and CT."""
    return (mask >> (2 * site)) & 3


@inline_kernel
def carries(mask: int, pathogen: int) -> bool:
    """At either site."""
    return (mask >> pathogen) & 0b0101 != 0


@inline_kernel
def acquire(course: np.record, infection: int, week: int, duration: int) -> None:
    course.since[infection] = week
    course.clears[infection] = date(week + duration)
    course.stage[infection] = SILENT


@inline_kernel
def clear(course: np.record, infection: int) -> None:
    course.clears[infection] = course.treatment[infection] = NEVER
    course.stage[infection] = ABSENT


@inline_kernel
def due_by(dates: np.ndarray, week: int) -> int:
    """The mask of the infections whose date in `clears` or `treatment` has come."""
    return mask_at_most(dates, 0, INFECTIONS, week)


@inline_kernel
def is_detectable(course: np.record, infection: int, week: int) -> bool:
    """Neither caught this week, nor already found."""
    return SILENT <= course.stage[infection] <= SYMPTOMATIC and course.since[infection] < week


@inline_kernel
def treat(course: np.record, pathogen: int, cure_week: int) -> None:
    """Treatment reaches both sites."""
    for site in range(2):
        infection = infection_at(site, pathogen)
        present = course.stage[infection] != ABSENT
        course.clears[infection] = min(course.clears[infection], cure_week if present else NEVER)
        course.treatment[infection] = NEVER
        course.stage[infection] = TREATED if present else ABSENT


@inline_kernel
def next_event(course: np.record) -> int:
    week = NEVER
    for infection in range(INFECTIONS):
        week = min(week, course.clears[infection], course.treatment[infection])
    return week
