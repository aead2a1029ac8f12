"""Deterministic models of weekly curves."""

import numpy as np
from numba import njit

from benchmarks.ordinary.case import Case, each
from benchmarks.ordinary.rows import series
from priors import Prior


@njit(cache=True)
def _variant_takeover(theta):
    r0, advantage, escape, infectious_days, seed, arrival_week, reported = theta
    s, resident, variant, recovered, dt = 1 - seed, seed, 0.0, 0.0, 0.5
    transmission, cases = r0 / infectious_days, np.zeros((2, 34))
    for step in range(34 * 14):
        imported = 3e-6 / (1 + np.exp(4 * (arrival_week - step / 14)))
        force = dt * (advantage * transmission * variant + imported)
        old, new, again = dt * transmission * resident * s, force * s, force * escape * recovered
        s, recovered = s - old - new, recovered + dt * resident / infectious_days - again
        resident += old - dt * resident / infectious_days
        variant += new + again - dt * variant / infectious_days
        cases[0, step // 14] += old
        cases[1, step // 14] += new + again
    both = cases[0] + cases[1] + 1e-12
    # Some tests are falsely positive, and some sequences are misread.
    return np.append(1e5 * reported * both + 5, (0.005 + 0.99 * cases[1] / both)[9:25])


def variant_takeover():
    return Case(
        "Two strains with partial cross-immunity; 34 weekly rates and 16 weeks of sequencing",
        [
            Prior("R0", "uniform", 1.05, 1.8),
            Prior("advantage", "uniform", 1, 2.2),
            Prior("immune_escape", "uniform", 0, 0.8),
            Prior("infectious_days", "lognormal", mean=5, sd=1),
            Prior("seed", "loguniform", 1e-4, 5e-3),
            Prior("arrival_week", "uniform", 3, 15),
            Prior("reported", "beta", mean=0.25, sd=0.1),
        ],
        [1.3, 1.45, 0.4, 4.7, 1.2e-3, 9, 0.2],
        [
            *series("case_rate", range(1, 35), "lognormal", 0.15),
            *series("variant_share", range(10, 26), "binomial", 80),
        ],
        each(_variant_takeover),
    )


@njit(cache=True)
def _commuter_towns(theta):
    r0, infectious_days, seed, commuting, reach_km, holiday, consulting = theta
    people, km = np.array([2e5, 6e4, 4e4, 2e4]), np.array([0, 15, 40, 75])
    away = commuting * np.exp(-km / reach_km)  # the share of contacts made in the city
    away[0] = 1
    visiting = away * people / (away @ people)
    s, i, visits, dt = np.ones(4), np.zeros(4), np.full((4, 26), 0.4), 0.5
    i[0] = seed / people[0]
    for step in range(26 * 14):
        transmission = r0 / infectious_days * (1 - holiday * (7 <= step // 14 < 13))
        city = 0.0
        for town in range(4):
            city += visiting[town] * i[town]
        for town in range(4):
            met = away[town] * city + (1 - away[town]) * i[town]
            infected = dt * transmission * met * s[town]
            s[town] -= infected
            i[town] += infected - dt * i[town] / infectious_days
            visits[town, step // 14] += consulting * people[town] * infected
    return visits.ravel()


def commuter_towns():
    towns = ("city", "suburb", "market_town", "coast")
    return Case(
        "SIR in a city and three towns, split in two waves by holidays; 26 weekly counts in each",
        [
            Prior("R0", "uniform", 1.15, 1.9),
            Prior("infectious_days", "lognormal", mean=3.5, sd=0.7),
            Prior("seed", "loguniform", 2, 200),
            Prior("commuting", "uniform", 0.02, 0.4),
            Prior("reach_km", "loguniform", 10, 100),
            Prior("holiday_reduction", "uniform", 0.1, 0.6),
            Prior("consulting", "loguniform", 0.002, 0.05),
        ],
        [1.42, 3.3, 15, 0.15, 25, 0.33, 0.008],
        [row for town in towns for row in series("visits", range(1, 27), "poisson", town=town)],
        each(_commuter_towns),
    )
