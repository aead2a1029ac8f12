"""Stochastic models of repeated units."""

from math import comb

import numpy as np
from numba import njit

from benchmarks.ordinary.case import Case
from benchmarks.ordinary.rows import Row
from priors import Prior


def households():
    sizes = np.repeat([2, 3, 4, 5, 7], [24, 20, 20, 10, 6])

    def escape(theta, size):
        """The chance of escaping one infected housemate."""
        return np.exp(-theta[1] / (size - 1) ** theta[2])

    def model(theta, rng):
        theta = theta.T[..., None]
        new = infected = rng.binomial(sizes, theta[0])
        for _ in range(sizes.max() - 1):
            new = rng.binomial(sizes - infected, 1 - escape(theta, sizes) ** new)
            infected = infected + new
        return infected.astype(float)

    def density(theta, observed, rng):
        total = 0
        for size in np.unique(sizes):
            spared, everyone = escape(theta.T, size), []

            def chance(k, n, spared=spared, everyone=everyone):
                """That k of n are infected: k infect one another, and the rest escape."""
                return comb(n, k) * everyone[k] * ((1 - theta[:, 0]) * spared**k) ** (n - k)

            for n in range(size + 1):
                everyone.append(np.maximum(1 - sum(chance(k, n) for k in range(n)), 1e-300))
            for k in observed[sizes == size].astype(int):
                total = total + np.log(np.maximum(chance(k, size), 1e-300))
        return total

    return Case(
        "Reed-Frost final sizes in 80 households of 2 to 7; one output with strata; bare counts",
        [
            Prior("community_risk", "uniform", 0.01, 0.5),
            Prior("household_rate", "loguniform", 0.02, 3),
            Prior("size_exponent", "uniform", 0, 1.5),
        ],
        [0.14, 0.55, 0.7],
        [Row("infected", "exact", strata=(("household", str(k + 1)),)) for k in range(len(sizes))],
        model,
        density,
    )


@njit(cache=True)
def _final_size_chance(r, immune, beds, size):
    """Of a Markov SIR outbreak's size, following each infection and recovery in turn."""
    total, susceptible = 0.0, (1 - immune) ** (beds - 1)
    for others in range(beds - 1, size - 2, -1):  # who are not immune
        reached = np.zeros(size + 1)  # by the number recovered
        reached[0] = 1.0
        for infected in range(1, size + 1):
            recovery = 1 / (1 + r * (others + 1 - infected) / beds)
            for recovered in range(infected):
                reached[recovered + 1] += reached[recovered] * recovery
                reached[recovered] *= 1 - recovery
            if infected < size:
                reached[infected] = 0  # these outbreaks ended too soon
        total += susceptible * reached[size]
        susceptible *= others / (beds - others) * immune / (1 - immune)
    return total


@njit(cache=True)
def _log_chance(r0, closure, immune, beds, closed, sizes):
    total = 0.0
    for k in range(len(beds)):
        r = r0 * (1 - closure * closed[k])
        total += np.log(_final_size_chance(r, immune, beds[k], sizes[k]))
    return total


def ward_outbreaks():
    beds, closed = np.tile([8, 12, 16, 20, 24], 8), np.arange(40) >= 20

    def model(theta, rng):
        r0, closure, immune = theta.T[..., None]
        r, s = r0 * (1 - closure * closed), rng.binomial(beds - 1, 1 - immune)
        cases, ill = np.ones((2, *s.shape))
        while ill.any():
            infection = (ill > 0) & (rng.random(s.shape) * (r * s + beds) < r * s)
            s, cases, ill = s - infection, cases + infection, np.maximum(ill + 2 * infection - 1, 0)
        return cases

    def density(theta, observed, rng):
        return np.array([_log_chance(*row, beds, closed, observed.astype(int)) for row in theta])

    return Case(
        "Norovirus final sizes in 40 wards of 8 to 24 beds, half closed early; named bare counts",
        [
            Prior("R0", "loguniform", 0.5, 10),
            Prior("closure_effect", "uniform", 0, 0.9),
            Prior("immune", "beta", mean=0.3, sd=0.15),
        ],
        [3.6, 0.5, 0.25],
        [Row(f"ward_{k + 1}", "exact") for k in range(len(beds))],
        model,
        density,
    )
