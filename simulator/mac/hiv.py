"""HIV in the network: which edges are active, transmission over them (S2.2), and deaths."""

import numpy as np

from simulator.core.calendars import NEVER, list_due
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.slots import Index
from simulator.core.streams import below, exponential, uniform
from simulator.mac.nodes import Node, recount, retire, unlist
from simulator.mac.strata import AGE_BAND_OF, EXIT_AGE, OUTSIDE, STRATA_AN_AGE
from simulator.mac.tables import FEWEST_YEARLY_ACTS, MOST_YEARLY_ACTS
from simulator.mac.world import DISEASE2, HIV, NONE, World
from simulator.national.progression import infect


@lean_kernel
def update_active_edges(world: World, month: int) -> None:
    """List the edges that are under way between people aged 13-65, and count each case's."""
    network, sizes, due = world.network, world.sizes, world.scratch.due
    for index in range(list_due(network.edge_starts, sizes.edges, month, due)):
        network.edge_starts[due[index]] = NEVER
        network.active[sizes.active] = due[index]
        sizes.active += 1
    for case in range(sizes.cases):
        network.cases[case].active_partners = 0
    kept = 0
    for number in network.active[: sizes.active]:
        edge = network.edges[number]
        case = network.cases[edge.case]
        has_left = max(network.stratum[case.node], network.stratum[edge.partner]) == OUTSIDE
        if edge.end < month or has_left:
            continue
        network.active[kept] = number
        kept += 1
        case.active_partners += 1
        if network.health[edge.partner] & HIV:
            network.cases[network.nodes[edge.partner].case].active_partners += 1
    sizes.active = kept


@lean_kernel
def transmit(world: World, month: int) -> None:
    network, active = world.network, world.sizes.active
    hazards = world.rules.hiv_hazards[int(month < 0)]
    first = below(world.stream, active)  # so that a dry run's quota favours no edge
    for rank in range(first, first + active):
        edge = network.edges[network.active[rank if rank < active else rank - active]]
        health = network.health[edge.partner]
        if health & HIV:
            continue
        case, course = network.cases[edge.case], network.cohort.cases[edge.case]
        age_group, group = network.stratum[case.node] // STRATA_AN_AGE, course.group
        fewest, most = FEWEST_YEARLY_ACTS[age_group, group], MOST_YEARLY_ACTS[age_group, group]
        acts = world.rules.acts_scale * (fewest + case.activity * (most - fewest)) / 12
        is_casual, partner = int(case.active_partners > 1), network.nodes[edge.partner]
        hazard = hazards[
            health & DISEASE2, course.stage, is_casual, age_group, group, partner.group
        ]
        if exponential(world.stream) >= hazard * acts / case.active_partners:
            continue
        if month >= 0 or _quota_allows(world, partner):
            make_case(world, np.int64(edge.partner), month)
        else:
            edge.end = month  # or the infection would only be put off, to arrive in 2006


@inline_kernel
def _age_band(person: Node) -> int:
    """By age as the dry runs end; NONE for the young and old, whom no band's quota counts."""
    age = (-1 - person.born) // 12
    return AGE_BAND_OF[age] if 0 <= age < EXIT_AGE else NONE


@inline_kernel
def _quota_allows(world: World, person: Node) -> bool:
    quota, group, band = world.quota, person.group, _age_band(person)
    if quota.living[group].sum() >= quota.most_in_group[group]:
        return False
    return band == NONE or quota.living[group, band] < quota.most[group, band]


@inline_kernel
def _count_toward_quota(world: World, person: Node, change: int) -> None:
    band = _age_band(person)
    if band != NONE:
        world.quota.living[person.group, band] += change


@lean_kernel
def make_case(world: World, node: Index, month: int) -> None:
    """The rest of the new case's partners are found as the next month begins."""
    network, case = world.network, world.sizes.cases
    world.sizes.cases += 1
    person = network.nodes[node]
    person.case = case
    network.cases[case].node, network.cases[case].activity = node, uniform(world.stream)
    recount(world, node, network.health[node] | HIV, network.stratum[node])
    unlist(world, node)
    _count_toward_quota(world, person, 1)
    age = (month - person.born) / 12
    infect(network.cohort, case, person.group, age, world.course, world.stream)


@lean_kernel
def remove_dead_cases(world: World, deaths: int) -> None:
    """Those whom this month's progression has listed."""
    network = world.network
    for case in network.cohort.died[:deaths]:
        node = np.int64(network.cases[case].node)
        world.tally.died += network.stratum[node] != OUTSIDE
        _count_toward_quota(world, network.nodes[node], -1)
        retire(world, node)
