"""Deterministic models fitted to surveys and registers."""

import numpy as np
from numba import njit

from benchmarks.ordinary.case import Case, each
from benchmarks.ordinary.rows import Row, series
from priors import Prior


@njit(cache=True)
def _cervical_cancer(theta):
    peak_force, peak_age, late_force, clearance, immunity, to_low = theta[:6]
    low_regression, to_high, high_regression, invasion, ageing, diagnosis = theta[6:]
    well, hpv, low, high, cancer, dt = 1.0, 0.0, 0.0, 0.0, 0.0, 0.25
    decades, lifetime = np.zeros((6, 4)), 0.0
    for step in range(1, 273):  # one birth cohort, from age 12 to 80
        age = 12 + step * dt
        youth = (age - 12) / (peak_age - 12)
        infected = (peak_force * (youth * np.exp(1 - youth)) ** 2 + late_force) * well
        invaded = invasion * (age / 40) ** ageing * high
        well, hpv, low, high, cancer = (
            well + dt * ((1 - immunity) * clearance * hpv - infected),
            hpv + dt * (infected + low_regression * low - (clearance + to_low) * hpv),
            low + dt * (to_low * hpv + high_regression * high - (low_regression + to_high) * low),
            high + dt * (to_high * low - high_regression * high - invaded),
            cancer + dt * (invaded - diagnosis * cancer),
        )
        lifetime += dt * diagnosis * cancer
        if step % 40 == 32 and age < 80:  # ages 20, 30, ... 70
            decades[step // 40] = (hpv + low + high, low, high, 1e5 * diagnosis * cancer)
    positive, low_grade, high_grade, incidence = decades.T
    lesions = low_grade[:4], high_grade[:4]
    return np.concatenate((positive, *lesions, incidence[1:], np.array([lifetime])))


def cervical_cancer():
    def by_age(name, ages, kind, spread):
        return [Row(name, kind, spread, strata=(("age", str(age)),)) for age in ages]

    return Case(
        "Natural history of HPV in a cohort; infection, lesions and cancer by age",
        [
            Prior("peak_force", "loguniform", 0.05, 0.6),
            Prior("peak_age", "uniform", 17, 26),
            Prior("late_force", "loguniform", 0.005, 0.1),
            Prior("clearance", "uniform", 0.4, 1.5),
            Prior("immunity", "uniform", 0, 0.6),
            Prior("to_low_grade", "loguniform", 0.04, 0.4),
            Prior("low_regression", "uniform", 0.2, 1),
            Prior("to_high_grade", "loguniform", 0.02, 0.25),
            Prior("high_regression", "uniform", 0.03, 0.35),
            Prior("invasion", "loguniform", 0.004, 0.06),
            Prior("ageing", "uniform", 0, 3),
            Prior("diagnosis", "lognormal", mean=0.25, sd=0.07),
        ],
        [0.2, 20.5, 0.04, 0.85, 0.2, 0.14, 0.55, 0.07, 0.16, 0.018, 1.6, 0.22],
        [
            *by_age("hpv_positive", range(20, 80, 10), "binomial", 1000),
            *by_age("low_grade", range(20, 60, 10), "binomial", 4000),
            *by_age("high_grade", range(20, 60, 10), "binomial", 4000),
            *by_age("cancer_rate", range(30, 80, 10), "lognormal", 0.12),
            Row("lifetime_risk", "interval", (0.002, 0.003)),
        ],
        each(_cervical_cancer),
    )


@njit(cache=True)
def _deworming(theta):
    r0, aggregation, worm_years, adult_exposure, coverage, never, efficacy = theta
    if coverage > 1 - never:  # more would be treated than can be reached
        return np.full(15, np.nan)
    # Mean burdens in children who can be reached, in those who cannot, and in adults.
    share = np.array([0.35 * (1 - never), 0.35 * never, 0.65])
    exposure, worms = np.array([1, 1, adult_exposure]), np.full(3, 10.0)
    shed, yearly = share * exposure / (share @ exposure**2), np.zeros((7, 3))
    for month in range(-180, 73):  # fifteen years to settle, and then a round each year
        eggs = worms * (1 + 0.07 * worms / aggregation) ** -(aggregation + 1)
        if month >= 0 and month % 12 == 0:
            infected = 1 - (1 + worms / aggregation) ** -aggregation
            children = (1 - never) * infected[0] + never * infected[1]
            intensity = 1500 * ((1 - never) * eggs[0] + never * eggs[1])
            yearly[month // 12] = (children, infected[2], intensity)
            worms[0] *= 1 - efficacy * coverage / (1 - never)
        soil = shed[0] * eggs[0] + shed[1] * eggs[1] + shed[2] * eggs[2]
        for group in range(3):
            worms[group] += (r0 * exposure[group] * soil - worms[group]) / (12 * worm_years)
    return np.concatenate((yearly[:, 0], yearly[::2, 1], yearly[::2, 2]))


def deworming():
    return Case(
        "Clumped worm burdens under yearly school treatment; surveys; fails beside the posterior",
        [
            Prior("R0", "uniform", 1.2, 5),
            Prior("aggregation", "loguniform", 0.1, 1.5),
            Prior("worm_years", "uniform", 0.8, 3),
            Prior("adult_exposure", "uniform", 0.1, 1),
            Prior("coverage", "uniform", 0.5, 0.95),
            Prior("never_treated", "uniform", 0, 0.4),
            Prior("efficacy", "beta", mean=0.9, sd=0.05),
        ],
        [2.2, 0.5, 1.5, 0.45, 0.78, 0.15, 0.93],
        [
            *series("prevalence", range(7), "binomial", 600, age="child"),
            *series("prevalence", range(0, 7, 2), "binomial", 300, age="adult"),
            *series("eggs_per_gram", range(0, 7, 2), "lognormal", 0.15),
        ],
        each(_deworming),
    )


def q_fever():
    east_km = np.linspace(-9, 9, 16)
    north_km, residents = 0.25 * np.sin(east_km), np.tile([900, 2400, 600, 1500], 4)

    def model(theta, rng):
        # The villages are nearly in a line, so the farm may be on either side of it.
        east, north, risk, reach_km = theta.T[..., None]
        distance = np.hypot(east_km - east, north_km - north)
        return residents * (5e-4 + risk / (1 + (distance / reach_km) ** 2) ** 1.5)

    return Case(
        "Airborne spread from a farm of unknown site; cases in 16 villages along a valley",
        [
            Prior("east_km", "uniform", -8, 8),
            Prior("north_km", "uniform", -5, 5),
            Prior("risk_at_source", "loguniform", 0.01, 0.5),
            Prior("reach_km", "lognormal", mean=2, sd=0.7),
        ],
        [1.8, 2.2, 0.09, 1.8],
        [Row("cases", "poisson", strata=(("village", str(k + 1)),)) for k in range(16)],
        model,
    )
