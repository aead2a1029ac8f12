"""Stochastic models of one small outbreak, known by a few summaries."""

import numpy as np

from benchmarks.ordinary.case import Case
from benchmarks.ordinary.likelihoods import (
    by_simulation,
)
from benchmarks.ordinary.rows import Row
from priors import Prior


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


def traced_cluster():
    rows = [
        Row("cases", "lognormal", 0.15),
        Row("infected_by_index", "poisson"),
        Row("infected_nobody", "binomial", 30),
    ]

    def model(theta, rng):
        r0, dispersion = theta.T
        cases, dead_ends, going = np.ones(len(theta)), np.zeros(len(theta)), np.arange(len(theta))
        new = np.ones(len(theta), dtype=int)
        for generation in range(6):  # tracing cuts R by a third each generation
            r, k = r0[going] * (2 / 3) ** generation, dispersion[going]
            parent = np.repeat(np.arange(len(going)), new)
            children = rng.negative_binomial(k[parent], (k / (k + r))[parent])
            new = np.bincount(parent, children, len(going)).astype(int)
            dead_ends[going] += np.bincount(parent, children == 0, len(going))
            cases[going] += new
            if generation == 0:
                by_index = new + 0.1
            # The venue closes at 60 cases, or after six generations.
            stops = (new == 0) | (cases[going] >= 60) | (generation == 5)
            dead_ends[going] += new * stops
            going, new = going[~stops], new[~stops]
        return np.column_stack([cases, by_index, dead_ends / cases])

    return Case(
        "One traced cluster with superspreading; its size, first generation and dead ends",
        [Prior("R0", "uniform", 0.5, 6), Prior("dispersion", "loguniform", 0.05, 10)],
        [2.8, 0.5],
        rows,
        model,
        by_simulation(model, rows, runs=100),
        took_off=lambda seen: seen[0] >= 15,
    )
