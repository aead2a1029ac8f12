"""Likelihoods of stochastic models that more than one problem uses."""

import numpy as np
from numba import njit
from scipy.special import logsumexp

from benchmarks.ordinary.rows import log_density


def by_simulation(model, rows, runs):
    """The observations' density averaged over many runs, which is unbiased."""

    def density(theta, observed, rng):
        each_run = log_density(rows, observed, model(np.repeat(theta, runs, axis=0), rng))
        return logsumexp(each_run.reshape(-1, runs), axis=1) - np.log(runs)

    return density


def hidden_markov(start, step, rows, particles):
    """A model and its bootstrap particle filter.

    `step(state, theta, time, rng)` gives the next state and that time's output. The state and
    theta have a column for each run.
    """

    def model(theta, rng):
        state, outputs = np.tile(np.c_[start], len(theta)), []
        for row in rows:
            state, output = step(state, theta.T, row.time, rng)
            outputs.append(output)
        return np.column_stack(outputs)

    def density(theta, observed, rng):
        n, swarm = len(theta), np.repeat(theta.T, particles, axis=1)
        state, total = np.tile(np.c_[start], n * particles), np.zeros(n)
        for row, seen in zip(rows, observed, strict=True):
            state, output = step(state, swarm, row.time, rng)
            fit = row.log_density(seen, output).reshape(n, particles)
            best = fit.max(axis=1)
            running = np.exp(fit - best[:, None]).cumsum(axis=1)
            total += best + np.log(running[:, -1] / particles)
            # Systematic resampling, within each parameter set.
            copied = np.floor(running / running[:, -1:] * particles + rng.random((n, 1)))
            state = np.repeat(state, np.diff(copied, prepend=0).astype(int).ravel(), axis=1)
        return total

    return model, density


def lognormal_summaries(moments, rows):
    """A stand-in for a large agent-based model, and its likelihood given lognormal targets.

    `moments(theta)` gives each run's medians, the loadings of their logs on shared shocks, and
    the sds of their own noise.
    """

    def model(theta, rng):
        median, loadings, own = moments(theta)
        shocks = rng.standard_normal((len(theta), 1, loadings.shape[2]))
        return median * np.exp((loadings * shocks).sum(axis=2) + rng.normal(0, own))

    def density(theta, observed, rng):
        median, loadings, own = moments(theta)
        variance = own**2 + np.array([row.spread for row in rows]) ** 2
        covariance = loadings @ loadings.mT + variance[:, None] * np.eye(len(rows))
        gap = np.log(observed / median)[..., None]
        distance = (gap * np.linalg.solve(covariance, gap)).sum(axis=(1, 2))
        return -(distance + np.linalg.slogdet(covariance)[1]) / 2

    return model, density


@njit(cache=True)
def kalman(seen, error_sds, transition, noise, mean, covariance):
    """The log likelihood of `seen` (time, series), which measures the first states with error.

    `mean` and `covariance` are those of the state one step before the first observation.
    """
    total, size = 0.0, len(mean)
    for values in seen:
        mean, covariance = transition @ mean, transition @ covariance @ transition.T + noise
        for k in range(len(values)):
            gap, variance = values[k] - mean[k], covariance[k, k] + error_sds[k] ** 2
            total -= (gap**2 / variance + np.log(variance)) / 2
            shared = covariance[k].copy()
            for i in range(size):
                mean[i] += shared[i] * gap / variance
                for j in range(size):
                    covariance[i, j] -= shared[i] * shared[j] / variance
    return total
