"""Stochastic models of time series."""

import numpy as np
from numba import njit
from scipy.special import xlogy

from benchmarks.ordinary.case import Case
from benchmarks.ordinary.likelihoods import hidden_markov, kalman
from benchmarks.ordinary.rows import series
from priors import Prior

MOST = 45  # infections in a week, at which ring vaccination holds the outbreak


@njit(cache=True)
def _mpox_forward(imports, r, reported, observed):
    week, counts = np.zeros((MOST + 1, MOST + 1)), np.arange(MOST + 1)
    for last in counts:
        mean = imports + r * last
        week[last, 0] = np.exp(-mean)
        for k in range(1, MOST):
            week[last, k] = week[last, k - 1] * mean / k
        week[last, MOST] = max(1 - week[last].sum(), 0)
    expected = reported * counts + 0.05
    belief, total, none = (counts == 0) * 1.0, 0.0, np.exp(-expected)
    for seen in observed:
        belief = belief @ week * none * expected ** int(seen)
        total += np.log(belief.sum())
        belief /= belief.sum()
    return total


def imported_mpox():
    def model(theta, rng):
        (imports, r, reported), infected, expected = theta.T, 0, []
        for _ in range(52):
            infected = np.minimum(rng.poisson(imports + r * infected), MOST)
            expected.append(reported * infected + 0.05)
        return np.column_stack(expected)

    return Case(
        "Branching process fed by importation; 52 weekly Poisson counts",
        [
            Prior("imports", "loguniform", 0.1, 10),
            Prior("R", "uniform", 0.1, 1.3),
            Prior("reported", "beta", mean=0.5, sd=0.18),
        ],
        [1.3, 0.8, 0.55],
        series("cases", range(1, 53), "poisson"),
        model,
        lambda theta, observed, rng: np.array([_mpox_forward(*row, observed) for row in theta]),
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


def ebola_response():
    rows = series("cases", range(1, 23), "poisson")

    def step(state, theta, week, rng):
        (last, before, earlier), (r0, start, late_r) = state, theta
        r = late_r + (r0 - late_r) * np.exp(-np.maximum(week - start, 0) / 2)
        new = rng.poisson(r * (0.35 * last + 0.45 * before + 0.2 * earlier))
        return np.array([new, last, before]), 0.6 * new + 0.1

    return Case(
        "Renewal process that may die out, with a response from an unknown week; 22 counts",
        [
            Prior("R0", "uniform", 1, 3.5),
            Prior("response_week", "uniform", 4, 16),
            Prior("late_R", "uniform", 0.1, 1.1),
        ],
        [2, 10, 0.5],
        rows,
        *hidden_markov([1, 0, 0], step, rows, particles=100),
        took_off=lambda cases: cases.sum() > 50,
    )


def wastewater():
    weeks, errors = 40, np.array([0.3, 0.12])

    def model(theta, rng):
        start, shedding, momentum, growth_sd, flow_memory, flow_sd = theta.T
        level, growth, flow, logs = np.log(start), 0, 0, []
        for _ in range(weeks):
            growth = momentum * growth + rng.normal(0, growth_sd)
            level = level + growth
            flow = flow_memory * flow + rng.normal(0, flow_sd)
            logs.append([np.log(shedding) + level + flow, level])
        return np.exp(logs).transpose(2, 1, 0).reshape(len(theta), -1)

    def density(theta, observed, rng):
        seen = np.log(observed).reshape(2, weeks).T

        def one(start, shedding, momentum, growth_sd, flow_memory, flow_sd):
            # The state is the level plus the flow, the level, and the growth.
            transition = np.array(
                [[flow_memory, 1 - flow_memory, momentum], [0, 1, momentum], [0, 0, momentum]]
            )
            noise = growth_sd**2 + np.diag([flow_sd**2, 0, 0])
            excess = seen - np.log([start * shedding, start])
            return kalman(excess, errors, transition, noise, np.zeros(3), np.zeros((3, 3)))

        return np.array([one(*row) for row in theta])

    return Case(
        "Incidence whose growth drifts, seen in wastewater and admissions for 40 weeks",
        [
            Prior("first_admissions", "loguniform", 5, 500),
            Prior("shedding", "loguniform", 1, 100),
            Prior("momentum", "uniform", 0, 0.9),
            Prior("growth_sd", "loguniform", 0.02, 0.3),
            Prior("flow_memory", "uniform", 0, 0.95),
            Prior("flow_sd", "loguniform", 0.05, 1),
        ],
        [60, 14, 0.65, 0.11, 0.5, 0.35],
        [
            *series("viral_load", range(1, weeks + 1), "lognormal", errors[0]),
            *series("admission_rate", range(1, weeks + 1), "lognormal", errors[1]),
        ],
        model,
        density,
    )
