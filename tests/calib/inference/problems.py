"""Small problems whose posteriors are known without any of the code under test."""

import numpy as np
from scipy import stats

from calib.inference.fit import infer
from calib.inference.memory import MemoryJournal
from calib.inference.problem import Problem
from calib.inference.schedule import default_batch_sets
from priors import Prior
from targets import Target


def fit(model, priors, targets, sets, seed=1, method="guided", **problem):
    """`model` maps (sets, parameters) and a generator to (sets, targets)."""
    rng = np.random.default_rng([seed, 99])
    journal = MemoryJournal(lambda theta: np.reshape(model(theta, rng), (len(theta), -1)))
    batch_sets = default_batch_sets(sets)
    return infer(
        Problem.of(priors, targets, **problem),
        journal,
        method=method,
        sets=sets,
        batch_sets=batch_sets,
        seed=seed,
    )


def uniform(count, low=0.0, high=1.0):
    return [Prior(f"p{i}", "uniform", low, high) for i in range(count)]


def normal_targets(values, sds):
    pairs = enumerate(np.broadcast(values, sds))
    return [Target(f"y{j}", value=value, sd=sd) for j, (value, sd) in pairs]


def moments(draws, weights):
    weights = weights / weights.sum()
    mean = weights @ draws
    return mean, np.sqrt(weights @ (draws - mean) ** 2)


def errors(posterior, mean, sd):
    """The worst parameter's error of the mean, in sds, and relative error of the sd."""
    found_mean, found_sd = moments(posterior.draws, posterior.weights)
    return np.abs((found_mean - mean) / sd).max(), np.abs(found_sd / sd - 1).max()


def grid(*ranges, points=400):
    axes = np.meshgrid(*(np.linspace(low, high, points) for low, high in ranges))
    return np.column_stack([axis.ravel() for axis in axes])


def warnings(posterior):
    return {finding.code for finding in posterior.findings if finding.level != "note"}


class FifteenParameters:
    """Bounded priors, saturating and periodic outputs, and noise that depends on the parameters."""

    ERROR = 0.05

    def __init__(self, noise_to_error, seed):
        rng = np.random.default_rng(seed)
        self.noise = noise_to_error * self.ERROR
        self.own = 2.5 * np.eye(15)[:14] + rng.normal(0, 0.6, (14, 15))
        self.shared = rng.normal(0, 0.6, (14, 15))
        self.priors = uniform(15, -0.5, 0.5)
        outputs = self.run(rng.uniform(-0.35, 0.35, (1, 15)), rng)[0]
        self.observed = rng.normal(outputs, self.ERROR)
        self.targets = normal_targets(self.observed, self.ERROR)

    def mean_and_sd(self, theta):
        mean = 1.5 * np.tanh(theta @ self.own.T / 1.5) + 0.3 * np.sin(1.5 * theta @ self.shared.T)
        return mean, self.noise * np.exp(0.8 * theta[:, 1:])

    def run(self, theta, rng):
        return rng.normal(*self.mean_and_sd(theta))

    def log_posterior(self, theta):
        mean, sd = self.mean_and_sd(theta)
        terms = stats.norm.logpdf(self.observed, mean, np.hypot(sd, self.ERROR))
        return np.where((np.abs(theta) < 0.5).all(axis=1), terms.sum(axis=1), -np.inf)

    def reference(self, chains=500, steps=2500):
        """Mean and sd by differential-evolution Metropolis on the exact likelihood."""
        rng = np.random.default_rng(0)
        theta = rng.uniform(-0.2, 0.2, (chains, 15))
        log_density, kept = self.log_posterior(theta), []
        for step in range(steps):
            others = theta[rng.permutation(chains)] - theta[rng.permutation(chains)]
            proposed = theta + rng.uniform(0.05, 0.5) * others
            proposed_density = self.log_posterior(proposed)
            moves = -rng.exponential(size=chains) < proposed_density - log_density
            theta[moves], log_density[moves] = proposed[moves], proposed_density[moves]
            if step > steps // 3 and step % 10 == 0:
                kept.append(theta.copy())
        return np.vstack(kept).mean(axis=0), np.vstack(kept).std(axis=0)
