"""Stochastic series whose logs are linear and Gaussian."""

import numpy as np

from benchmarks.ordinary.case import Case
from benchmarks.ordinary.likelihoods import (
    kalman,
)
from benchmarks.ordinary.rows import series
from priors import Prior


def three_regions():
    weeks, error, regions = 36, 0.15, ("north", "centre", "south")

    def model(theta, rng):
        level, gradient, persistence, coupling, sd, correlation = theta.T[..., None]
        excess, logs = np.zeros((len(theta), 3)), []
        for _ in range(weeks):
            shared, own = rng.standard_normal((len(theta), 1)), rng.standard_normal(excess.shape)
            mixed = (1 - coupling) * excess + coupling * excess.mean(axis=1, keepdims=True)
            excess = persistence * mixed + sd * (correlation**0.5 * shared)
            excess += sd * (1 - correlation) ** 0.5 * own
            logs.append(np.log(level) + gradient * np.arange(-1, 2) + excess)
        return np.stack(logs, axis=2).reshape(len(theta), -1)

    def density(theta, observed, rng):
        seen, own, errors = observed.reshape(3, weeks).T, np.eye(3), np.full(3, error)

        def one(level, gradient, persistence, coupling, sd, correlation):
            transition = persistence * ((1 - coupling) * own + coupling / 3)
            noise = sd**2 * ((1 - correlation) * own + correlation)
            excess = seen - np.log(level) - gradient * np.arange(-1, 2)
            return kalman(excess, errors, transition, noise, np.zeros(3), 0 * own)

        return np.array([one(*row) for row in theta])

    times = range(1, weeks + 1)
    return Case(
        "Endemic log incidence in three coupled regions with shared shocks; 36 weeks of each",
        [
            Prior("level", "loguniform", 2, 200),
            Prior("gradient", "normal", mean=0, sd=0.7),
            Prior("persistence", "uniform", 0, 0.98),
            Prior("coupling", "uniform", 0, 1),
            Prior("shock_sd", "loguniform", 0.05, 1),
            Prior("shock_correlation", "uniform", 0, 0.95),
        ],
        [25, 0.35, 0.75, 0.25, 0.3, 0.55],
        [row for at in regions for row in series("log_rate", times, "normal", error, region=at)],
        model,
        density,
    )


def wastewater():
    weeks, errors = 40, np.array([0.3, 0.12])

    def model(theta, rng):
        start, shedding, momentum, growth_sd, flow_memory, flow_sd = theta.T
        level, growth, flow, logs = np.log(start), 0, 0, []
        for _ in range(weeks):
            growth = momentum * growth + rng.normal(0, growth_sd)
            level = level + growth
            flow = flow_memory * flow + rng.normal(0, flow_sd)
            logs.append([np.log(shedding) + level + flow, level])
        return np.exp(logs).transpose(2, 1, 0).reshape(len(theta), -1)

    def density(theta, observed, rng):
        seen = np.log(observed).reshape(2, weeks).T

        def one(start, shedding, momentum, growth_sd, flow_memory, flow_sd):
            # The state is the level plus the flow, the level, and the growth.
            transition = np.array(
                [[flow_memory, 1 - flow_memory, momentum], [0, 1, momentum], [0, 0, momentum]]
            )
            noise = growth_sd**2 + np.diag([flow_sd**2, 0, 0])
            excess = seen - np.log([start * shedding, start])
            return kalman(excess, errors, transition, noise, np.zeros(3), np.zeros((3, 3)))

        return np.array([one(*row) for row in theta])

    return Case(
        "Incidence whose growth drifts, seen in wastewater and admissions for 40 weeks",
        [
            Prior("first_admissions", "loguniform", 5, 500),
            Prior("shedding", "loguniform", 1, 100),
            Prior("momentum", "uniform", 0, 0.9),
            Prior("growth_sd", "loguniform", 0.02, 0.3),
            Prior("flow_memory", "uniform", 0, 0.95),
            Prior("flow_sd", "loguniform", 0.05, 1),
        ],
        [60, 14, 0.65, 0.11, 0.5, 0.35],
        [
            *series("viral_load", range(1, weeks + 1), "lognormal", errors[0]),
            *series("admission_rate", range(1, weeks + 1), "lognormal", errors[1]),
        ],
        model,
        density,
    )
