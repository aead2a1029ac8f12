"""Stochastic models of a series in time."""

import numpy as np
from scipy import stats

from benchmarks.ordinary.case import Case
from benchmarks.ordinary.likelihoods import hidden_markov
from benchmarks.ordinary.rows import series
from priors import Prior


def barracks_flu():
    recruits, rows = 400, series("in_bed", range(1, 19), "poisson")

    def step(state, theta, day, rng):
        (s, i, in_bed), (transmission, infectious_days, bed_days) = state, theta
        infected = rng.binomial(s, -np.expm1(-transmission * i / recruits))
        fallen_ill, risen = rng.binomial(i, 1 / infectious_days), rng.binomial(in_bed, 1 / bed_days)
        in_bed = in_bed + fallen_ill - risen
        return np.array([s - infected, i + infected - fallen_ill, in_bed]), 0.8 * in_bed + 0.3

    return Case(
        "Chain-binomial flu among 400 recruits, who take to bed; 18 daily Poisson counts",
        [
            Prior("transmission", "loguniform", 0.3, 4),
            Prior("infectious_days", "uniform", 1, 5),
            Prior("bed_days", "uniform", 1, 7),
        ],
        [1.2, 2, 3],
        rows,
        *hidden_markov([recruits - 3, 3, 0], step, rows, particles=100),
        took_off=lambda in_bed: in_bed.sum() > 100,
    )


def ward_colonisation():
    beds, rows = 30, series("acquisitions", range(1, 31), "poisson")

    def step(state, theta, week, rng):
        (carriers,), (transmission, on_admission, hygiene) = state, theta
        leaving = rng.binomial(carriers, 0.3)
        carriers = carriers - leaving + rng.binomial(leaving + (beds - carriers) // 3, on_admission)
        rate = transmission * (1 - hygiene * (week > 15)) * carriers / beds
        acquired = rng.binomial(beds - carriers, -np.expm1(-rate))
        return np.array([carriers + acquired]), 0.8 * acquired + 0.1

    return Case(
        "Colonisation in a 30-bed ward, with a hygiene campaign from week 16; 30 weekly counts",
        [
            Prior("transmission", "loguniform", 0.05, 2),
            Prior("on_admission", "beta", mean=0.08, sd=0.05),
            Prior("hygiene", "uniform", 0, 0.95),
        ],
        [0.6, 0.06, 0.6],
        rows,
        *hidden_markov([5], step, rows, particles=80),
    )


def endemic_typhoid():
    months = 48

    def count(theta, month, last):
        """The size and chance of the month's negative binomial count."""
        background, amplitude, carried, dispersion = theta
        mean = background * np.exp(amplitude * np.cos(np.pi * (month - 7) / 6)) + carried * last
        return dispersion, dispersion / (dispersion + mean)

    def model(theta, rng):
        cases = [10]
        for month in range(months):
            cases.append(rng.negative_binomial(*count(theta.T, month, cases[-1])))
        return np.column_stack(cases[1:]).astype(float)

    def density(theta, observed, rng):
        size, chance = count(theta.T[..., None], np.arange(months), np.r_[10, observed[:-1]])
        return stats.nbinom.logpmf(observed, size, chance).sum(axis=1)

    return Case(
        "Seasonal background and onward spread, overdispersed; 48 monthly bare counts",
        [
            Prior("background", "loguniform", 1, 60),
            Prior("amplitude", "uniform", 0, 1.5),
            Prior("carried", "uniform", 0, 0.9),
            Prior("dispersion", "loguniform", 1, 100),
        ],
        [9, 0.7, 0.45, 12],
        series("cases", range(1, months + 1), "exact"),
        model,
        density,
    )
