"""Stand-ins for agent-based models that report separately named summaries."""

import numpy as np
from numba import njit

from benchmarks.ordinary.case import Case, each
from benchmarks.ordinary.likelihoods import (
    lognormal_summaries,
)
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


@njit(cache=True)
def _hepatitis_c(theta):
    """Summaries after 30 years among people who inject, housed or homeless."""
    transmission, homeless_risk, homeless, spell, career, clearance = theta[:6]
    coverage, protection, testing, treatment = theta[6:]
    share, dt = np.array([1 - homeless, homeless]), 0.2
    risk = np.array([1 - coverage * protection, homeless_risk * (1 - coverage * protection / 2)])
    chronic, exposed, force, diagnosed = np.full(2, 0.3), np.full(2, 0.4), np.zeros(2), 0.0
    moves, mixing = np.array([homeless / (1 - homeless), 1]) / spell, share * risk / (share @ risk)
    for step in range(150):
        overall = share[0] * chronic[0] + share[1] * chronic[1]
        met = mixing[0] * chronic[0] + mixing[1] * chronic[1] + 0.01
        cure = treatment * diagnosed / overall if step >= 125 else 0.0
        gap, exposed_gap = chronic[1] - chronic[0], exposed[1] - exposed[0]
        for k in range(2):
            force[k], flow = transmission * risk[k] * met, moves[k] * (1 - 2 * k)
            new = (1 - clearance) * force[k] * (1 - chronic[k])
            chronic[k] += dt * (new + flow * gap - (1 / career + cure) * chronic[k])
            exposed[k] += dt * (
                force[k] * (1 - exposed[k]) + flow * exposed_gap - exposed[k] / career
            )
        diagnosed += dt * (testing * (overall - diagnosed) - diagnosed / career - cure * overall)
    infection = chronic[0], chronic[1], share @ exposed, share @ force
    care = diagnosed / overall, treatment * diagnosed
    return np.array((*infection, *care, homeless, coverage * (1 - homeless / 2)))


def hepatitis_c_agents():
    errors = {
        "chronic_housed": 0.06,
        "chronic_homeless": 0.08,
        "antibody_prevalence": 0.04,
        "incidence": 0.15,
        "diagnosed_share": 0.06,
        "treatments": 0.05,
        "homeless_share": 0.08,
        "on_opioid_therapy": 0.06,
    }
    rows = [Row(name, "lognormal", sd) for name, sd in errors.items()]

    def moments(theta):
        median = each(_hepatitis_c)(theta, None)
        # Noise grows as infections get fewer, and as risk gathers in the homeless.
        epidemic = 1.5 / np.sqrt(25 + 2000 * median[:, :1]) * [1, 0.8, 0.8, 1.4, -0.3, 0.8, 0, 0]
        housing = np.sqrt(theta[:, 1:2] / theta[:, 2:3] / 6000) * [
            0.6,
            0.3,
            0.5,
            1,
            0,
            0.5,
            1,
            -0.2,
        ]
        return median, np.stack([epidemic, housing], axis=2), 1 / np.sqrt(30 + 6000 * median)

    return Case(
        "Stand-in for an agent-based hepatitis C model; 8 summaries with correlated, varying noise",
        [
            Prior("transmission", "loguniform", 0.1, 0.8),
            Prior("homeless_risk", "uniform", 1, 5),
            Prior("homeless_share", "uniform", 0.05, 0.4),
            Prior("homeless_years", "loguniform", 0.5, 5),
            Prior("injecting_years", "lognormal", mean=11, sd=4),
            Prior("clearance", "beta", mean=0.26, sd=0.05),
            Prior("therapy_coverage", "uniform", 0.2, 0.8),
            Prior("therapy_protection", "beta", mean=0.5, sd=0.12),
            Prior("testing", "loguniform", 0.05, 1),
            Prior("treatment", "loguniform", 0.02, 0.6),
        ],
        [0.26, 2.4, 0.2, 1.8, 10, 0.25, 0.55, 0.5, 0.25, 0.15],
        rows,
        *lognormal_summaries(moments, rows),
    )
