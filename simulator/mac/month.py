"""The monthly step (S5)."""

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.reference import by_reference
from simulator.mac.compartments import age_people, spread_disease2_and_die
from simulator.mac.dry_runs import seed_cases
from simulator.mac.growth import grow_network
from simulator.mac.hiv import remove_dead_cases, transmit, update_active_edges
from simulator.mac.strata import STRATUM_COUNT
from simulator.mac.world import HEALTH_STATES, HIV, World
from simulator.national.continuum import Care
from simulator.national.controller import control
from simulator.national.progression import progress


def run_month(world: World, care: Care, month: int) -> None:
    """The paper's cycle, entered at progression, so that a month ends with its infections."""
    # Called from Python, these two need not be compiled a second time into this model's kernel.
    deaths = progress(world.network.cohort, care, world.course, world.stream)
    control(world.network.cohort, care, world.course, world.stream)
    _run_population(world, deaths, month)


@lean_kernel
def _run_population(whole_world: World, deaths: int, month: int) -> None:
    world = by_reference(whole_world)
    remove_dead_cases(world, deaths)
    age_people(world, month)
    grow_network(world, month)
    spread_disease2_and_die(world, month)
    update_active_edges(world, month)
    transmit(world, month)
    seed_cases(world, month)
    _count_person_months(world)


@inline_kernel
def _count_person_months(world: World) -> None:
    for health in range(HEALTH_STATES):
        for stratum in range(STRATUM_COUNT):
            others = world.compartments[health, stratum] if health < HIV else 0
            world.tally.person_months[health, stratum] += (
                others + world.node_counts[health, stratum]
            )
