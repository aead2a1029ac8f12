"""Deterministic models of seroprevalence by age."""

import numpy as np
from scipy.special import exprel

from benchmarks.ordinary.case import Case
from benchmarks.ordinary.rows import Row
from priors import Prior


def yaws_by_age():
    ages = np.array([1, 2, 3, 5, 7, 9, 12, 15, 19, 24, 30, 40])

    def model(theta, rng):
        # Swapping the two rates changes only the curve's height, which `at_risk` can make up.
        force, loss, at_risk = theta.T[..., None]
        return at_risk * force * ages * np.exp(-loss * ages) * exprel((loss - force) * ages)

    return Case(
        "Two-stage catalytic curve; seroprevalence at 12 ages; the posterior has two modes",
        [
            Prior("force", "loguniform", 0.01, 1),
            Prior("seroreversion", "loguniform", 0.01, 1),
            Prior("at_risk", "uniform", 0.05, 1),
        ],
        [0.2, 0.07, 0.28],
        [Row("seropositive", "binomial", 900, strata=(("age", str(age)),)) for age in ages],
        model,
    )


def past_outbreaks():
    ages = np.arange(0, 60, 4)

    def model(theta, rng):
        escaped = 1
        for years_ago, attack in (theta.T[:2, :, None], theta.T[2:, :, None]):
            # Reported ages are rough, which blurs the step at each outbreak.
            escaped = escaped * (1 - attack / (1 + np.exp((years_ago - ages - 2) / 2.5)))
        return 1 - 0.98 * escaped

    return Case(
        "Two past outbreaks seen in seroprevalence by age; either may be the older, so two modes",
        [
            Prior("first_years_ago", "uniform", 2, 50),
            Prior("first_attack", "beta", mean=0.35, sd=0.18),
            Prior("second_years_ago", "uniform", 2, 50),
            Prior("second_attack", "beta", mean=0.25, sd=0.15),
        ],
        [33, 0.4, 13, 0.25],
        [Row("seropositive", "binomial", 150, strata=(("age", f"{a}-{a + 3}"),)) for a in ages],
        model,
    )
