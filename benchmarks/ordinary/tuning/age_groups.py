"""Deterministic models with a curve for each age group."""

import numpy as np
from numba import njit

from benchmarks.ordinary.case import Case, each
from benchmarks.ordinary.rows import Row, series
from priors import Prior


@njit(cache=True)
def _flu_by_age(theta):
    transmission, child_risk, elder_risk, assortative, seed = theta[:5]
    people, contacts = np.array([4e4, 12e4, 4e4]), np.array([1.4, 1.0, 0.6])
    risk, share = np.array([child_risk, 1, elder_risk]), people * contacts / (people @ contacts)
    s, e, i = np.full(3, 1 - seed), np.full(3, seed), np.zeros(3)
    visits, dt = np.full((3, 18), 0.5), 0.5
    for step in range(18 * 14):
        anyone = share[0] * i[0] + share[1] * i[1] + share[2] * i[2]
        for age in range(3):
            met = assortative * i[age] + (1 - assortative) * anyone
            infected = dt * transmission * contacts[age] * risk[age] * met * s[age]
            onsets = dt * e[age] / 1.5
            s[age] -= infected
            e[age] += infected - onsets
            i[age] += onsets - dt * i[age] / 2.5
            visits[age, step // 14] += theta[5 + age] * people[age] * onsets
    return visits.ravel()


def flu_by_age():
    ages = ("0-17", "18-64", "65+")
    return Case(
        "SEIR in three age groups; 18 weekly counts of visits in each",
        [
            Prior("transmission", "uniform", 0.3, 0.9),
            Prior("child_susceptibility", "lognormal", mean=1.3, sd=0.4),
            Prior("elder_susceptibility", "lognormal", mean=1, sd=0.4),
            Prior("assortativity", "uniform", 0, 0.7),
            Prior("seed", "loguniform", 1e-5, 1e-3),
            *(
                Prior(f"{who}_visits", "loguniform", 0.002, 0.1)
                for who in ("child", "adult", "elder")
            ),
        ],
        [0.48, 1.25, 0.9, 0.3, 1.5e-4, 0.02, 0.009, 0.03],
        [row for age in ages for row in series("visits", range(1, 19), "poisson", age=age)],
        each(_flu_by_age),
    )


@njit(cache=True)
def _deaths_by_age(theta):
    transmission, seed, fatality, gradient, alarm, memory, elder_contact = theta
    people, contact = np.array([9e5, 6e5, 3e5, 2e5]), np.array([1.15, 1, 0.8, elder_contact])
    risk = fatality * gradient ** np.arange(-3.0, 1)
    s, i, dying = np.full(4, 1 - seed), np.full(4, seed), np.zeros(4)
    deaths, recent, dt, contacts = np.full((4, 26), 0.05), 0.0, 0.5, people @ contact
    for step in range(26 * 14):
        met, toll = 0.0, 0.0
        for age in range(4):
            met += people[age] * contact[age] * i[age] / contacts
        for age in range(4):
            infected = dt * transmission / (1 + recent / alarm) * contact[age] * met * s[age]
            died = dt * dying[age] / 16
            s[age] -= infected
            i[age] += infected - dt * i[age] / 6
            dying[age] += risk[age] * people[age] * infected - died
            deaths[age, step // 14] += died
            toll += died
        recent += (toll - dt * recent) / memory
    return np.append(deaths.ravel(), 1 - s)


def deaths_by_age():
    ages = ("0-39", "40-59", "60-74", "75+")
    return Case(
        "SIR in four age groups who mix less as deaths rise; 26 weeks of deaths and a serosurvey",
        [
            Prior("transmission", "uniform", 0.2, 0.6),
            Prior("seed", "loguniform", 1e-5, 2e-3),
            Prior("elder_fatality", "loguniform", 0.01, 0.2),
            Prior("age_gradient", "uniform", 2, 8),
            Prior("alarm_deaths", "loguniform", 3, 100),
            Prior("memory_days", "lognormal", mean=12, sd=6),
            Prior("elder_contact", "uniform", 0.3, 1),
        ],
        [0.33, 2e-4, 0.06, 3.8, 14, 10, 0.55],
        [
            *(row for age in ages for row in series("deaths", range(1, 27), "poisson", age=age)),
            *(Row("seroprevalence", "binomial", 500, 26, (("age", age),)) for age in ages),
        ],
        each(_deaths_by_age),
    )
