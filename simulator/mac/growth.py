"""The evolving contact network: each new case is given the rest of its lifetime partners (S2.3)."""

import numpy as np

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.streams import Stream, below, category, chance
from simulator.mac.degrees import PREVALENCE_STEP, PREVALENCE_STEPS
from simulator.mac.finding import ANY_AGE, draw_degree, find, nearest_unassigned
from simulator.mac.nodes import Node
from simulator.mac.strata import (
    AGE_COUNT,
    AGE_EDGES,
    AGE_WIDTHS,
    BIN_COUNT,
    BIN_OF,
    EXIT_AGE,
    GROUP_COUNT,
    born_if_aged,
    stratum_of,
)
from simulator.mac.tables import AGE_MIXING
from simulator.mac.world import HEALTH_STATES, HIV, NONE, World
from simulator.national.cohort import HETEROSEXUAL_MEN, MSM, WOMEN


@lean_kernel
def grow_network(world: World, month: int) -> None:
    for group in range(GROUP_COUNT):
        world.scratch.prevalence_step[group] = _prevalence_step(world, group)
    for case in range(world.sizes.cases_with_partners, world.sizes.cases):
        person = world.network.nodes[world.network.cases[case].node]
        planned = _plan_partnerships(world, person)
        _describe_partners(world, person, planned)
        assign_start_ages(world.scratch.plans[:planned], world.scratch.wanted, world.scratch.free)
        _make_edges(world, case, person, planned, month)
    world.sizes.cases_with_partners = world.sizes.cases


@inline_kernel
def _prevalence_step(world: World, group: int) -> int:
    people = with_hiv = 0
    for age_group in range(AGE_COUNT):
        for degree_bin in range(BIN_COUNT):
            stratum = stratum_of(age_group, group, degree_bin)
            for health in range(HEALTH_STATES):
                nodes = world.node_counts[health, stratum]
                people += nodes + (world.compartments[health, stratum] if health < HIV else 0)
                with_hiv += nodes if health >= HIV else 0
    return min(int(with_hiv / max(people, 1) / PREVALENCE_STEP + 0.5), PREVALENCE_STEPS - 1)


@inline_kernel
def _age_in(stream: Stream, age_group: int) -> int:
    """In months."""
    return 12 * AGE_EDGES[age_group] + below(stream, 12 * AGE_WIDTHS[age_group])


@inline_kernel
def _plan_partnerships(world: World, person: Node) -> int:
    """A start, and the partner's age group then, for each that is unassigned; returns how many."""
    planned = 0
    for age_group in range(AGE_COUNT):
        for _ in range(person.unassigned[age_group]):
            plan = world.scratch.plans[planned]
            plan.start = person.born + _age_in(world.stream, age_group)
            plan.partner_age_group = category(world.stream, AGE_MIXING[person.group, age_group])
            planned += 1
        person.unassigned[age_group] = 0
    return planned


@inline_kernel
def _describe_partners(world: World, person: Node, planned: int) -> None:
    """Each one's group, degree, and partnerships by age."""
    rules, stream = world.rules, world.stream
    step = world.scratch.prevalence_step[person.group]
    bin_shares = rules.partner_bins[person.group, step, BIN_OF[person.degree]]
    has_female_partners = person.group == MSM and chance(stream, rules.msm_with_women)
    for wanted in world.scratch.wanted[:planned]:
        if person.group != MSM:
            wanted.group = HETEROSEXUAL_MEN if person.group == WOMEN else WOMEN
        elif has_female_partners and chance(stream, rules.female_partner_share):
            wanted.group = WOMEN
        else:
            wanted.group = MSM
        draw_degree(world, wanted, category(stream, bin_shares))


@lean_kernel
def assign_start_ages(plans: np.ndarray, wanted: np.ndarray, free: np.ndarray) -> None:
    """Give each partner the oldest free plan at an age at which they begin partnerships (S2.3.3).

    Those for whom there is none then take the plans that are left. `free` is room for the first of
    a list of plans for each age group.
    """
    for age_group in range(AGE_COUNT):
        free[age_group] = NONE
    for index in range(len(plans)):
        plan = plans[index]
        plan.next_free, free[plan.partner_age_group] = free[plan.partner_age_group], index
        plan.partner_is_placed = False
    for must_fit in (True, False):
        for partner in range(len(plans)):
            for age_group in range(AGE_COUNT - 1, -1, -1):
                fits = not must_fit or wanted[partner].unassigned[age_group] > 0
                if fits and free[age_group] != NONE and not plans[partner].partner_is_placed:
                    plan = plans[free[age_group]]
                    plan.partner, free[age_group] = partner, plan.next_free
                    plans[partner].partner_is_placed = True


@inline_kernel
def _make_edges(world: World, case: int, person: Node, planned: int, month: int) -> None:
    starts = _list_starts(world, person, planned)
    for plan in world.scratch.plans[:planned]:
        wanted, age_group = world.scratch.wanted[plan.partner], plan.partner_age_group
        is_feasible = wanted.unassigned[age_group] > 0
        world.tally.planned += 1
        world.tally.infeasible += not is_feasible
        wanted.born = born_if_aged(_age_in(world.stream, age_group) // 12, plan.start)
        if month - wanted.born >= 12 * EXIT_AGE:
            continue  # a partner who has aged out can affect nothing, and needs no node
        node = find(world, wanted, case, age_group if is_feasible else ANY_AGE, month)
        if node == NONE:
            world.tally.unfilled += 1
            continue
        end = person.born + 12 * EXIT_AGE
        for start in world.scratch.starts[:starts]:
            end = min(end, start if start > plan.start else end)
        _add_edge(world, case, node, age_group, plan.start, end, month)


@inline_kernel
def _list_starts(world: World, person: Node, planned: int) -> int:
    """Of the planned partnerships, and of those that the new case has with earlier cases."""
    starts, edge = world.scratch.starts, person.latest_edge
    for index in range(planned):
        starts[index] = world.scratch.plans[index].start
    count = planned
    while edge != NONE:
        starts[count] = world.network.edges[edge].start
        edge = world.network.edges[edge].earlier
        count += 1
    return count


@inline_kernel
def _add_edge(
    world: World, case: int, node: int, age_group: int, start: int, end: int, month: int
) -> None:
    network, number = world.network, world.sizes.edges
    world.sizes.edges += 1
    edge, partner = network.edges[number], network.nodes[node]
    edge.case, edge.partner, edge.start, edge.end = case, node, start, end
    edge.earlier, partner.latest_edge = partner.latest_edge, number
    partner.unassigned[nearest_unassigned(partner, age_group)] -= 1
    if end >= month:
        network.edge_starts[number] = start
