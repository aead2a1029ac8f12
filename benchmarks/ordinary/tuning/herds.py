"""Stochastic models of herds and nurseries, each followed in time."""

import numpy as np
from scipy.special import comb, exprel

from benchmarks.ordinary.case import Case
from benchmarks.ordinary.rows import Row, series
from priors import Prior


def _binomial(k, n, p):
    """Chances, quicker than scipy's as the coefficients are shared between parameter sets."""
    k_or_0, rest = np.maximum(k, 0), np.maximum(n - k, 0)
    return comb(n, k) * np.exp(k_or_0 * np.log(p) + rest * np.log1p(-p))


def cattle_herds():
    herds, cattle, tests = 12, 30, 6

    def risk(theta, infected):
        return -np.expm1(-theta[2] - theta[1] * infected / cattle)

    def model(theta, rng):
        theta, reactors = theta.T[..., None], []
        infected = rng.binomial(np.full(herds, cattle), theta[0])
        for _ in range(tests):
            infected = infected + rng.binomial(cattle - infected, risk(theta, infected))
            reactors.append(rng.binomial(infected, theta[3]))
            infected = infected - reactors[-1]  # they are culled and replaced
        return np.stack(reactors, axis=2).reshape(len(infected), -1).astype(float)

    def density(theta, observed, rng):
        theta, counts = theta.T[..., None, None], np.arange(cattle + 1)
        before = counts[:, None]
        spread = _binomial(counts - before, cattle - before, risk(theta, before))
        belief = _binomial(counts, np.full((herds, 1), cattle), theta[0])
        for found in observed.reshape(herds, tests).T.astype(int)[..., None]:
            belief = belief @ spread * _binomial(found, counts, theta[3])
            # Too few infected have no chance, so what wraps round is zero.
            belief = belief[:, np.arange(herds)[:, None], (counts + found) % (cattle + 1)]
        return np.log(belief.sum(axis=2) + 1e-300).sum(axis=1)

    times = range(1, tests + 1)
    return Case(
        "Bovine TB under test and cull in 12 herds of 30; bare counts of reactors at six tests",
        [
            Prior("first_prevalence", "uniform", 0.01, 0.4),
            Prior("transmission", "loguniform", 0.1, 3),
            Prior("wildlife_risk", "loguniform", 0.001, 0.05),
            Prior("sensitivity", "beta", mean=0.6, sd=0.12),
        ],
        [0.13, 0.8, 0.008, 0.58],
        [row for k in range(herds) for row in series("reactors", times, "exact", herd=str(k + 1))],
        model,
        density,
    )


def nursery_outbreaks():
    first_cases, noticed_week, followed = np.tile([1, 1, 2, 3], 12), np.repeat([1, 2, 4], 16), 12

    def lineage(theta, week):
        """The chance that a case's chain ends within a week, and else that of each further case."""
        r0, infectious_weeks, hygiene = theta.T[..., None]
        births = r0 / infectious_weeks * (1 - hygiene * (week >= noticed_week))
        span = exprel(births - 1 / infectious_weeks)
        return span / infectious_weeks / (1 + births * span), births * span / (1 + births * span)

    def model(theta, rng):
        ill, weeks = first_cases, 1.0
        for week in range(followed - 1):
            ends, more = lineage(theta, week)
            chains = rng.binomial(ill, 1 - ends)
            ill = chains + rng.poisson(rng.gamma(chains, more / (1 - more)))
            weeks = weeks + (ill > 0)
        return weeks

    def density(theta, observed, rng):
        def over_by(weeks):
            """From each week's generating function, the last week innermost."""
            chance = 0
            for week in reversed(range(followed - 1)):
                ends, more = lineages[week]
                chance = ends + (1 - ends) * (1 - more) * chance / (1 - more * chance)
                chance = chance * (week < weeks)
            return np.where(weeks == followed, 1, chance**first_cases)

        lineages = [lineage(theta, week) for week in range(followed - 1)]
        return np.log(np.maximum(over_by(observed) - over_by(observed - 1), 1e-300)).sum(axis=1)

    return Case(
        "Birth-death outbreaks of shigella in 48 nurseries; weeks that each lasted, up to twelve",
        [
            Prior("R0", "uniform", 0.5, 4),
            Prior("infectious_weeks", "loguniform", 1, 5),
            Prior("hygiene_effect", "uniform", 0, 0.95),
        ],
        [1.7, 1.6, 0.6],
        [Row("weeks", "exact", strata=(("nursery", str(k + 1)),)) for k in range(48)],
        model,
        density,
    )
