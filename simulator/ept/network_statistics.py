"""The statistics that the networks are to hold, as measured in a run."""

import numpy as np

from simulator.ept.parameters import DEGREES, KINDS, RISK_QUINTILES
from simulator.ept.simulation import Simulation
from simulator.ept.world import DEGREE_CLASSES, ENTRY_AGE, MOST_CASUAL, QUINTILES
from simulator.network.partnerships import CASUAL, MAIN, ONE_TIME
from simulator.network.run import YEAR


def measure_networks(simulation: Simulation, looks: int, weeks_apart: int = 4) -> dict[str, float]:
    """Run on, and pool cross-sections. Each statistic is named for the parameter that sets it."""
    tallies = []
    for _ in range(looks):
        simulation.run_to(simulation.week + weeks_apart)
        tallies.append(_tally(simulation))
    sums = {name: np.sum([tally[name] for tally in tallies], axis=0) for name in tallies[0]}
    return {name: count / max(out_of, 1) for name, (count, out_of) in sums.items()}


def _tally(simulation: Simulation) -> dict[str, tuple[float, float]]:
    """A numerator and a denominator for each."""
    world, week = simulation.world, simulation.week
    men, pairs = world.men, world.partnerships.pairs
    edges = [pairs[pairs["ongoing"] & (pairs["kind"] == kind)] for kind in (MAIN, CASUAL)]
    edges.append(world.scratch.pairs[: world.counts["contacts"]])
    ends = [np.array([each["first"], each["second"]]) for each in edges]
    root_age = np.sqrt(ENTRY_AGE + (week - men["entered"]) / YEAR)
    tally = {
        f"age_gap_{kind}": (np.abs(np.subtract(*root_age[pair])).sum(), pair.shape[1])
        for kind, pair in zip(KINDS, ends, strict=True)
    }
    for kind in (MAIN, CASUAL):  # those there are, over those that began this week
        began = edges[kind]["began"]
        tally[f"{KINDS[kind]}_duration"] = len(began), (began == week).sum()
    degree_class = men["degree"][:, MAIN] * (MOST_CASUAL + 1) + men["degree"][:, CASUAL]
    for name, labels, levels, count in (
        ("contacts", DEGREES, degree_class, DEGREE_CLASSES),
        ("contacts_risk", RISK_QUINTILES, men["quintile"], QUINTILES),
    ):
        living = np.bincount(levels[men["alive"]], minlength=count)
        contacts = np.bincount(levels[ends[ONE_TIME]].ravel(), minlength=count)
        tally |= {f"{name}_{label}": (contacts[i], living[i]) for i, label in enumerate(labels)}
    return tally | {f"share_{d}": (tally[f"contacts_{d}"][1], men["alive"].sum()) for d in DEGREES}
