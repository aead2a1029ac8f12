"""Stochastic models of repeated units."""

from math import comb

import numpy as np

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
