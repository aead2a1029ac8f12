"""Stochastic models of repeated units."""

import numpy as np
from numba import njit

from benchmarks.ordinary.case import Case
from benchmarks.ordinary.rows import Row
from priors import Prior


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


@njit(cache=True)
def _log_chance(r0, closure, immune, beds, closed, sizes):
    total = 0.0
    for k in range(len(beds)):
        r = r0 * (1 - closure * closed[k])
        total += np.log(_final_size_chance(r, immune, beds[k], sizes[k]))
    return total
