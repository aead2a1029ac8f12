"""Deterministic models, whose likelihood is that of the targets' errors alone."""

import numpy as np
from numba import njit
from scipy.special import exprel

from benchmarks.ordinary.case import Case, each
from benchmarks.ordinary.rows import Row, series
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
def _tuberculosis(theta):
    contacts, decline, progression, reactivation, protection = theta[:5]
    symptoms, self_cure, mortality, detection_2000, detection_2020 = theta[5:]
    recent, remote, silent, ill, dt = 0.02, 0.4, 0.002, 0.002, 0.1
    yearly = np.zeros((21, 6))
    for step in range(1210):  # from 1900
        year = 1900 + step * dt
        force = contacts * np.exp(-decline * max(year - 1970, 0)) * (0.5 * silent + ill)
        detection = detection_2000 * min(max((year - 1960) / 40, 0), 1)
        detection += (detection_2020 - detection_2000) * max((year - 2000) / 20, 0)
        infected, reinfected = force * (1 - recent - remote - silent - ill), force * remote
        reinfected *= 1 - protection
        onsets, cured = progression * recent + reactivation * remote, self_cure * (silent + ill)
        if step >= 1000 and step % 10 == 0:
            rates = 1e5 * detection * ill, 1e5 * onsets, 1e5 * mortality * ill
            yearly[step // 10 - 100] = (*rates, silent + ill, silent / (silent + ill), force)
        recent, remote, silent, ill = (
            recent + dt * (infected + reinfected - (progression + 0.52) * recent),
            remote
            + dt * (0.5 * recent + cured + detection * ill - reinfected)
            - dt * (reactivation + 0.02) * remote,
            silent + dt * (onsets - (symptoms + self_cure + 0.02) * silent),
            ill + dt * (symptoms * silent - (detection + self_cure + mortality + 0.02) * ill),
        )
    notified, incidence, deaths, prevalence, symptomless, force = yearly.T
    surveys = np.array([prevalence[7], prevalence[17], symptomless[17], force[5]])
    return np.concatenate((notified[::5], incidence[::10], deaths[::10], surveys))


def tuberculosis():
    return Case(
        "Endemic TB; notifications, estimates with intervals, two surveys and a hard bound",
        [
            Prior("contacts", "loguniform", 4, 30),
            Prior("contact_decline", "uniform", 0, 0.03),
            Prior("progression", "lognormal", mean=0.06, sd=0.02),
            Prior("reactivation", "loguniform", 2e-4, 3e-3),
            Prior("protection", "beta", mean=0.6, sd=0.15),
            Prior("symptom_onset", "uniform", 0.5, 3),
            Prior("self_cure", "lognormal", mean=0.2, sd=0.06),
            Prior("mortality", "lognormal", mean=0.25, sd=0.1),
            Prior("detection_2000", "uniform", 0.2, 2),
            Prior("detection_2020", "uniform", 0.3, 3),
        ],
        [12, 0.008, 0.065, 0.001, 0.55, 1.4, 0.18, 0.28, 0.7, 1.3],
        [
            *series("notification_rate", range(2000, 2021, 5), "lognormal", 0.08),
            Row("incidence", "interval", (50, 75), 2000),
            Row("incidence", "interval", (30, 45), 2010),
            Row("incidence", "interval", (18, 27), 2020),
            *series("death_rate", (2000, 2010, 2020), "lognormal", 0.2),
            *series("prevalence", (2007, 2017), "binomial", 50_000),
            Row("symptomless", "binomial", 120, 2017),
            Row("infection_risk", "bounds", 0.008, 2005),
        ],
        each(_tuberculosis),
    )


def yaws_by_age():
    ages = np.array([1, 2, 3, 5, 7, 9, 12, 15, 19, 24, 30, 40])

    def model(theta, rng):
        # Swapping the two rates changes only the curve's height, which `at_risk` can make up.
        force, loss, at_risk = theta.T[..., None]
        return at_risk * force * ages * np.exp(-loss * ages) * exprel((loss - force) * ages)

    return Case(
        "Two-stage catalytic curve; seroprevalence at 12 ages; the posterior has two modes",
        [
            Prior("force", "loguniform", 0.01, 1),
            Prior("seroreversion", "loguniform", 0.01, 1),
            Prior("at_risk", "uniform", 0.05, 1),
        ],
        [0.2, 0.07, 0.28],
        [Row("seropositive", "binomial", 900, strata=(("age", str(age)),)) for age in ages],
        model,
    )
