"""Stochastic models of time series."""

import numpy as np
from numba import njit
from scipy import stats

from benchmarks.ordinary.case import Case
from benchmarks.ordinary.likelihoods import hidden_markov, kalman
from benchmarks.ordinary.rows import series
from priors import Prior

RESIDENTS = 40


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


def three_regions():
    weeks, error, regions = 36, 0.15, ("north", "centre", "south")

    def model(theta, rng):
        level, gradient, persistence, coupling, sd, correlation = theta.T[..., None]
        excess, logs = np.zeros((len(theta), 3)), []
        for _ in range(weeks):
            shared, own = rng.standard_normal((len(theta), 1)), rng.standard_normal(excess.shape)
            mixed = (1 - coupling) * excess + coupling * excess.mean(axis=1, keepdims=True)
            excess = persistence * mixed + sd * (correlation**0.5 * shared)
            excess += sd * (1 - correlation) ** 0.5 * own
            logs.append(np.log(level) + gradient * np.arange(-1, 2) + excess)
        return np.stack(logs, axis=2).reshape(len(theta), -1)

    def density(theta, observed, rng):
        seen, own, errors = observed.reshape(3, weeks).T, np.eye(3), np.full(3, error)

        def one(level, gradient, persistence, coupling, sd, correlation):
            transition = persistence * ((1 - coupling) * own + coupling / 3)
            noise = sd**2 * ((1 - correlation) * own + correlation)
            excess = seen - np.log(level) - gradient * np.arange(-1, 2)
            return kalman(excess, errors, transition, noise, np.zeros(3), 0 * own)

        return np.array([one(*row) for row in theta])

    times = range(1, weeks + 1)
    return Case(
        "Endemic log incidence in three coupled regions with shared shocks; 36 weeks of each",
        [
            Prior("level", "loguniform", 2, 200),
            Prior("gradient", "normal", mean=0, sd=0.7),
            Prior("persistence", "uniform", 0, 0.98),
            Prior("coupling", "uniform", 0, 1),
            Prior("shock_sd", "loguniform", 0.05, 1),
            Prior("shock_correlation", "uniform", 0, 0.95),
        ],
        [25, 0.35, 0.75, 0.25, 0.3, 0.55],
        [row for at in regions for row in series("log_rate", times, "normal", error, region=at)],
        model,
        density,
    )
