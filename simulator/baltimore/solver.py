"""The differential equations, and their solution.

The method is the ten-stage, fourth-order strong-stability-preserving Runge-Kutta (Ketcheson 2008).
It only ever averages Euler steps of a sixth of its own step, so no compartment can go negative
as long as none would empty within such a sixth.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simulator.baltimore.groups import NOBODY, add_to, clear, plus, row_of, times, weighted_sum
from simulator.baltimore.history import PROJECTION_START, Calendar, Driver
from simulator.baltimore.infection import Contacts, Pool, contacts, empty_pool, force_of_infection
from simulator.baltimore.rates import Demography, Flows, demography, flow_rates
from simulator.baltimore.states import (
    DALYS,
    DEAD_ROW,
    GROUPS,
    HIV_DEATHS,
    INFECTIONS,
    ROWS,
    STATE_ROWS,
    UNINFECTED,
    YEARS_AT_RISK,
)
from simulator.core.jit import inline_kernel, kernel, lean_kernel

UNINFECTED_ROWS = len(UNINFECTED)
# The most that a step in years, times the fastest rate of leaving a state, may be. Below 6, every
# compartment stays positive.
STEP_LIMIT = 5.9
PROJECTION_STEP_LIMIT = 0.9  # the sudden pull of a lever needs shorter steps to stay within 0.1%


class System(NamedTuple):
    flows: Flows
    demography: Demography
    contacts: Contacts
    pool: Pool
    drivers: np.ndarray  # [driver, group]; working space, like the pool


def system_for(params: Mapping[str, float]) -> System:
    drivers = np.zeros((len(Driver), GROUPS))
    return System(flow_rates(params), demography(params), contacts(params), empty_pool(), drivers)


def solve(system: System, people: np.ndarray, calendar: Calendar) -> np.ndarray:
    """[month of the calendar, row, group]: the people, and the tallies since the start."""
    path = np.zeros((len(calendar.months), ROWS, GROUPS))
    path[0, :STATE_ROWS] = people
    _follow(system, calendar, path)
    return path


@lean_kernel
def derivative(system: System, people: np.ndarray, dated: np.ndarray, change: np.ndarray) -> None:
    """Fill `change` with each row's yearly change, given the calendar's drivers in `dated`."""
    drivers = system.drivers
    for driver in range(len(dated)):
        for group in range(GROUPS):
            drivers[driver, group] = dated[driver]
    off_prep, on_prep = drivers[Driver.INFECTION.value], drivers[Driver.INFECTION_ON_PREP.value]
    force_of_infection(people, system.contacts, system.pool, off_prep, on_prep)
    clear(change)
    _move(system.flows, drivers, people, change)
    _tally(system.demography.disability, people, change)
    _enter_age_and_exit(system.demography, people, change)


@inline_kernel
def _move(flows: Flows, drivers: np.ndarray, people: np.ndarray, change: np.ndarray) -> None:
    for source in range(STATE_ROWS):
        men = row_of(people, source)
        if men == NOBODY:
            continue
        leaving = NOBODY
        for flow in range(flows.first[source], flows.first[source + 1]):
            moving = times(
                times(row_of(flows.rate, flow), row_of(drivers, flows.driver[flow])), men
            )
            add_to(change, flows.destination[flow], moving, 1.0)
            leaving = plus(leaving, moving)
        add_to(change, source, leaving, -1.0)


@inline_kernel
def _tally(disability: np.ndarray, people: np.ndarray, change: np.ndarray) -> None:
    """So far `change` holds only the flows, by which the uninfected lose men to HIV alone."""
    for group in range(GROUPS):
        for state in range(UNINFECTED_ROWS):
            change[INFECTIONS, group] -= change[state, group]
            change[YEARS_AT_RISK, group] += people[state, group]
        change[HIV_DEATHS, group] = change[DEAD_ROW, group]
    add_to(change, DALYS, weighted_sum(people, disability), 1.0)


@inline_kernel
def _enter_age_and_exit(rates: Demography, people: np.ndarray, change: np.ndarray) -> None:
    for state in range(len(rates.entrants)):
        for group in range(GROUPS):
            change[state, group] += rates.entrants[state, group]
    for young in range(0, GROUPS, 2):
        older = young + 1
        ageing, young_exit, older_exit = rates.ageing[young], rates.exit[young], rates.exit[older]
        for state in range(STATE_ROWS):
            turning_25 = ageing * people[state, young]
            change[state, young] -= turning_25 + young_exit * people[state, young]
            change[state, older] += turning_25 - older_exit * people[state, older]


@kernel
def _fastest_rate(system: System) -> float:
    """The highest yearly rate at which men can leave any state: no driver exceeds 1."""
    flows, fastest = system.flows, 0.0
    for source in range(STATE_ROWS):
        for group in range(GROUPS):
            rate = system.demography.ageing[group] + system.demography.exit[group]
            for flow in range(flows.first[source], flows.first[source + 1]):
                rate += flows.rate[flow, group]
            fastest = max(fastest, rate)
    return fastest


@kernel
def _follow(system: System, calendar: Calendar, path: np.ndarray) -> None:
    fastest = _fastest_rate(system)
    people = path[0].copy()
    for period in range(len(calendar.opening)):
        years = (calendar.months[period + 1] - calendar.months[period]) / 12
        projecting = calendar.months[period] >= PROJECTION_START
        steps = math.ceil(years * fastest / (PROJECTION_STEP_LIMIT if projecting else STEP_LIMIT))
        opening = calendar.opening[period]
        rise = (calendar.closing[period] - opening) / steps
        for step in range(steps):
            _step(system, people, opening + step * rise, rise, years / steps)
        _blend(path[period + 1], 0.0, people, 1.0)


@kernel
def _step(
    system: System, people: np.ndarray, opening: np.ndarray, rise: np.ndarray, years: float
) -> None:
    """Advance `people` in place, while the calendar's drivers go up by `rise`."""
    kept, change, dated = people.copy(), np.empty_like(people), np.empty_like(opening)
    for stage, sixths in enumerate((0, 1, 2, 3, 4, 2, 3, 4, 5, 6)):
        for driver in range(len(dated)):
            dated[driver] = opening[driver] + rise[driver] * sixths / 6
        derivative(system, people, dated, change)
        _blend(people, 1.0, change, years / 6)
        if stage == 4:
            halfway = people.copy()
            _blend(people, 2 / 5, kept, 3 / 5)
            _blend(kept, 1 / 25, halfway, 9 / 25)
    _blend(people, 3 / 5, kept, 1.0)


@kernel
def _blend(target: np.ndarray, own_weight: float, other: np.ndarray, weight: float) -> None:
    flat, added = target.reshape(-1), other.reshape(-1)
    for cell in range(len(flat)):
        flat[cell] = own_weight * flat[cell] + weight * added[cell]
