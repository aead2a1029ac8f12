"""Look inside the MAC model, at its defaults: who is infected, and why infections fall.

python benchmarks/mac_cases.py
"""

import numpy as np
import pandas as pd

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


def msm_with_hiv(world: World, months_infected: np.ndarray) -> pd.DataFrame:
    """Each one's age and years with HIV, and his present male partners who have none."""
    network, cases = world.network, cases_of(world)
    edges = network.edges[network.active[: world.sizes["active"]]]
    partners = edges["partner"]
    at_risk = (network.health[partners] < HIV) & (network.nodes["group"][partners] == MSM)
    exposed = np.bincount(edges["case"][at_risk], minlength=len(cases))
    table = pd.DataFrame({"age": cases["age"], "years": months_infected / 12, "exposed": exposed})
    return table[(cases["group"] == MSM) & (cases["stage"] != UNINFECTED)]


def standardised(early: pd.DataFrame, late: pd.DataFrame, by: list[str]) -> float:
    """Partners at risk of the later men, if each had those of earlier men like him."""
    strata = [
        pd.DataFrame(
            {"age": men["age"].clip(upper=66) // 3, "years": men["years"].clip(0, 12) // 2}
        )
        for men in (early, late)
    ]
    means = strata[0].assign(exposed=early["exposed"]).groupby(by)["exposed"].mean()
    return strata[1].join(means, on=by)["exposed"].mean()


def print_fall(title: str, params: dict[str, float], years_later: int = 0) -> None:
    """From 2006-07 to 2016-17, with care held at that of 2006."""
    periods = years_later // 2, years_later // 2 + 5  # of two years
    men, infections = {period: [] for period in periods}, dict.fromkeys(periods, 0)
    years = years_later + 12
    for seed in SEEDS:
        # The cohort's own count of months is redrawn as the second dry run begins.
        simulation, months = Simulation(params | {"years": years}, seed), np.zeros(0)
        for month in range(simulation.month, 12 * years):
            simulation.run_to(month + 1)
            cases = cases_of(simulation.world)
            months = np.pad(months + 1, (0, len(cases) - len(months)))
            if month // 24 in men:
                men[month // 24].append(msm_with_hiv(simulation.world, months))
                infections[month // 24] += (cases["group"][months == 0] == MSM).sum()
    early, late = (pd.concat(each, ignore_index=True) for each in men.values())
    rates = 1200 * np.array([*infections.values()]) / [len(early), len(late)]
    print(f"\n{title}\n  Infections a year for 100 MSM with HIV: {rates.round(1)}")
    for name in early:
        print(f"  Mean {name}: {early[name].mean():.3f} {late[name].mean():.3f}")
    for by in (["age"], ["age", "years"]):
        print(f"  Exposed at the end, by {' and '.join(by)}: {standardised(early, late, by):.3f}")


if __name__ == "__main__":
    print_ages_and_nodes()
    print_fall("Care held", HELD)
    print_fall("Care held, and a tenth of the prevalence", RARER)
    print_fall("Care held, and eight years later", HELD, years_later=8)
