"""Stochastic models that are known by a few summaries."""

import numpy as np

from benchmarks.ordinary.case import Case
from benchmarks.ordinary.likelihoods import by_simulation, lognormal_summaries
from benchmarks.ordinary.rows import Row, series
from priors import Prior


def hiv_agents():
    surveys, reports = [10, 16, 22, 28], [20, 24, 28]
    rows = [
        *series("prevalence", surveys, "lognormal", 0.08),
        *series("on_art", reports, "lognormal", 0.05),
        Row("incidence", "lognormal", 0.2),
    ]

    def moments(theta):
        transmission, at_risk, seed, survival, uptake, protection = theta.T
        untreated, treated, years = seed, 0 * seed, []
        for step in range(1, 113):
            infectious = untreated + (1 - protection) * treated
            new = transmission * infectious * np.maximum(1 - (untreated + treated) / at_risk, 0.02)
            started = uptake * untreated * (step > 64)
            untreated = untreated + (new - untreated / survival - started) / 4
            treated = treated + (started - treated / 30) / 4
            years += [(untreated + treated, treated, new)] * (step % 4 == 0)
        median = np.column_stack(
            [*(years[t - 1][0] for t in surveys), *(years[t - 1][1] for t in reports), new]
        )
        # The luck of the first infections fades as the epidemic levels off.
        start = 1 / np.sqrt(20_000 * seed[:, None]) * [0.9, 0.4, 0.2, 0.1, 0.3, 0.2, 0.1, -0.1]
        late = 1 / np.sqrt(5000 * at_risk[:, None]) * [0, 0.5, 1, 1.5, 0.8, 1, 1.4, 3]
        return median, np.stack([start, late], axis=2), 1 / np.sqrt(20 + 20_000 * median)

    return Case(
        "Stand-in for an agent-based HIV epidemic with treatment; 8 summaries over 28 years",
        [
            Prior("transmission", "uniform", 0.2, 0.9),
            Prior("at_risk", "uniform", 0.08, 0.5),
            Prior("seed", "loguniform", 5e-4, 0.01),
            Prior("survival_years", "lognormal", mean=11, sd=2),
            Prior("uptake", "loguniform", 0.03, 0.6),
            Prior("protection", "beta", mean=0.75, sd=0.12),
        ],
        [0.5, 0.22, 0.002, 10, 0.15, 0.8],
        rows,
        *lognormal_summaries(moments, rows),
    )


def cruise_ship():
    aboard = np.array([600, 250])
    rows = [
        Row("passengers_before", "poisson"),
        Row("passengers_after", "poisson"),
        Row("crew", "poisson"),
    ]

    def model(theta, rng):
        r0, to_crew, quarantine = theta.T
        new = np.tile([3, 0], (len(theta), 1))
        cases = new
        for generation in range(6):
            own = 1 - quarantine * (generation >= 3)  # passengers keep to their cabins
            passengers, crew = new.T
            forces = own * (passengers + to_crew * crew), to_crew * own * passengers + 0.4 * crew
            new = rng.binomial(aboard - cases, -np.expm1(-r0 * np.array(forces) / 600).T)
            cases = cases + new
            if generation == 2:
                before = cases[:, 0]
        return 0.6 * np.column_stack([before, cases[:, 0] - before, cases[:, 1]]) + 0.2

    return Case(
        "Reed-Frost outbreak on a ship, with quarantine; three Poisson totals",
        [
            Prior("R0", "uniform", 1, 6),
            Prior("to_crew", "uniform", 0.05, 1),
            Prior("quarantine", "uniform", 0, 0.95),
        ],
        [2.8, 0.35, 0.7],
        rows,
        model,
        by_simulation(model, rows, runs=100),
        took_off=lambda seen: seen[0] >= 15,
    )
