"""Deterministic models of decades, fitted to scattered surveys and estimates."""

import numpy as np
from numba import njit

from benchmarks.ordinary.case import Case, each
from benchmarks.ordinary.rows import Row, series
from priors import Prior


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


@njit(cache=True)
def _hiv_sex_work(theta):
    paid, to_men, steady, career, seed, condoms, condom_year, survival = theta[:8]
    uptake, efficacy = theta[8:]
    # Prevalence among sex workers, their clients and everyone else, and the share on treatment.
    workers, clients, others, treated, dt = seed, seed / 10, 0.0, 0.0, 0.1
    yearly = np.zeros((8, 6))
    for step in range(351):
        year = 1985 + step * dt
        unsafe = 1 - condoms * min(max((year - condom_year) / 6, 0), 1)
        infectious, death = 1 - efficacy * treated, (1 - 0.85 * treated) / survival
        everyone = 0.01 * workers + 0.1 * clients + 0.89 * others
        home = steady * infectious * everyone
        new_workers = (paid * unsafe * infectious * clients + home) * (1 - workers)
        new_clients = (to_men * paid / 10 * unsafe * infectious * workers + home) * (1 - clients)
        new_others = home * (1 - others)
        new = 0.01 * new_workers + 0.1 * new_clients + 0.89 * new_others
        if step % 50 == 0:
            rates = 1e5 * new, 1e5 * death * everyone
            yearly[step // 50] = (everyone, workers, clients, treated, *rates)
        retired = 0.01 * (workers - others) / career + 0.1 * (clients - others) / 15
        workers += dt * (new_workers - (workers - others) / career - (death + 0.025) * workers)
        clients += dt * (new_clients - (clients - others) / 15 - (death + 0.025) * clients)
        others += dt * (new_others + retired / 0.89 - (death + 0.025) * others)
        treated += dt * (uptake * (year > 2005) * (1 - treated) - 0.06 * treated)
    everyone, workers, clients, treated, new, deaths = yearly.T
    surveys = everyone[3::2], workers[2::2], clients[4:5]
    return np.concatenate((*surveys, treated[5:], deaths[3::2], new[5::2]))


def hiv_sex_work():
    return Case(
        "HIV among sex workers, clients and others; surveys, intervals and a hard bound",
        [
            Prior("paid_transmission", "loguniform", 1, 8),
            Prior("relative_risk_to_men", "uniform", 0.3, 1),
            Prior("steady_transmission", "uniform", 0.02, 0.15),
            Prior("career_years", "uniform", 3, 15),
            Prior("seed", "loguniform", 0.005, 0.1),
            Prior("condom_effect", "uniform", 0.3, 0.9),
            Prior("condom_year", "uniform", 1992, 2002),
            Prior("survival_years", "lognormal", mean=10.5, sd=1.5),
            Prior("art_uptake", "loguniform", 0.02, 0.5),
            Prior("art_efficacy", "beta", mean=0.8, sd=0.1),
        ],
        [3, 0.55, 0.07, 7, 0.03, 0.68, 1996, 10, 0.12, 0.85],
        [
            *series("prevalence", (2000, 2010, 2020), "binomial", 4000),
            *series("sex_worker_prevalence", (1995, 2005, 2015), "binomial", 250),
            Row("client_prevalence", "bounds", 0.05, 2005),
            *series("on_art", (2010, 2015, 2020), "interval", (0.03, 0.045)),
            *series("death_rate", (2000, 2010, 2020), "lognormal", 0.2),
            Row("incidence", "interval", (45, 70), 2010),
            Row("incidence", "interval", (20, 35), 2020),
        ],
        each(_hiv_sex_work),
    )
