"""Deterministic models, whose likelihood is that of the targets' errors alone."""

import numpy as np
from numba import njit

from benchmarks.ordinary.case import Case, each
from benchmarks.ordinary.rows import Row, series
from priors import Prior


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


def past_outbreaks():
    ages = np.arange(0, 60, 4)

    def model(theta, rng):
        escaped = 1
        for years_ago, attack in (theta.T[:2, :, None], theta.T[2:, :, None]):
            # Reported ages are rough, which blurs the step at each outbreak.
            escaped = escaped * (1 - attack / (1 + np.exp((years_ago - ages - 2) / 2.5)))
        return 1 - 0.98 * escaped

    return Case(
        "Two past outbreaks seen in seroprevalence by age; either may be the older, so two modes",
        [
            Prior("first_years_ago", "uniform", 2, 50),
            Prior("first_attack", "beta", mean=0.35, sd=0.18),
            Prior("second_years_ago", "uniform", 2, 50),
            Prior("second_attack", "beta", mean=0.25, sd=0.15),
        ],
        [33, 0.4, 13, 0.25],
        [Row("seropositive", "binomial", 150, strata=(("age", f"{a}-{a + 3}"),)) for a in ages],
        model,
    )
