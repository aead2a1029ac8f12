"""All that a run holds: the compartments, the network, and the counts that outputs come from.

Months are counted from January 2006, so those of the dry runs are negative.
"""

from typing import Any, NamedTuple

import numpy as np

from simulator.core import arrays
from simulator.core.calendars import Calendar, new_calendar
from simulator.core.pools import Pools, new_pools
from simulator.core.streams import Stream
from simulator.mac.rules import Rules
from simulator.mac.strata import (
    AGE_COUNT,
    BIN_COUNT,
    EXIT_AGE,
    GROUP_COUNT,
    MOST_PARTNERS,
    STRATUM_COUNT,
)
from simulator.national.cohort import Cohort, new_cohort

# Not Python's integer, for each value of which numba would compile a function anew.
NONE: Any = np.int64(-1)

# A health state is the sum of these.
DISEASE2, HIV = 1, 2
HEALTH_STATES = 4

# Birth years are counted from 2006 too. These span the longest dry run and the longest run.
FIRST_BIRTH_YEAR, BIRTH_YEARS = -(EXIT_AGE + 41), 210

NODE = np.dtype(
    [
        ("latest_edge", np.int32),  # of those made by the node's partners, or NONE
        ("case", np.int32),  # or NONE
        ("born", np.int16),  # month
        ("group", np.uint8),
        ("degree", np.uint8),
        ("unassigned", np.uint8, AGE_COUNT),  # partnerships, by the age group that begins them
    ],
    align=True,
)
CASE = np.dtype(
    [
        ("node", np.int32),
        ("activity", np.float32),  # where in the range of yearly acts, from 0 to 1
        ("active_partners", np.int32),
    ]
)
# The case is the one whose infection made the edge. The partner was uninfected then.
EDGE = np.dtype(
    [
        ("case", np.int32),
        ("partner", np.int32),  # a node
        ("earlier", np.int32),  # the partner's edge before this one, or NONE
        ("start", np.int16),
        ("end", np.int16),  # the last month, as in S1.2
    ]
)
# A partnership that a new case has yet to be given.
PLAN = np.dtype(
    [
        ("start", np.int64),
        ("partner_age_group", np.int64),  # at the start
        ("partner", np.int64),  # which of those wanted
        ("next_free", np.int64),  # while assigning: another plan for the same age group, or NONE
        ("partner_is_placed", np.bool_),  # and whether the partner of this number has a plan
    ],
    align=True,
)
SIZES = np.dtype(
    [(name, np.int64) for name in ("nodes", "edges", "active", "cases", "cases_with_partners")]
)
TALLY = np.dtype(
    [
        ("person_months", np.int64, (HEALTH_STATES, STRATUM_COUNT)),
        ("disease2_infections", np.int64, STRATUM_COUNT),
        ("entered", np.int64),  # the next three explain every change in those aged 13-65
        ("died", np.int64),
        ("aged_out", np.int64),
        ("seeded", np.int64),  # cases placed by the dry runs, and not infected by a partner
        ("planned", np.int64),  # partnerships; of which
        ("infeasible", np.int64),  # begun at an age at which the partner was to begin none
        ("unfilled", np.int64),  # no one could be found for
        ("with_nodes", np.int64),  # with someone who was a node already
    ]
)


class Network(NamedTuple):
    """Nodes, cases and edges are numbered as they come, and kept after death."""

    nodes: np.ndarray
    stratum: np.ndarray  # by node. These two are read every month, and so stand apart
    health: np.ndarray
    uninfected: Pools  # living nodes without HIV, by birth year, group and bin
    cases: np.ndarray
    cohort: Cohort  # the same cases' disease and care
    edges: np.ndarray
    edge_starts: Calendar
    active: np.ndarray  # edges


class Quota(NamedTuple):
    """What a month of the dry runs keeps the living cases to. A band is of ages in 2006."""

    living: np.ndarray  # [group, band]
    fewest: np.ndarray  # [group, band]
    most: np.ndarray  # [group, band]
    most_in_group: np.ndarray


class Scratch(NamedTuple):
    due: np.ndarray  # the edges that begin
    plans: np.ndarray
    free: np.ndarray  # plans, by the partner's age group
    starts: np.ndarray  # of all of one case's partnerships
    wanted: np.ndarray  # NODE: the features of people who are yet to be found
    prevalence: np.ndarray  # of Disease 2: [step of the mixing, age group, group, bin]
    prevalence_step: np.ndarray  # of HIV, by group
    switch: np.ndarray  # [health, stratum]: the chance of catching or clearing Disease 2
    event: np.ndarray  # the same, of that or of dying


class World(NamedTuple):
    others: np.ndarray  # [has Disease 2, birth year, group, bin]: all but nodes, born or not
    compartments: np.ndarray  # [has Disease 2, stratum]: the sums of those who are aged 13-65
    node_counts: np.ndarray  # [health, stratum]; the count for OUTSIDE means nothing
    network: Network
    quota: Quota
    sizes: Any
    tally: Any
    scratch: Scratch
    rules: Rules
    course: Any  # the rules of HIV progression and care
    stream: Stream


def new_network(nodes: int, cases: int, edges: int) -> Network:
    return Network(
        nodes=np.zeros(nodes, NODE),
        stratum=np.zeros(nodes, np.uint8),
        health=np.zeros(nodes, np.uint8),
        uninfected=new_pools(BIRTH_YEARS * GROUP_COUNT * BIN_COUNT, nodes),
        cases=np.zeros(cases, CASE),
        cohort=new_cohort(cases),
        edges=np.zeros(edges, EDGE),
        edge_starts=new_calendar(edges),
        active=np.zeros(edges, np.int32),
    )


def new_scratch(network: Network) -> Scratch:
    return Scratch(
        due=np.zeros(len(network.edge_starts) + 2, np.int32),
        plans=np.zeros(MOST_PARTNERS, PLAN),
        free=np.zeros(AGE_COUNT, np.int64),
        starts=np.zeros(MOST_PARTNERS, np.int64),
        wanted=np.zeros(MOST_PARTNERS, NODE),
        prevalence=np.zeros((2, AGE_COUNT, GROUP_COUNT, BIN_COUNT)),
        prevalence_step=np.zeros(GROUP_COUNT, np.int64),
        switch=np.zeros((HEALTH_STATES, STRATUM_COUNT + 1)),
        event=np.zeros((HEALTH_STATES, STRATUM_COUNT + 1)),
    )


def with_room(world: World, month: int) -> World:
    """The world, with larger arrays if the coming month could outgrow them."""
    network, sizes = world.network, world.sizes
    waiting = network.cases["node"][sizes["cases_with_partners"] : sizes["cases"]]
    partners = int(network.nodes["degree"][waiting].sum())
    seeds = int(world.quota.fewest.sum())
    starts = network.edge_starts[: sizes["edges"]]
    exposed = sizes["active"] + partners + np.count_nonzero(starts <= month)
    needed = (
        sizes["nodes"] + seeds + partners,
        sizes["cases"] + seeds + exposed,
        sizes["edges"] + partners,
    )
    room = len(network.nodes), len(network.cases), len(network.edges)
    if all(need <= size for need, size in zip(needed, room, strict=True)):
        return world
    larger = new_network(*(max(2 * need, size) for need, size in zip(needed, room, strict=True)))
    arrays.restore({"network": larger}, arrays.save({"network": network}))
    return world._replace(network=larger, scratch=new_scratch(larger))
