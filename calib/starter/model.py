"""A small stochastic SIR epidemic. Put your own model in its place."""

from collections.abc import Mapping

import numpy as np
import pandas as pd


def model(params: Mapping[str, float], seed: int) -> dict[str, float | pd.Series]:
    """`params` holds a value for each prior, and all that is under [fixed]."""
    rng = np.random.default_rng(seed)  # take all randomness from the seed, so that runs repeat
    population, infectious = int(params["population"]), 50
    susceptible = population - infectious
    prevalence = {}
    for day in range(1, 101):
        force = params["transmission_rate"] * infectious / population
        infections = rng.binomial(susceptible, 1 - np.exp(-force))
        recoveries = rng.binomial(infectious, 1 / params["infectious_days"])
        susceptible -= infections
        infectious += infections - recoveries
        prevalence[day] = infectious / population
    # Outputs meet targets by name, and a Series by its index too: here, the day.
    return {"attack_rate": 1 - susceptible / population, "prevalence": pd.Series(prevalence)}
