"""Stochastic models that report a few separately named summaries."""

import numpy as np
from numba import njit

from benchmarks.ordinary.case import Case, each
from benchmarks.ordinary.likelihoods import by_simulation, lognormal_summaries
from benchmarks.ordinary.rows import Row
from priors import Prior


@njit(cache=True)
def _hepatitis_c(theta):
    """Summaries after 30 years among people who inject, housed or homeless."""
    transmission, homeless_risk, homeless, spell, career, clearance = theta[:6]
    coverage, protection, testing, treatment = theta[6:]
    share, dt = np.array([1 - homeless, homeless]), 0.2
    risk = np.array([1 - coverage * protection, homeless_risk * (1 - coverage * protection / 2)])
    chronic, exposed, force, diagnosed = np.full(2, 0.3), np.full(2, 0.4), np.zeros(2), 0.0
    moves, mixing = np.array([homeless / (1 - homeless), 1]) / spell, share * risk / (share @ risk)
    for step in range(150):
        overall = share[0] * chronic[0] + share[1] * chronic[1]
        met = mixing[0] * chronic[0] + mixing[1] * chronic[1] + 0.01
        cure = treatment * diagnosed / overall if step >= 125 else 0.0
        gap, exposed_gap = chronic[1] - chronic[0], exposed[1] - exposed[0]
        for k in range(2):
            force[k], flow = transmission * risk[k] * met, moves[k] * (1 - 2 * k)
            new = (1 - clearance) * force[k] * (1 - chronic[k])
            chronic[k] += dt * (new + flow * gap - (1 / career + cure) * chronic[k])
            exposed[k] += dt * (
                force[k] * (1 - exposed[k]) + flow * exposed_gap - exposed[k] / career
            )
        diagnosed += dt * (testing * (overall - diagnosed) - diagnosed / career - cure * overall)
    infection = chronic[0], chronic[1], share @ exposed, share @ force
    care = diagnosed / overall, treatment * diagnosed
    return np.array((*infection, *care, homeless, coverage * (1 - homeless / 2)))


def hepatitis_c_agents():
    errors = {
        "chronic_housed": 0.06,
        "chronic_homeless": 0.08,
        "antibody_prevalence": 0.04,
        "incidence": 0.15,
        "diagnosed_share": 0.06,
        "treatments": 0.05,
        "homeless_share": 0.08,
        "on_opioid_therapy": 0.06,
    }
    rows = [Row(name, "lognormal", sd) for name, sd in errors.items()]

    def moments(theta):
        median = each(_hepatitis_c)(theta, None)
        # Noise grows as infections get fewer, and as risk gathers in the homeless.
        epidemic = 1.5 / np.sqrt(25 + 2000 * median[:, :1]) * [1, 0.8, 0.8, 1.4, -0.3, 0.8, 0, 0]
        housing = np.sqrt(theta[:, 1:2] / theta[:, 2:3] / 6000) * [
            0.6,
            0.3,
            0.5,
            1,
            0,
            0.5,
            1,
            -0.2,
        ]
        return median, np.stack([epidemic, housing], axis=2), 1 / np.sqrt(30 + 6000 * median)

    return Case(
        "Stand-in for an agent-based hepatitis C model; 8 summaries with correlated, varying noise",
        [
            Prior("transmission", "loguniform", 0.1, 0.8),
            Prior("homeless_risk", "uniform", 1, 5),
            Prior("homeless_share", "uniform", 0.05, 0.4),
            Prior("homeless_years", "loguniform", 0.5, 5),
            Prior("injecting_years", "lognormal", mean=11, sd=4),
            Prior("clearance", "beta", mean=0.26, sd=0.05),
            Prior("therapy_coverage", "uniform", 0.2, 0.8),
            Prior("therapy_protection", "beta", mean=0.5, sd=0.12),
            Prior("testing", "loguniform", 0.05, 1),
            Prior("treatment", "loguniform", 0.02, 0.6),
        ],
        [0.26, 2.4, 0.2, 1.8, 10, 0.25, 0.55, 0.5, 0.25, 0.15],
        rows,
        *lognormal_summaries(moments, rows),
    )


def traced_cluster():
    rows = [
        Row("cases", "lognormal", 0.15),
        Row("infected_by_index", "poisson"),
        Row("infected_nobody", "binomial", 30),
    ]

    def model(theta, rng):
        r0, dispersion = theta.T
        cases, dead_ends, going = np.ones(len(theta)), np.zeros(len(theta)), np.arange(len(theta))
        new = np.ones(len(theta), dtype=int)
        for generation in range(6):  # tracing cuts R by a third each generation
            r, k = r0[going] * (2 / 3) ** generation, dispersion[going]
            parent = np.repeat(np.arange(len(going)), new)
            children = rng.negative_binomial(k[parent], (k / (k + r))[parent])
            new = np.bincount(parent, children, len(going)).astype(int)
            dead_ends[going] += np.bincount(parent, children == 0, len(going))
            cases[going] += new
            if generation == 0:
                by_index = new + 0.1
            # The venue closes at 60 cases, or after six generations.
            stops = (new == 0) | (cases[going] >= 60) | (generation == 5)
            dead_ends[going] += new * stops
            going, new = going[~stops], new[~stops]
        return np.column_stack([cases, by_index, dead_ends / cases])

    return Case(
        "One traced cluster with superspreading; its size, first generation and dead ends",
        [Prior("R0", "uniform", 0.5, 6), Prior("dispersion", "loguniform", 0.05, 10)],
        [2.8, 0.5],
        rows,
        model,
        by_simulation(model, rows, runs=100),
        took_off=lambda seen: seen[0] >= 15,
    )
