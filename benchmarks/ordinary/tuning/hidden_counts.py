"""Stochastic series of counts that are observed with error."""

import numpy as np
from numba import njit
from scipy import stats

from benchmarks.ordinary.case import Case
from benchmarks.ordinary.likelihoods import (
    hidden_markov,
)
from benchmarks.ordinary.rows import series
from priors import Prior

RESIDENTS = 40
MOST = 45  # infections in a week, at which ring vaccination holds the outbreak


@njit(cache=True)
def _binomial(n, p):
    chances = np.full(n + 1, (1 - p) ** n)
    for k in range(n):
        chances[k + 1] = chances[k] * (n - k) / (k + 1) * p / (1 - p)
    return chances


@njit(cache=True)
def _mrsa_forward(transmission, outside, weeks, fits):
    shape = RESIDENTS + 1, RESIDENTS + 1
    clear, colonise = np.zeros(shape), np.zeros(shape)
    for k in range(RESIDENTS + 1):
        clear[k, : k + 1] = _binomial(k, np.exp(-1 / weeks))
        risk = 1 - np.exp(-outside - transmission * k / RESIDENTS)
        colonise[k, k:] = _binomial(RESIDENTS - k, risk)
    week, belief, total = clear @ colonise, np.eye(RESIDENTS + 1)[2], 0.0
    for fit in fits:
        belief = belief @ week * fit
        total += np.log(belief.sum())
        belief /= belief.sum()
    return total


def care_home_mrsa():
    swabs, sensitivity = 25, 0.85

    def model(theta, rng):
        transmission, outside, weeks = theta.T
        carriers, positive = np.full(len(theta), 2), []
        for _ in range(40):
            carriers = rng.binomial(carriers, np.exp(-1 / weeks))
            risk = 1 - np.exp(-outside - transmission * carriers / RESIDENTS)
            carriers = carriers + rng.binomial(RESIDENTS - carriers, risk)
            positive.append(sensitivity * carriers / RESIDENTS)
        return np.column_stack(positive)

    def density(theta, observed, rng):
        positive = sensitivity * np.arange(RESIDENTS + 1) / RESIDENTS
        fits = stats.binom.pmf(observed[:, None], swabs, positive) + 1e-300
        return np.array([_mrsa_forward(*row, fits) for row in theta])

    return Case(
        "Chain-binomial SIS among 40 residents; 40 weekly rounds of 25 swabs",
        [
            Prior("transmission", "loguniform", 0.02, 1.5),
            Prior("outside_risk", "loguniform", 0.001, 0.1),
            Prior("carriage_weeks", "lognormal", mean=7, sd=4),
        ],
        [0.3, 0.008, 5.5],
        series("positive", range(1, 41), "binomial", swabs),
        model,
        density,
    )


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


def campus_mumps():
    students, rows = 1200, series("cases", range(1, 21), "poisson")

    def step(state, theta, week, rng):
        (s, e, i), (r0, latent_weeks, reported) = state, theta
        infected = rng.binomial(s, 1 - np.exp(-r0 * i / students))
        onsets = rng.binomial(e, 1 / latent_weeks)  # each is infectious for one week
        return np.array([s - infected, e + infected - onsets, onsets]), reported * onsets + 0.2

    return Case(
        "Chain-binomial SEIR in 1,200 students that may die out; 20 weekly Poisson counts",
        [
            Prior("R0", "uniform", 1, 7),
            Prior("latent_weeks", "uniform", 1, 3.5),
            Prior("reported", "beta", mean=0.35, sd=0.2),
        ],
        [3.4, 1.8, 0.22],
        rows,
        *hidden_markov([students - 1, 0, 1], step, rows, particles=120),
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
