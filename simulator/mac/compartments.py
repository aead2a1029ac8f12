"""Entry, ageing, death without HIV, and Disease 2, in the compartments and the network (S2.1)."""

import math

import numpy as np

from simulator.calendars import list_due
from simulator.jit import inline_kernel, lean_kernel
from simulator.mac.binomial import binomial
from simulator.mac.nodes import birth_year, place_by_age, recount, retire
from simulator.mac.strata import (
    AGE_COUNT,
    AGE_WIDTHS,
    BIN_COUNT,
    EXIT_AGE,
    FIRST_AGE,
    GROUP_COUNT,
    OUTSIDE,
    STRATA_AN_AGE,
    STRATUM_COUNT,
    stratum_of,
)
from simulator.mac.tables import AGE_MIXING
from simulator.mac.world import DISEASE2, HEALTH_STATES, HIV, World
from simulator.streams import rounded_at_random, uniform


@lean_kernel
def age_people(world: World, month: int) -> None:
    """Nodes age on their birthdays; compartments at a rate of one over their width."""
    people, tally = world.compartments, world.tally
    for stratum in range(STRATUM_COUNT - 1, -1, -1):
        monthly = 1 / (12 * AGE_WIDTHS[stratum // STRATA_AN_AGE])
        for health in range(HIV):
            older = binomial(world.stream, people[health, stratum], monthly)
            people[health, stratum] -= older
            if stratum + STRATA_AN_AGE < STRATUM_COUNT:
                people[health, stratum + STRATA_AN_AGE] += older
            else:
                tally.aged_out += older
    turning_13 = world.future[birth_year(month - 12 * FIRST_AGE)]
    for group in range(GROUP_COUNT):
        for degree_bin in range(BIN_COUNT):
            due = turning_13[group, degree_bin] / (12 - month % 12)
            entrants = rounded_at_random(world.stream, due)
            turning_13[group, degree_bin] -= entrants
            people[0, stratum_of(0, group, degree_bin)] += entrants
            tally.entered += entrants
    _age_nodes(world, month)


@inline_kernel
def _age_nodes(world: World, month: int) -> None:
    network, due = world.network, world.scratch.due
    for index in range(list_due(network.next_age_group, world.sizes.nodes, month, due)):
        node = np.int64(due[index])
        if month - network.nodes[node].born >= 12 * EXIT_AGE:
            world.tally.aged_out += 1
            retire(world, node)
        else:
            world.tally.entered += network.stratum[node] == OUTSIDE
            place_by_age(world, node, month)


@lean_kernel
def spread_disease2_and_die(world: World) -> None:
    _find_chances(world)
    _update_compartments(world)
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
def _update_compartments(world: World) -> None:
    people, switch = world.compartments, world.scratch.switch
    for stratum in range(STRATUM_COUNT):
        death = world.rules.death[stratum]
        for health in range(HIV):
            deaths = binomial(world.stream, people[health, stratum], death)
            people[health, stratum] -= deaths
            world.tally.died += deaths
        infections = binomial(world.stream, people[0, stratum], switch[0, stratum] / (1 - death))
        recoveries = binomial(
            world.stream, people[DISEASE2, stratum], world.rules.disease2_recovery
        )
        people[0, stratum] += recoveries - infections
        people[DISEASE2, stratum] += infections - recoveries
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
