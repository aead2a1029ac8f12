"""Stochastic series of counts that are observed exactly."""

import numpy as np
from scipy import stats
from scipy.special import xlogy

from benchmarks.ordinary.case import Case
from benchmarks.ordinary.rows import series
from priors import Prior


def spillover():
    weeks = 104

    def offspring(theta, week, last, before_last):
        """The size and chance of the week's negative binomial count."""
        rate, amplitude, r, dispersion = theta
        parents = rate * (1 + amplitude * np.sin(2 * np.pi * week / 52)) / r
        parents = parents + 0.7 * last + 0.3 * before_last
        return dispersion * parents, dispersion / (dispersion + r)

    def model(theta, rng):
        cases = [0, 0]
        for week in range(weeks):
            cases.append(rng.negative_binomial(*offspring(theta.T, week, cases[-1], cases[-2])))
        return np.column_stack(cases[2:]).astype(float)

    def density(theta, observed, rng):
        past = np.r_[0, 0, observed]
        size, chance = offspring(theta.T[..., None], np.arange(weeks), past[1:-1], past[:-2])
        return stats.nbinom.logpmf(observed, size, chance).sum(axis=1)

    return Case(
        "Seasonal spillover with stuttering chains; 104 weekly bare counts, many of them zero",
        [
            Prior("spillover_rate", "loguniform", 0.05, 5),
            Prior("amplitude", "uniform", 0, 0.95),
            Prior("R", "uniform", 0.05, 0.95),
            Prior("dispersion", "loguniform", 0.05, 10),
        ],
        [0.6, 0.6, 0.55, 0.5],
        series("cases", range(1, weeks + 1), "exact"),
        model,
        density,
    )


def village_measles():
    children, fortnights = np.array([140, 60, 95, 45, 80]), 20

    def risk(theta, last, so_far):
        r0, coupling, outside, caution = theta
        prevalence = (1 - coupling) * last / children
        prevalence = prevalence + coupling * last.sum(axis=-1, keepdims=True) / children.sum()
        return -np.expm1(-outside - r0 * np.exp(-caution * so_far / children) * prevalence)

    def model(theta, rng):
        cases = [np.tile([1, 0, 0, 0, 0], (len(theta), 1))]
        so_far = cases[0]
        for _ in range(fortnights):
            chance = risk(theta.T[..., None], cases[-1], so_far)
            cases.append(rng.binomial(children - so_far, chance))
            so_far = so_far + cases[-1]
        return np.stack(cases[1:], axis=2).reshape(len(theta), -1).astype(float)

    def density(theta, observed, rng):
        cases = np.vstack([[1, 0, 0, 0, 0], observed.reshape(5, fortnights).T])
        so_far = cases.cumsum(axis=0)
        chance = risk(theta.T[..., None, None], cases[:-1], so_far[:-1])
        return (xlogy(cases[1:], chance) + xlogy(children - so_far[1:], 1 - chance)).sum((1, 2))

    times = range(1, fortnights + 1)
    return Case(
        "Reed-Frost chains in five linked villages; 20 fortnightly bare counts each, many zero",
        [
            Prior("R0", "uniform", 0.8, 5),
            Prior("coupling", "loguniform", 0.005, 0.5),
            Prior("outside_risk", "loguniform", 1e-5, 0.01),
            Prior("caution", "uniform", 0, 4),
        ],
        [2.3, 0.06, 4e-4, 1.2],
        [row for village in "ABCDE" for row in series("cases", times, "exact", village=village)],
        model,
        density,
        took_off=lambda cases: cases.sum() > 50,
    )
