"""Small runs, with enough HIV in every group for its mechanisms to show."""

from functools import cache

import numpy as np

from simulator.mac.simulation import Simulation
from simulator.mac.strata import STRATA_SHAPE

SMALL = {
    "population": 200_000,
    "years": 3,
    "dry_run_1_months": 12,
    "dry_run_2_months": 12,
    "initial_prevalence_women": 0.005,
    "initial_prevalence_heterosexual_men": 0.005,
    "initial_prevalence_msm": 0.1,
}
NO_HIV = {name: 0 for name in SMALL if name.startswith("initial_prevalence")}


def begin(**changes):
    return Simulation(SMALL | changes, 1)


@cache
def finished(**changes):
    """The outputs and the world of a run, which tests must only read."""
    simulation = begin(**changes)
    return simulation.run(), simulation.world


def months_of(simulation):
    """Run month by month, yielding each one when it has been run."""
    for month in range(simulation.month, 12 * int(simulation.values["years"])):
        simulation.run_to(month + 1)
        yield month


def nodes_of(world):
    return world.network.nodes[: world.sizes["nodes"]]


def edges_of(world):
    """The edges, with the nodes of their cases and of their partners."""
    edges = world.network.edges[: world.sizes["edges"]]
    return edges, world.network.cases["node"][edges["case"]], edges["partner"]


def everyone(world):
    """[has Disease 2, age group, group, bin], counting the nodes afresh."""
    network, count = world.network, world.sizes["nodes"]
    nodes = np.zeros((2, world.compartments.shape[1] + 1), int)
    np.add.at(nodes, (network.health[:count] % 2, network.stratum[:count]), 1)
    return (world.compartments + nodes[:, :-1]).reshape(2, *STRATA_SHAPE)


def assert_count(observed, expected, sds=4):
    assert expected > 30
    assert abs(observed - expected) < sds * np.sqrt(expected)
