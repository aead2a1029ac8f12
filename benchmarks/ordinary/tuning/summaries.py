"""Stochastic models that report a few separately named summaries."""

import numpy as np
from numba import njit

from benchmarks.ordinary.case import Case, each
from benchmarks.ordinary.likelihoods import by_simulation, lognormal_summaries
from benchmarks.ordinary.rows import Row
from priors import Prior


@njit(cache=True)
def _chlamydia(theta):
    """Summaries after 15 years of SIS by sex (women, men) and activity (low, high)."""
    to_women, to_men, partners, ratio, core, assortative, years = theta[:7]
    symptomatic, screening = np.array([theta[7], theta[8]]), np.array([theta[9], theta[9] / 3])
    share, rate = np.array([1 - core, core]), np.array([partners, partners * ratio])
    core_partners = core * rate[1] / (share @ rate)
    infected, incidence, dt = np.full((2, 2), 0.03), np.zeros((2, 2)), 0.05
    for _ in range(300):
        for sex in range(2):
            low, high = infected[1 - sex, 0], infected[1 - sex, 1]
            anyone = (1 - core_partners) * low + core_partners * high
            for group in range(2):
                met = assortative * infected[1 - sex, group] + (1 - assortative) * anyone + 0.002
                force = (to_men if sex else to_women) * rate[group] * met
                incidence[sex, group] = force * (1 - infected[sex, group])
                # Those with symptoms are treated at once, so only the others stay infected.
                gained = (1 - symptomatic[sex]) * incidence[sex, group]
                infected[sex, group] += dt * (
                    gained - (1 / years + screening[sex]) * infected[sex, group]
                )
    prevalence = infected @ share
    treated, screened = symptomatic * (incidence @ share), screening * prevalence
    others = np.array([screened[0], infected[0, 1], share @ rate, core_partners])
    return np.concatenate((prevalence, treated, others))


def chlamydia_agents():
    errors = {
        "prevalence_women": 0.1,
        "prevalence_men": 0.12,
        "symptomatic_diagnoses_women": 0.05,
        "symptomatic_diagnoses_men": 0.05,
        "screening_diagnoses_women": 0.05,
        "prevalence_core_women": 0.12,
        "partners_a_year": 0.04,
        "core_share_of_partners": 0.08,
    }
    rows = [Row(name, "lognormal", sd) for name, sd in errors.items()]

    def moments(theta):
        median = each(_chlamydia)(theta, None)
        # Fewer infected agents make a noisier epidemic, and a smaller core a noisier network.
        epidemic = 2.5 / np.sqrt(40 + 10_000 * median[:, :1]) * [1, 1, 1, 1, 1, 0.8, 0, 0]
        network = 1 / np.sqrt(5000 * theta[:, 4:5]) * [1.5, 1.5, 1.5, 1.5, 1.5, 0.5, 0.4, 0.7]
        own = 1 / np.sqrt(20 + 20_000 * median)
        return median, np.stack([epidemic, network], axis=2), own

    return Case(
        "Stand-in for an agent-based STI model; 8 summaries with correlated, varying noise",
        [
            Prior("risk_to_women", "uniform", 0.2, 0.8),
            Prior("risk_to_men", "uniform", 0.15, 0.7),
            Prior("partners", "loguniform", 0.3, 1.5),
            Prior("core_ratio", "uniform", 4, 16),
            Prior("core_share", "uniform", 0.02, 0.15),
            Prior("assortativity", "uniform", 0, 0.8),
            Prior("duration_years", "lognormal", mean=1.2, sd=0.3),
            Prior("symptomatic_women", "beta", mean=0.2, sd=0.1),
            Prior("symptomatic_men", "beta", mean=0.35, sd=0.12),
            Prior("screening", "loguniform", 0.05, 1),
        ],
        [0.55, 0.42, 0.7, 9, 0.07, 0.35, 1.25, 0.15, 0.3, 0.3],
        rows,
        *lognormal_summaries(moments, rows),
    )


def camp_outbreak():
    children = 90
    rows = [Row("cases", "poisson"), Row("peak", "normal", 1.5), Row("generations", "normal", 0.8)]

    def model(theta, rng):
        summaries, going = np.ones((3, len(theta))), np.arange(len(theta))
        (cases, peak, generations), new = summaries, np.ones(len(theta))
        while len(going):
            r0, control = theta[going].T
            r = r0 * (1 - control * (cases[going] >= 10))  # ten cases raise the alarm
            new = rng.binomial(
                (children - cases[going]).astype(int), -np.expm1(-r * new / children)
            )
            going, new = going[new > 0], new[new > 0]
            cases[going] += new
            peak[going] = np.maximum(peak[going], new)
            generations[going] += 1
        return summaries.T

    return Case(
        "Reed-Frost outbreak in 90 children, with control after ten cases; size, peak and length",
        [Prior("R0", "uniform", 0.5, 6), Prior("control", "uniform", 0, 0.95)],
        [2.6, 0.55],
        rows,
        model,
        by_simulation(model, rows, runs=100),
        took_off=lambda seen: seen[0] >= 15,
    )
