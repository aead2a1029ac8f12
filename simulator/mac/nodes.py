"""Making a node of someone in a compartment, and keeping the counts of nodes true."""

from typing import Any

import numpy as np

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.pools import NO_POOL, move
from simulator.core.slots import Index
from simulator.core.streams import below
from simulator.mac.strata import (
    AGE_GROUP_OF,
    BIN_COUNT,
    BIN_OF,
    EXIT_AGE,
    FIRST_AGE,
    GROUP_COUNT,
    OUTSIDE,
    stratum_of,
)
from simulator.mac.world import DISEASE2, FIRST_BIRTH_YEAR, NONE, World

Node = Any


@inline_kernel
def birth_year(born: int) -> int:
    """As an index."""
    return born // 12 - FIRST_BIRTH_YEAR


@inline_kernel
def pool_of(person: Node) -> int:
    return (birth_year(person.born) * GROUP_COUNT + person.group) * BIN_COUNT + BIN_OF[
        person.degree
    ]


@inline_kernel
def stratum_at(person: Node, month: int) -> int:
    age = (month - person.born) // 12
    if age < FIRST_AGE or age >= EXIT_AGE:
        return OUTSIDE
    return stratum_of(AGE_GROUP_OF[age], person.group, BIN_OF[person.degree])


@inline_kernel
def others_like(world: World, person: Node) -> tuple[int, int]:
    """Those of the same birth year, group and bin who are not nodes: all, and with Disease 2."""
    alike = world.others[:, birth_year(person.born), person.group, BIN_OF[person.degree]]
    return alike[0] + alike[DISEASE2], alike[DISEASE2]


@lean_kernel
def add_node(world: World, person: Node, month: int) -> int:
    """Move someone like `person` from a compartment, or from a future cohort, to the network."""
    network, stratum = world.network, stratum_at(person, month)
    alike, with_disease2 = others_like(world, person)
    health = DISEASE2 if below(world.stream, alike) < with_disease2 else 0
    world.others[health, birth_year(person.born), person.group, BIN_OF[person.degree]] -= 1
    if stratum != OUTSIDE:
        world.compartments[health, stratum] -= 1
    node = world.sizes.nodes
    world.sizes.nodes += 1
    network.nodes[node] = person
    network.nodes[node].latest_edge = network.nodes[node].case = NONE
    network.stratum[node], network.health[node] = OUTSIDE, health
    recount(world, node, health, stratum)
    _list_in(world, node, pool_of(person))
    return node


@inline_kernel
def retire(world: World, node: Index) -> None:
    """At death, or at 66."""
    recount(world, node, world.network.health[node], OUTSIDE)
    unlist(world, node)


@inline_kernel
def unlist(world: World, node: Index) -> None:
    """From now on the node cannot be drawn as a new partner."""
    _list_in(world, node, np.int64(NO_POOL))


@lean_kernel
def _list_in(world: World, node: Index, pool: Index) -> None:
    move(world.network.uninfected, node, pool)


@inline_kernel
def recount(world: World, node: Index, health: int, stratum: int) -> None:
    network = world.network
    world.node_counts[network.health[node], network.stratum[node]] -= 1
    network.health[node], network.stratum[node] = health, stratum
    world.node_counts[health, stratum] += 1
