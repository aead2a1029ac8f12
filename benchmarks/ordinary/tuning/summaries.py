"""Stochastic models that report a few separately named summaries."""

import numpy as np
from numba import njit

from benchmarks.ordinary.case import Case, each
from benchmarks.ordinary.likelihoods import by_simulation, lognormal_summaries
from benchmarks.ordinary.rows import Row
from priors import Prior


@njit(cache=True)
def _pneumococcus(theta):
    """Carriage of vaccine types and of others, before a vaccine for children and two years on."""
    among_children, to_adults, fitness, competition, child_weeks, adult_weeks = theta[:6]
    efficacy, invasive, other_invasive = theta[6:]
    vaccine, other, both = np.full(2, 0.1), np.full(2, 0.1), np.zeros(2)  # children, adults
    carried, dt = np.zeros((2, 4)), 0.5
    for step in range(-520, 209):
        if step in (0, 208):
            carried[step // 208] = np.append(vaccine + both, other + both)
        met = vaccine[0] + both[0] + 0.3 * (vaccine[1] + both[1]) + 0.003
        met_other = other[0] + both[0] + 0.3 * (other[1] + both[1]) + 0.003
        for age in range(2):
            rate = dt * (to_adults if age else among_children)
            spared = 0.0 if age else efficacy * min(max(step / 208, 0), 1)
            force, other_force = rate * met * (1 - spared), rate * fitness * met_other
            v, o, b = vaccine[age], other[age], both[age]
            joins_v, joins_o = (1 - competition) * other_force * v, (1 - competition) * force * o
            cleared = dt / (adult_weeks if age else child_weeks)
            vaccine[age] += force * (1 - v - o - b) - joins_v + cleared * (b - v)
            other[age] += other_force * (1 - v - o - b) - joins_o + cleared * (b - o)
            both[age] += joins_v + joins_o - 2 * cleared * b
    before, after = carried
    disease = np.array([invasive * before[0], invasive * after[0], other_invasive * after[2]])
    return np.concatenate((before, after[::2], disease))


def pneumococcal_agents():
    errors = {
        "vaccine_types_in_children": 0.07,
        "vaccine_types_in_adults": 0.15,
        "other_types_in_children": 0.09,
        "other_types_in_adults": 0.18,
        "vaccine_types_in_children_after": 0.14,
        "other_types_in_children_after": 0.07,
        "vaccine_type_disease": 0.08,
        "vaccine_type_disease_after": 0.15,
        "other_type_disease_after": 0.12,
    }
    rows = [Row(name, "lognormal", sd) for name, sd in errors.items()]

    def moments(theta):
        median = each(_pneumococcus)(theta, None)
        # A rare type drifts further, and what one type loses its competitor partly gains.
        is_vaccine_type = np.array([1, 1, 0, 0, 1, 0, 1, 1, 0], dtype=bool)
        drift = 1.5 / np.sqrt(30 + 2500 * median[:, [0, 2]])
        shares = np.where(np.c_[is_vaccine_type, ~is_vaccine_type], 1, -theta[:, 3, None, None] / 2)
        carriers = 4000 * median[:, [0, 1, 2, 3, 4, 5, 0, 4, 5]]
        return median, shares * drift[:, None], 1 / np.sqrt(25 + carriers)

    return Case(
        "Stand-in for an agent-based model of serotype replacement; 9 correlated summaries",
        [
            Prior("among_children", "uniform", 0.12, 0.45),
            Prior("to_adults", "loguniform", 0.02, 0.2),
            Prior("other_fitness", "uniform", 0.7, 1.1),
            Prior("competition", "uniform", 0.1, 0.9),
            Prior("child_carriage_weeks", "lognormal", mean=8, sd=1.5),
            Prior("adult_carriage_weeks", "lognormal", mean=3.5, sd=0.7),
            Prior("efficacy", "beta", mean=0.5, sd=0.15),
            Prior("invasiveness", "loguniform", 30, 500),
            Prior("other_invasiveness", "loguniform", 5, 200),
        ],
        [0.22, 0.07, 0.9, 0.5, 7.6, 3.3, 0.5, 160, 35],
        rows,
        *lognormal_summaries(moments, rows),
    )


def river_rabies():
    villages = 15
    rows = [
        Row("villages_reached", "normal", 1),
        Row("rabid_dogs", "lognormal", 0.2),
        Row("most_in_a_village", "poisson"),
    ]

    def model(theta, rng):
        mean_dogs, roaming = theta.T[..., None]
        dogs = rng.geometric(1 / mean_dogs, (len(theta), villages))
        # It goes no further than the first village from which no rabid dog roams downstream.
        passed = dogs >= rng.geometric(roaming, dogs.shape)
        dogs[:, 1:] *= np.logical_and.accumulate(passed[:, :-1], axis=1)
        return np.column_stack([(dogs > 0).sum(1), dogs.sum(1), dogs.max(1)]).astype(float)

    return Case(
        "Rabies passing down a line of 15 villages; how far it got, its size and its worst village",
        [Prior("dogs_a_village", "loguniform", 1.5, 40), Prior("roaming", "uniform", 0.02, 0.9)],
        [8, 0.45],
        rows,
        model,
        by_simulation(model, rows, runs=100),
        took_off=lambda seen: seen[1] >= 25,
    )
