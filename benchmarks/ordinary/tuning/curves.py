"""Deterministic models of one curve over time."""

import numpy as np
from numba import njit

from benchmarks.ordinary.case import Case, each
from benchmarks.ordinary.rows import series
from priors import Prior


@njit(cache=True)
def _lockdown(theta):
    r0, generation, latent, seed, start, reduction, severity = theta
    infectious, people, dt = generation - latent, 1e6, 0.25
    if infectious < 0.5:  # the priors allow a latent period that fills the generation time
        return np.full(70, np.nan)
    s, e, i, waiting, admissions = people - seed, seed, 0.0, 0.0, np.full(70, 0.1)
    for step in range(280):
        contact = 1 - reduction / (1 + np.exp(start - step * dt))
        infected, onsets = dt * r0 / infectious * contact * s * i / people, dt * e / latent
        admitted = dt * waiting / 6
        s, e, i = s - infected, e + infected - onsets, i + onsets - dt * i / infectious
        waiting += severity * onsets - admitted
        admissions[step // 4] += admitted
    return admissions


def lockdown():
    return Case(
        "SEIR with a lockdown on an unknown day; 70 daily admissions; fails beside the posterior",
        [
            Prior("R0", "uniform", 1.5, 5),
            Prior("generation_days", "lognormal", mean=5.5, sd=1),
            Prior("latent_days", "uniform", 1.5, 6),
            Prior("seed", "loguniform", 5, 1000),
            Prior("lockdown_day", "uniform", 15, 45),
            Prior("reduction", "uniform", 0.2, 0.95),
            Prior("severity", "lognormal", mean=0.03, sd=0.008),
        ],
        [2.7, 5.2, 3.8, 90, 28, 0.72, 0.025],
        series("admissions", range(1, 71), "poisson"),
        each(_lockdown),
    )


@njit(cache=True)
def _seasonal_rsv(theta):
    r0, amplitude, peak_month, immune_years, severity = theta
    s, i, recovery, dt = 1 / r0, 0.002, 40.0, 1 / 360
    admissions = np.zeros(36)
    month = np.arange(360) / 30
    transmission = r0 * recovery * (1 + amplitude * np.cos(np.pi / 6 * (month - peak_month)))
    for day in range(-12 * 360, 3 * 360):  # twelve years to settle
        infected = dt * transmission[day % 360] * s * (i + 1e-5)
        s, i = s - infected + dt / immune_years * (1 - s - i), i + infected - dt * recovery * i
        if day >= 0:
            admissions[day // 30] += 1e5 * severity * infected
    return admissions


def seasonal_rsv():
    return Case(
        "Seasonally forced SIRS; 36 monthly admission rates with lognormal error",
        [
            Prior("R0", "uniform", 1.2, 4),
            Prior("amplitude", "uniform", 0, 0.4),
            Prior("peak_month", "uniform", 2, 9),
            Prior("immune_years", "loguniform", 0.3, 3),
            Prior("severity", "loguniform", 2e-4, 1e-2),
        ],
        [2.1, 0.17, 5.4, 0.9, 0.0015],
        series("admission_rate", range(1, 37), "lognormal", 0.25),
        each(_seasonal_rsv),
    )


@njit(cache=True)
def _cholera(theta):
    r0, water_r0, water_days, seed, reported, start, chlorination = theta
    if water_r0 > r0:  # direct transmission would be negative
        return np.full(32, np.nan)
    people, dt, cases = 60_000, 0.5, np.full(32, 0.5)
    s, i, water = people - seed, seed, 0.0
    for step in range(32 * 14):
        safe = chlorination * min(max(step / 14 - start, 0), 1)
        infected = dt * ((r0 - water_r0) * i + water_r0 * (1 - safe) * water) / 5 * s / people
        s, i, water = s - infected, i + infected - dt * i / 5, water + dt * (i - water) / water_days
        cases[step // 14] += reported * infected
    return cases


def cholera():
    return Case(
        "SIR with a water reservoir, chlorinated from an unknown week; fails beside the posterior",
        [
            Prior("R0", "uniform", 1.2, 4),
            Prior("water_R0", "uniform", 0.5, 3),
            Prior("water_days", "lognormal", mean=14, sd=5),
            Prior("seed", "loguniform", 10, 1000),
            Prior("reported", "beta", mean=0.15, sd=0.05),
            Prior("chlorination_week", "uniform", 6, 18),
            Prior("chlorination", "uniform", 0.1, 0.9),
        ],
        [2.2, 1.9, 12, 150, 0.13, 11.5, 0.55],
        series("cases", range(1, 33), "poisson"),
        each(_cholera),
    )


@njit(cache=True)
def _malaria_nets(theta):
    capacity, seasonality, rains, duration, clinical, nets = theta
    season = np.exp(seasonality * np.cos(np.pi / 6 * (np.arange(120) / 10 - rains)))
    season /= season.mean()
    people, mosquitoes, cases, surveys = 0.3, 0.05, np.zeros(48), np.zeros(4)
    for step in range(-600, 480):  # of three days; five years to settle, and nets in year 3
        cover = nets * np.exp(-(step - 240) / 300) if step >= 240 else 0.0
        bites = capacity * season[step % 120] * (1 - cover) * mosquitoes
        infected = (1 - people) * bites / (1 + bites)
        mosquitoes += 0.3 * (0.25 * (1 - cover) * (people + 0.002) - mosquitoes)
        people += infected - 3 * people / duration
        if step >= 0:
            cases[step // 10] += 1000 * clinical * infected
            surveys[step // 120] = people
    return np.append(cases, surveys[1::2])


def malaria_nets():
    return Case(
        "Seasonal Ross-Macdonald model with bed nets; 48 monthly rates and two surveys",
        [
            Prior("vector_capacity", "loguniform", 0.05, 1),
            Prior("seasonality", "uniform", 0, 3),
            Prior("rains_month", "uniform", 4, 11),
            Prior("infection_days", "lognormal", mean=150, sd=60),
            Prior("clinical", "beta", mean=0.3, sd=0.15),
            Prior("net_effect", "uniform", 0, 0.8),
        ],
        [0.17, 1.3, 7.6, 130, 0.35, 0.35],
        [
            *series("case_rate", range(1, 49), "lognormal", 0.2),
            *series("prevalence", (24, 48), "binomial", 400),
        ],
        each(_malaria_nets),
    )
