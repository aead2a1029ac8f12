"""Entry, ageing, death without HIV, and Disease 2, in the compartments and the network (S2.1)."""

import math

import numpy as np

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.streams import uniform
from simulator.mac.binomial import binomial
from simulator.mac.nodes import birth_year, recount, retire, stratum_at
from simulator.mac.strata import (
    AGE_COUNT,
    AGE_GROUP_OF,
    BIN_COUNT,
    BIRTHDAY,
    EXIT_AGE,
    FIRST_AGE,
    GROUP_COUNT,
    OUTSIDE,
    STRATUM_COUNT,
    born_if_aged,
    stratum_of,
)
from simulator.mac.tables import AGE_MIXING
from simulator.mac.world import DISEASE2, HEALTH_STATES, HIV, World


@lean_kernel
def age_people(world: World, month: int) -> None:
    """By birth year. If compartments aged at a rate instead, as in S2.1, becoming a node would
    change how a person ages, and HIV would move the population and Disease 2 with it."""
    if month % 12 != BIRTHDAY:
        return
    entering = birth_year(born_if_aged(FIRST_AGE, month))
    leaving = birth_year(born_if_aged(EXIT_AGE, month))
    for health in range(HIV):
        for group in range(GROUP_COUNT):
            for degree_bin in range(BIN_COUNT):
                world.tally.entered += world.others[health, entering, group, degree_bin]
                world.tally.aged_out += world.others[health, leaving, group, degree_bin]
                world.others[health, leaving, group, degree_bin] = 0
    sum_compartments(world.others, world.compartments, month)
    _age_nodes(world, month)


@lean_kernel
def sum_compartments(others: np.ndarray, compartments: np.ndarray, month: int) -> None:
    for health in range(HIV):
        for stratum in range(STRATUM_COUNT):
            compartments[health, stratum] = 0
        for age in range(FIRST_AGE, EXIT_AGE):
            people = others[health, birth_year(born_if_aged(age, month))]
            for group in range(GROUP_COUNT):
                for degree_bin in range(BIN_COUNT):
                    stratum = stratum_of(AGE_GROUP_OF[age], group, degree_bin)
                    compartments[health, stratum] += people[group, degree_bin]


@inline_kernel
def _age_nodes(world: World, month: int) -> None:
    network = world.network
    for node in range(world.sizes.nodes):
        person = network.nodes[node]
        is_entering = month - person.born == 12 * FIRST_AGE
        if network.stratum[node] == OUTSIDE and not is_entering:
            continue
        world.tally.entered += is_entering
        if month - person.born == 12 * EXIT_AGE:
            world.tally.aged_out += 1
            retire(world, node)
        else:
            recount(world, node, network.health[node], stratum_at(person, month))


@lean_kernel
def spread_disease2_and_die(world: World, month: int) -> None:
    _find_chances(world)
    for age in range(FIRST_AGE, EXIT_AGE):
        year = birth_year(born_if_aged(age, month))
        for group in range(GROUP_COUNT):
            for degree_bin in range(BIN_COUNT):
                stratum = stratum_of(AGE_GROUP_OF[age], group, degree_bin)
                _update_others(world, world.others[:, year, group, degree_bin], stratum)
    sum_compartments(world.others, world.compartments, month)
    _update_nodes(world)


@inline_kernel
def _find_chances(world: World) -> None:
    """Prevalence pools nodes and compartments, and is averaged over whom each stratum meets."""
    rules, scratch = world.rules, world.scratch
    own, by_bin = scratch.prevalence[0], scratch.prevalence[1]
    for age in range(AGE_COUNT):
        for group in range(GROUP_COUNT):
            for degree_bin in range(BIN_COUNT):
                own[age, group, degree_bin] = _prevalence(world, stratum_of(age, group, degree_bin))
    for group in range(GROUP_COUNT):
        # The mixing before any HIV, so that HIV does not move Disease 2 by way of the predictor.
        bin_mixing = rules.partner_bins[group, 0]
        for age in range(AGE_COUNT):
            for degree_bin in range(BIN_COUNT):
                total = 0.0
                for other_group in range(GROUP_COUNT):
                    for other_bin in range(BIN_COUNT):
                        share = rules.group_mixing[group, other_group]
                        share *= bin_mixing[degree_bin, other_bin]
                        total += share * own[age, other_group, other_bin]
                by_bin[age, group, degree_bin] = total
        for age in range(AGE_COUNT):
            for degree_bin in range(BIN_COUNT):
                total = 0.0
                for other in range(AGE_COUNT):
                    total += AGE_MIXING[group, age, other] * by_bin[other, group, degree_bin]
                _set_chances(world, stratum_of(age, group, degree_bin), total)


@inline_kernel
def _prevalence(world: World, stratum: int) -> float:
    nodes, others = world.node_counts, world.compartments
    infected = others[DISEASE2, stratum] + nodes[DISEASE2, stratum] + nodes[HIV + DISEASE2, stratum]
    uninfected = others[0, stratum] + nodes[0, stratum] + nodes[HIV, stratum]
    return infected / max(infected + uninfected, 1)


@inline_kernel
def _set_chances(world: World, stratum: int, partners_infected: float) -> None:
    rules, switch, event = world.rules, world.scratch.switch, world.scratch.event
    rate = rules.disease2_exposure[stratum] * partners_infected
    switch[0, stratum] = -math.expm1(-rate)
    switch[HIV, stratum] = -math.expm1(-rate * rules.disease2_risk_with_hiv)
    switch[DISEASE2, stratum] = switch[HIV + DISEASE2, stratum] = rules.disease2_recovery
    for health in range(HEALTH_STATES):
        death = rules.death[stratum] if health < HIV else 0.0  # HIV's own tables hold all deaths
        switch[health, stratum] *= 1 - death
        event[health, stratum] = switch[health, stratum] + death


@inline_kernel
def _update_others(world: World, people: np.ndarray, stratum: int) -> None:
    """`people` counts one birth year of the stratum, without and with Disease 2."""
    death = world.rules.death[stratum]
    for health in range(HIV):
        deaths = binomial(world.stream, people[health], death)
        people[health] -= deaths
        world.tally.died += deaths
    infections = binomial(world.stream, people[0], world.scratch.switch[0, stratum] / (1 - death))
    recoveries = binomial(world.stream, people[DISEASE2], world.rules.disease2_recovery)
    people[0] += recoveries - infections
    people[DISEASE2] += infections - recoveries
    world.tally.disease2_infections[stratum] += infections


@inline_kernel
def _update_nodes(world: World) -> None:
    """A draw for each node: the same as a binomial count in each stratum, chosen at random."""
    healths, strata = world.network.health, world.network.stratum
    switch, event, stream = world.scratch.switch, world.scratch.event, world.stream
    for node in range(world.sizes.nodes):
        health, stratum = healths[node], strata[node]
        draw = uniform(stream)
        if draw >= event[health, stratum]:
            continue
        if draw < switch[health, stratum]:
            world.tally.disease2_infections[stratum] += not health & DISEASE2
            recount(world, node, health ^ DISEASE2, stratum)
        else:
            world.tally.died += 1
            retire(world, node)
