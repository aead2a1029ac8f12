"""Who a new partner is: an even draw from the nodes and compartment members who fit (S2.3)."""

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.pools import member
from simulator.core.streams import category, uniform
from simulator.mac.nodes import Node, add_node, others_like, pool_of
from simulator.mac.strata import AGE_COUNT, BIN_COUNT, BIN_OF, DEGREE_EDGES, OUTSIDE
from simulator.mac.tables import BEGUN_SHARES
from simulator.mac.world import NONE, World

ANY_AGE = NONE
_DRAWS_A_BIN = 16  # after so many who do not fit, the bin is taken to be used up


@lean_kernel
def draw_degree(world: World, person: Node, degree_bin: int) -> None:
    """Give someone a degree in a bin, and spread those partnerships over the age groups."""
    first, end = DEGREE_EDGES[degree_bin], DEGREE_EDGES[degree_bin + 1]
    shares = world.rules.degree_shares[person.group, degree_bin, first:end]
    person.degree = first + category(world.stream, shares)
    # One offset for all age groups keeps the total whole, and each group's mean as in the table.
    expected, given = 1e-6 + (1 - 2e-6) * uniform(world.stream), 0
    for age_group in range(AGE_COUNT):
        expected += person.degree * BEGUN_SHARES[age_group, person.group, degree_bin]
        person.unassigned[age_group] = int(expected) - given
        given = int(expected)


@lean_kernel
def find(world: World, wanted: Node, case: int, age_group: int, month: int) -> int:
    """An uninfected node of the group, birth year and bin wanted, made if need be; or NONE.

    A partner for `case` must have a partnership left to begin in `age_group`, or at ANY_AGE. With
    NONE for the case, anyone aged 13-65 will do. When a bin is used up, the next higher is tried.
    """
    while True:
        degree_bin, pool = BIN_OF[wanted.degree], pool_of(wanted)
        others = float(others_like(world, wanted)[0])
        if age_group != ANY_AGE:
            others *= world.rules.begins_any[age_group, wanted.group, degree_bin]
        everyone = others + world.network.uninfected.size[pool]
        for _ in range(_DRAWS_A_BIN if everyone else 0):
            rank = uniform(world.stream) * everyone - others
            if rank < 0:
                return add_node(world, wanted, month)
            node = int(member(world.network.uninfected, pool, int(rank)))
            if _fits(world, node, case, age_group):
                world.tally.with_nodes += case != NONE
                return node
        if degree_bin == BIN_COUNT - 1:
            return NONE
        draw_degree(world, wanted, degree_bin + 1)


@inline_kernel
def _fits(world: World, node: int, case: int, age_group: int) -> bool:
    network = world.network
    person = network.nodes[node]
    if case == NONE:
        return network.stratum[node] != OUTSIDE
    # A case's edges are made together, so one between these two would be the latest.
    if person.latest_edge != NONE and network.edges[person.latest_edge].case == case:
        return False
    if age_group == ANY_AGE:
        return nearest_unassigned(person, 0) != NONE
    return person.unassigned[age_group] > 0


@inline_kernel
def nearest_unassigned(person: Node, age_group: int) -> int:
    """The age group closest to this one in which a partnership is left to begin, or NONE."""
    nearest, distance = NONE, AGE_COUNT
    for other in range(AGE_COUNT):
        if person.unassigned[other] and abs(other - age_group) < distance:
            nearest, distance = other, abs(other - age_group)
    return nearest
