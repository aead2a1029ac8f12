"""Stochastic series that take off at a random time, or die out."""

import numpy as np
from numba import njit
from scipy import stats
from scipy.special import log_softmax, logsumexp

from benchmarks.ordinary.case import Case, each
from benchmarks.ordinary.likelihoods import hidden_markov
from benchmarks.ordinary.rows import series
from priors import Prior

WEEKS, STEPS_A_WEEK, LATEST_STEP = 24, 28, 168  # of the city's epidemic


def poultry_farms():
    farms, weeks = 500, 26

    def weather(theta, week, last):
        """The two shapes of the beta distribution of a week's risk to each farm."""
        spread, clustering, wild_birds, housing, steadiness = theta
        force = (wild_birds + spread * last**clustering) * (1 - housing * (week >= 12))
        risk = -np.expm1(-force / farms)
        return steadiness * risk, steadiness * (1 - risk)

    def model(theta, rng):
        culled = [0, 1]
        for week in range(weeks):
            risk = rng.beta(*weather(theta.T, week, culled[-1] - culled[-2]))
            culled.append(culled[-1] + rng.binomial(farms - culled[-1], risk))
        return np.column_stack(culled[2:]).astype(float)

    def density(theta, observed, rng):
        culled = np.r_[0, 1, observed]
        new, left = np.diff(culled), farms - culled[1:-1]
        shapes = weather(theta.T[..., None], np.arange(weeks), new[:-1])
        return stats.betabinom.logpmf(new[1:], left, *shapes).sum(axis=1)

    return Case(
        "Avian flu among 500 farms, with birds housed from week 13; 26 cumulative bare counts",
        [
            Prior("spread", "uniform", 0.5, 4),
            Prior("clustering", "uniform", 0.4, 1),
            Prior("wild_birds", "loguniform", 0.1, 5),
            Prior("housing_effect", "uniform", 0, 0.9),
            Prior("steadiness", "loguniform", 100, 5000),
        ],
        [2, 0.8, 0.8, 0.4, 600],
        series("farms_culled", range(1, weeks + 1), "exact"),
        model,
        density,
    )


def island_dengue():
    people, rows = 2500, series("cases", range(1, 23), "poisson")

    def step(state, theta, week, rng):
        (s, ill, mosquitoes), (r0, spraying, reported) = state, theta
        # Each case infects two mosquitoes, which bite for two weeks unless they are sprayed.
        alive = 1 - spraying * (week > 12)
        mosquitoes = rng.binomial(mosquitoes, 0.5 * alive) + rng.poisson(2 * alive * ill)
        ill = rng.binomial(s, -np.expm1(-r0 / 4 * mosquitoes / people))
        return np.array([s - ill, ill, mosquitoes]), reported * ill + 0.3

    return Case(
        "Host-vector outbreak that may die out, with spraying from week 13; 22 weekly counts",
        [
            Prior("R0", "uniform", 1, 4),
            Prior("spraying", "uniform", 0, 0.8),
            Prior("reported", "beta", mean=0.25, sd=0.12),
        ],
        [2.1, 0.4, 0.2],
        rows,
        *hidden_markov([people - 2, 2, 0], step, rows, particles=80),
        took_off=lambda cases: cases.sum() > 50,
    )


@njit(cache=True)
def _city_admissions(theta):
    """Admissions in the week up to each step, counted from LATEST_STEP before the take-off."""
    r0, infectious_days, heterogeneity, _, severity = theta
    s, i, dt = 1.0, 1e-4, 7 / STEPS_A_WEEK
    total = np.zeros(LATEST_STEP + WEEKS * STEPS_A_WEEK + 1)
    for step in range(LATEST_STEP + 1, len(total)):
        # The best connected are infected first, so that transmission falls faster than s.
        infected = dt * r0 / infectious_days * i * s**heterogeneity
        s, i = s - infected, i + infected - dt * i / infectious_days
        total[step] = 2e5 * severity * (1 - s)
    return 2 + total[STEPS_A_WEEK:] - total[:-STEPS_A_WEEK]


def city_agents():
    error, delays = 0.15, np.arange(LATEST_STEP + 1)
    ends = LATEST_STEP + STEPS_A_WEEK * np.arange(WEEKS)

    def log_delay_chances(theta):
        """Of the step at which an imported case first starts a lasting chain."""
        weekly_rate = theta[:, 3:4] * (1 - 1 / theta[:, :1])
        return log_softmax(-weekly_rate * delays / STEPS_A_WEEK, axis=1)

    def own_variance(median):
        return 1 / (10 + median)

    def model(theta, rng):
        chances = log_delay_chances(theta)
        delay = (chances + rng.gumbel(size=chances.shape)).argmax(axis=1)
        median = np.take_along_axis(each(_city_admissions)(theta, rng), ends - delay[:, None], 1)
        return median * rng.lognormal(0, own_variance(median) ** 0.5)

    def density(theta, observed, rng):
        median = each(_city_admissions)(theta, rng)
        logs, variance = np.log(median), own_variance(median) + error**2
        total, log_variance = log_delay_chances(theta), np.log(variance)
        for end, seen in zip(ends, np.log(observed), strict=True):
            at = np.s_[:, end - LATEST_STEP : end + 1]
            total -= ((logs[at] - seen) ** 2 / variance[at] + log_variance[at])[:, ::-1] / 2
        return logsumexp(total, axis=1)

    return Case(
        "Stand-in for an agent-based city whose epidemic takes off on a random day; 24 weeks",
        [
            Prior("R0", "uniform", 1.3, 3),
            Prior("infectious_days", "lognormal", mean=6, sd=1.2),
            Prior("heterogeneity", "uniform", 1, 4),
            Prior("weekly_imports", "loguniform", 0.5, 10),
            Prior("severity", "loguniform", 0.003, 0.05),
        ],
        [1.8, 6.3, 2, 1.8, 0.014],
        series("admissions", range(1, WEEKS + 1), "lognormal", error),
        model,
        density,
    )
