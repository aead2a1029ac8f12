"""The two dry runs that lead to January 2006 (S4 and S5).

The first grows the network from a few cases, by transmission alone. The second begins by imposing
the stages and CD4 counts of 2006, and seeds cases wherever a group and age would fall short.
Throughout, an infection is called off if it would take a group above a straight line to its number
in 2006, or an age band above its own number then. That partnership then ends.
"""

from collections.abc import Mapping

import numpy as np

from simulator.core.jit import lean_kernel
from simulator.core.streams import below, category
from simulator.mac.finding import ANY_AGE, draw_degree, find
from simulator.mac.hiv import make_case
from simulator.mac.start import whole_numbers
from simulator.mac.strata import (
    AGE_BAND_EDGES,
    BIRTHDAY,
    FIRST_AGE,
    GROUP_COUNT,
    STRATA_SHAPE,
    born_if_aged,
)
from simulator.mac.world import NONE, World
from simulator.national.cohort import GROUPS, UNINFECTED
from simulator.national.continuum import Care
from simulator.national.start import PREVALENT_AGES, populate

# Table S2, without its last band, which is past the ages modelled.
_BAND_SHARES = PREVALENT_AGES[:-1] / PREVALENT_AGES[:-1].sum()
_FIRST_CASE_AGE = 18  # assumed: the youngest of the first cases
_LAST_MONTH = -1


def first_month(values: Mapping[str, float]) -> int:
    return -int(values["dry_run_1_months"] + values["dry_run_2_months"])


class DryRuns:
    def __init__(self, values: Mapping[str, float]) -> None:
        self._first, self._second = first_month(values), -int(values["dry_run_2_months"])
        self._prevalence = np.array([values[f"initial_prevalence_{group}"] for group in GROUPS])
        self._first_share = values["first_case_share"]

    def steer(self, world: World, care: Care, month: int) -> None:
        """Set the quota for a month that is about to be run."""
        quota = world.quota
        if month >= 0:
            quota.fewest[:] = 0
            return
        if month % 12 == 11 or month == self._first:  # the population changes slowly
            in_2006 = self._prevalence * _people(world)
            quota.most[:] = [whole_numbers(cases * _BAND_SHARES) for cases in in_2006]
        in_2006 = quota.most.sum(axis=1)
        still_to_run = (month + 1) / self._first
        quota.most_in_group[:] = np.rint(in_2006 * (1 - still_to_run * (1 - self._first_share)))
        if month == self._second:
            _impose_stages(world, care)
            self._living_at_second = quota.living.copy()
        quota.fewest[:] = 0 if month < self._second else self._closing_the_gap(quota.most, month)
        if month == self._first:
            is_adult = 12 * (AGE_BAND_EDGES[:-1] - _FIRST_CASE_AGE) >= -1 - month
            shares = self._first_share * is_adult * _BAND_SHARES / (is_adult @ _BAND_SHARES)
            first_cases = whole_numbers(np.outer(in_2006, shares)).clip(max=quota.most)
            quota.fewest[:] = np.maximum(quota.fewest, first_cases)

    def _closing_the_gap(self, in_2006: np.ndarray, month: int) -> np.ndarray:
        """A straight line for each band, from the time that its oldest members turn 13."""
        since = np.maximum(self._second, BIRTHDAY - 12 * (AGE_BAND_EDGES[1:] - FIRST_AGE))
        elapsed = np.maximum(month + 1 - since, 0) / -since
        return np.rint(self._living_at_second + elapsed * (in_2006 - self._living_at_second))


def _people(world: World) -> np.ndarray:
    """Aged 13-65, by group."""
    everyone = world.compartments.sum(axis=0) + world.node_counts[:, :-1].sum(axis=0)
    return everyone.reshape(STRATA_SHAPE).sum(axis=(0, 2))


def _impose_stages(world: World, care: Care) -> None:
    cohort = world.network.cohort
    slots = np.flatnonzero(cohort.cases["stage"] != UNINFECTED)
    cases = cohort.cases[slots]
    populate(cohort, slots, cases["group"], cases["age"], care, world.course, world.stream)


@lean_kernel
def seed_cases(world: World, month: int) -> None:
    """Infect people at random, whatever their degree, wherever the quota asks for more cases."""
    quota, wanted = world.quota, world.scratch.wanted[0]
    for group in range(GROUP_COUNT):
        for band in range(len(AGE_BAND_EDGES) - 1):
            youngest = max(
                AGE_BAND_EDGES[band], (_LAST_MONTH - born_if_aged(FIRST_AGE, month)) // 12
            )
            ages = AGE_BAND_EDGES[band + 1] - youngest
            for _ in range(quota.fewest[group, band] - quota.living[group, band]):
                wanted.group = group
                wanted.born = born_if_aged(youngest + below(world.stream, ages), _LAST_MONTH)
                draw_degree(world, wanted, category(world.stream, world.rules.bin_shares[group]))
                node = find(world, wanted, NONE, ANY_AGE, month)
                if node != NONE:
                    make_case(world, node, month)
                    world.tally.seeded += 1
