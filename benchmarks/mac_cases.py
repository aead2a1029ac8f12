"""Look inside the MAC model, at its defaults: who is infected, and why infections fall.

python benchmarks/mac_cases.py
"""

import numpy as np
import pandas as pd

from simulator.mac.parameters import ACT_RISKS
from simulator.mac.simulation import Simulation
from simulator.mac.strata import AGE_BAND_EDGES
from simulator.mac.world import HIV, World
from simulator.national.cohort import GROUPS, MSM, UNINFECTED, WOMEN
from simulator.national.start import INFECTION_AGES

SEEDS = (1, 2, 3)
LARGER = {"population": 6e6}
HELD = LARGER | {"care_held_at": 2006}
# As many cases among ten times the people, so that hardly any partner has HIV from another.
RARER = HELD | {
    "population": 6e7,
    "initial_prevalence_women": 1e-4,
    "initial_prevalence_heterosexual_men": 5e-5,
    "initial_prevalence_msm": 6e-3,
}
DRY_RUN_RISKS = {name: risks[1] for name, risks in ACT_RISKS.items()}


def cases_of(world: World) -> np.ndarray:
    return world.network.cohort.cases[: world.sizes["cases"]]


def print_ages_and_nodes() -> None:
    infected, women, nodes = [], [], []
    for seed in SEEDS:
        simulation, needed = Simulation(LARGER, seed), set()
        for month in range(simulation.month, 144):
            before = int(simulation.world.sizes["edges"])
            simulation.run_to(month + 1)
            world = simulation.world
            edges = world.network.edges[before : world.sizes["edges"]]
            needed |= set(edges["partner"][edges["end"] >= month].tolist())
            if month == -1:
                dry_cases = int(world.sizes["cases"])
        cases = cases_of(world)
        infected.append(cases[dry_cases:])
        women.append(
            cases["age"][(cases["group"] == WOMEN) & (cases["stage"] != UNINFECTED)].mean()
        )
        needed -= set(world.network.cases["node"][: len(cases)].tolist())
        nodes.append([world.sizes["nodes"] / len(cases) - 1, len(needed) / len(cases)])
    cases = np.concatenate(infected)
    ages = cases["age"] - cases["months_infected"] / 12
    edges = np.array([13, 25, 35, 45])
    print("% of infections in 2006-17 by age: here, and in table S2")
    for group, name in enumerate(GROUPS):
        here = np.bincount(np.digitize(ages[cases["group"] == group], edges[1:]))
        table = np.add.reduceat(INFECTION_AGES[group], np.searchsorted(AGE_BAND_EDGES, edges))
        print(f"  {name}, from {edges}: {np.rint(100 * here / here.sum())} {np.rint(100 * table)}")
    print(f"Mean age of women with HIV in 2017: {np.mean(women):.1f}")
    print("Other nodes a case: {:.1f}; without past partners, {:.1f}".format(*np.mean(nodes, 0)))


def seeded_in_dry_runs(simulation: Simulation) -> list[int]:
    """Runs them. A month's seeds are the last of its new cases."""
    seeded: list[int] = []
    for month in range(simulation.month, 0):
        simulation.run_to(month + 1)
        cases, seeds = int(simulation.world.sizes["cases"]), int(simulation.world.tally["seeded"])
        seeded += range(cases - (seeds - len(seeded)), cases)
    return seeded


def msm_with_hiv(world: World, seeded: list[int]) -> pd.DataFrame:
    """Each one's age, and his present male partners who have no HIV."""
    network, cases = world.network, cases_of(world)
    edges = network.edges[network.active[: world.sizes["active"]]]
    partners = edges["partner"]
    at_risk = (network.health[partners] < HIV) & (network.nodes["group"][partners] == MSM)
    exposed = np.bincount(edges["case"][at_risk], minlength=len(cases))
    table = pd.DataFrame({"age": cases["age"], "exposed": exposed})
    table["seeded"] = table.index.isin(seeded)
    return table[(cases["group"] == MSM) & (cases["stage"] != UNINFECTED)]


def print_fall(title: str, params: dict[str, float]) -> None:
    """From 2006-07 to 2016-17, with care held at that of 2006."""
    men, infections = ([], []), np.zeros(2)
    for seed in SEEDS:
        simulation = Simulation(params, seed)
        seeded = seeded_in_dry_runs(simulation)
        for period, first in enumerate((0, 120)):
            simulation.run_to(first)
            infections[period] -= simulation.world.network.cohort.events["infections"][MSM]
            for month in range(first + 1, first + 25):
                simulation.run_to(month)
                men[period].append(msm_with_hiv(simulation.world, seeded))
            infections[period] += simulation.world.network.cohort.events["infections"][MSM]
    early, late = map(pd.concat, men)
    rates = 1200 * infections / [len(early), len(late)]
    aged = (late["age"] // 3).map(early.groupby(early["age"] // 3)["exposed"].mean())
    print(f"\n{title}\n  Infections a year for 100 MSM with HIV: {rates.round(1)}")
    print(f"  Their mean age: {early['age'].mean():.1f} {late['age'].mean():.1f}")
    print(f"  Partners at risk, each: {early['exposed'].mean():.3f} {late['exposed'].mean():.3f}")
    print(f"  By ageing alone it would end at {aged.fillna(0).mean():.3f}")
    origins = pd.concat(
        [each.groupby("seeded")["exposed"].mean() for each in (early, late)], axis=1
    )
    print(f"  Of those infected by a partner, and those seeded: {origins.round(3).values.tolist()}")
    print(f"  Share seeded: {early['seeded'].mean():.2f} {late['seeded'].mean():.2f}")


if __name__ == "__main__":
    print_ages_and_nodes()
    print_fall("Care held", HELD)
    print_fall("Care held, and a tenth of the prevalence", RARER)
    print_fall("The same, with the risks an act left as in the dry runs", RARER | DRY_RUN_RISKS)
