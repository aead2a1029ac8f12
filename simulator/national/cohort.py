"""The living cases: each one's disease and care, and who is in which group and stage."""

from typing import Any, NamedTuple

import numpy as np

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.pools import NO_POOL, Pools, member, move, new_pools
from simulator.core.slots import Index


def numbered(count: int) -> Any:
    """Numpy's integers, since numba compiles a function anew for each of Python's it is given."""
    return np.arange(count)


GROUPS = ("women", "heterosexual_men", "msm")
WOMEN, HETEROSEXUAL_MEN, MSM = numbered(3)

# The six stages are numbered as in the MAC paper (S1.2). The first two are undiagnosed.
UNINFECTED, ACUTE, UNAWARE, OUT_OF_CARE, UNTREATED, UNSUPPRESSED, SUPPRESSED = numbered(7)
STAGES = 7

NAIVE, SALVAGE = 0, 4  # regimens 1 to 3 lie between
ACUTE_MONTHS = 3
OPPORTUNISTIC_INFECTIONS = ("pcp", "mac", "toxoplasmosis", "cmv", "fungal", "other")
CD4_BIN, CD4_BINS = 10, 100

CASE = np.dtype(
    [
        ("age", np.float32),  # years
        ("cd4", np.float32),  # cells/µL
        ("viral_load", np.float32),  # log10 copies/mL
        ("set_point", np.float32),
        ("cd4_at_art", np.float32),  # at the start of the first regimen
        ("age_at_art", np.float32),
        ("return_cd4", np.float32),  # out of care: comes back at this count,
        ("return_months", np.int16),  # or after this long, if above 0
        ("months_infected", np.int16),
        ("months_left", np.int16),  # of life expectancy at infection
        ("months_suppressed", np.int16),  # in this spell
        ("months_failing", np.int16),  # left until the next regimen; 0 while this one works
        ("group", np.uint8),
        ("stage", np.uint8),  # change it with `set_stage` only
        ("regimen", np.uint8),
        ("regimen_works", np.bool_),  # if so, an UNSUPPRESSED case is not taking it
        ("left_on_art", np.bool_),  # when last dropping out of care
        ("aids", np.bool_),
    ],
    align=True,
)
Case = Any

EVENTS = np.dtype(
    [
        ("infections", np.int64),
        ("diagnoses", np.int64),
        ("linked_at_diagnosis", np.int64),
        ("dropouts", np.int64),
        ("deaths", np.int64),
        ("months_to_diagnosis", np.int64),  # summed over diagnoses
        ("cd4_at_diagnosis", np.int64, CD4_BINS),  # a histogram
        ("opportunistic_infections", np.int64, len(OPPORTUNISTIC_INFECTIONS)),
    ]
)


class Cohort(NamedTuple):
    cases: np.ndarray  # CASE, by slot
    alive: Pools  # one pool
    stages: Pools  # a pool for each group and stage
    events: np.ndarray  # EVENTS, by group
    died: np.ndarray  # slots, as `progress` last left them


def new_cohort(capacity: int) -> Cohort:
    return Cohort(
        cases=np.zeros(capacity, CASE),
        alive=new_pools(1, capacity),
        stages=new_pools(len(GROUPS) * STAGES, capacity),
        events=np.zeros(len(GROUPS), EVENTS),
        died=np.zeros(capacity, np.uint32),
    )


def census(cohort: Cohort) -> np.ndarray:
    """Living cases by [group, stage]."""
    return cohort.stages.size.reshape(len(GROUPS), STAGES).astype(np.int64)


@inline_kernel
def count_living(cohort: Cohort) -> int:
    return np.int64(cohort.alive.size[0])  # type: ignore[return-value]


@inline_kernel
def living(cohort: Cohort, rank: int) -> Index:
    """The slot of a living case. Removing one moves the last into its rank."""
    return cohort.alive.members[rank]


@inline_kernel
def count(cohort: Cohort, group: int, stage: int) -> int:
    return np.int64(cohort.stages.size[group * STAGES + stage])  # type: ignore[return-value]


@inline_kernel
def count_between(cohort: Cohort, group: int, first: int, last: int) -> int:
    """Cases of a group in the stages from `first` to `last`, both included."""
    total = 0
    for stage in range(first, last + 1):
        total += count(cohort, group, stage)
    return total


@inline_kernel
def in_stage(cohort: Cohort, group: int, stage: int, rank: int) -> Index:
    return member(cohort.stages, group * STAGES + stage, rank)


@lean_kernel
def set_stage(cohort: Cohort, slot: Index, stage: int) -> None:
    case = cohort.cases[slot]
    case.stage = stage
    gone = stage == UNINFECTED
    move(cohort.alive, slot, NO_POOL if gone else 0)
    move(cohort.stages, slot, NO_POOL if gone else case.group * STAGES + stage)


@inline_kernel
def remove(cohort: Cohort, slot: Index) -> None:
    set_stage(cohort, np.uint32(slot), UNINFECTED)
