"""C2ST on five problems with known posteriors (Lueckmann et al. 2021), beside published scores.

    pip download --no-deps sbibm
    python -m benchmarks.reference_problems sbibm-1.1.0-py2.py3-none-any.whl

The observations and reference draws are read from that wheel. As in the published comparison,
all noise is inside the model and the targets are bare values. The method `stock` is pyabc itself.
"""

import argparse
import itertools
import time
import zipfile
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pandas as pd
from pyabc import ABCSMC, RV, Distribution, SingleCoreSampler
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KernelDensity

from benchmarks.c2st import c2st
from benchmarks.ordinary.scoring import compare
from calib.inference.abc.quiet import quiet_pyabc
from calib.inference.fit import infer
from calib.inference.memory import MemoryJournal
from calib.inference.problem import Problem
from calib.inference.schedule import default_batch_sets
from calib.methods import METHODS
from priors import Prior
from targets import Target

DRAWS = 10_000
# Means over observations 1 to 3, from github.com/sbi-benchmark/results: SMC-ABC, SNPE, SNLE.
PUBLISHED = {
    "two_moons": {1000: (0.924, 0.587, 0.634), 10_000: (0.707, 0.551, 0.537)},
    "gaussian_linear_uniform": {1000: (0.981, 0.632, 0.675), 10_000: (0.974, 0.539, 0.562)},
    "sir": {1000: (0.916, 0.689, 0.778), 10_000: (0.626, 0.537, 0.685)},
    "slcp": {1000: (0.985, 0.965, 0.932), 10_000: (0.973, 0.820, 0.703)},
    "lotka_volterra": {1000: (1.000, 0.997, 0.927), 10_000: (0.996, 0.924, 0.718)},
}


def two_moons(theta, rng):
    angle = rng.uniform(-np.pi / 2, np.pi / 2, len(theta))
    radius = rng.normal(0.1, 0.01, len(theta))
    first = radius * np.cos(angle) + 0.25 - np.abs(theta.sum(axis=1)) / np.sqrt(2)
    second = radius * np.sin(angle) + (theta[:, 1] - theta[:, 0]) / np.sqrt(2)
    return np.column_stack([first, second])


def gaussian_linear_uniform(theta, rng):
    return rng.normal(theta, np.sqrt(0.1))


def slcp(theta, rng):
    sds = np.sqrt(theta[:, 2:4] ** 4 + 1e-6)
    correlation = np.tanh(theta[:, 4]) * (theta[:, 2:4] ** 2 / sds).prod(axis=1)
    noise = rng.standard_normal((4, len(theta), 2))
    noise[..., 1] = correlation * noise[..., 0] + np.sqrt(1 - correlation**2) * noise[..., 1]
    return np.hstack(theta[:, :2] + sds * noise)


@numba.njit
def predator_and_prey(rates, start, interval, steps):
    """Ten readings of X' = aX - bXY, Y' = -cY + dXY, by Runge-Kutta on the log scale."""
    readings, h = np.empty((len(rates), 2, 10)), interval / steps
    for row, (a, b, c, d) in enumerate(rates):
        x, y = np.log(start[0]), np.log(start[1])
        for reading in range(10):
            readings[row, :, reading] = np.exp(x), np.exp(y)
            for _ in range(steps):
                x1, y1 = a - b * np.exp(y), d * np.exp(x) - c
                x2, y2 = a - b * np.exp(y + h * y1 / 2), d * np.exp(x + h * x1 / 2) - c
                x3, y3 = a - b * np.exp(y + h * y2 / 2), d * np.exp(x + h * x2 / 2) - c
                x4, y4 = a - b * np.exp(y + h * y3), d * np.exp(x + h * x3) - c
                x += h * (x1 + 2 * x2 + 2 * x3 + x4) / 6
                y += h * (y1 + 2 * y2 + 2 * y3 + y4) / 6
    return readings


def sir(theta, rng):
    """The infected prey on the susceptible, who are not born."""
    beta, gamma = theta.T
    rates = np.column_stack([np.zeros(len(theta)), beta, gamma, beta])
    infected = predator_and_prey(rates, (1 - 1e-6, 1e-6), 17.0, 85)[:, 1]
    return rng.binomial(1000, np.clip(infected, 0, 1)).astype(float)


def lotka_volterra(theta, rng):
    sizes = predator_and_prey(theta, (30.0, 1.0), 2.1, 100).reshape(len(theta), 20)
    return np.clip(sizes, 1e-10, 1e4) * rng.lognormal(0, 0.1, sizes.shape)


def log_normal(log_mean, log_sd):
    return stats.lognorm(log_sd, scale=np.exp(log_mean))


PROBLEMS = {
    two_moons: [stats.uniform(-1, 2)] * 2,
    gaussian_linear_uniform: [stats.uniform(-1, 2)] * 10,
    sir: [log_normal(np.log(0.4), 0.5), log_normal(np.log(0.125), 0.2)],
    slcp: [stats.uniform(-3, 6)] * 5,
    lotka_volterra: [log_normal(-0.125, 0.5), log_normal(-3, 0.5)] * 2,
}


def read(wheel, task, observation, name):
    with zipfile.ZipFile(wheel) as archive:
        path = f"sbibm/tasks/{task}/files/num_observation_{observation}/{name}"
        with archive.open(path) as file:
            return pd.read_csv(file, compression="bz2" if name.endswith("bz2") else None).to_numpy()


class BudgetSpent(Exception):
    pass


def stock_pyabc(model, observed, simulations, seed):
    """pyabc with all its defaults: the last population that it completes within the budget."""
    rng, runs = np.random.default_rng(seed), itertools.count(1)
    np.random.seed(seed)
    priors = {
        f"theta{i}": RV(p.dist.name, *p.args, **p.kwds) for i, p in enumerate(PROBLEMS[model])
    }

    def run(theta):
        if next(runs) > simulations:
            raise BudgetSpent
        return {"x": model(np.array([[theta[name] for name in priors]]), rng)[0]}

    with quiet_pyabc(), suppress(BudgetSpent):
        smc = ABCSMC(run, Distribution(**priors), sampler=SingleCoreSampler())
        history = smc.new("sqlite://", {"x": observed})
        smc.run()
    draws, weights = history.get_distribution()
    return SimpleNamespace(
        draws=draws[list(priors)].to_numpy(), weights=weights, sets=(), trusted=0
    )


def fit(model, observed, method, simulations, seed):
    if method == "stock":
        return stock_pyabc(model, observed, simulations, seed)
    rng = np.random.default_rng(seed)
    return infer(
        Problem.of(
            [Prior.from_scipy(f"theta{i}", each) for i, each in enumerate(PROBLEMS[model])],
            [Target(f"x{j}", value=value) for j, value in enumerate(observed)],
        ),
        MemoryJournal(lambda theta: model(theta, rng)),
        method=method,
        sets=simulations,
        batch_sets=default_batch_sets(simulations),
        seed=seed,
    )


def distinct_draws(posterior):
    """Particles are smoothed by a cross-validated kernel density, as the published ABC was."""
    if posterior.sets is None:
        if repeats := DRAWS - len(np.unique(posterior.draws, axis=0)):
            print(f"({repeats} of the {DRAWS} draws repeat another)")
        return posterior.draws
    centre, scale = posterior.draws.mean(axis=0), posterior.draws.std(axis=0)
    points = (posterior.draws - centre) / scale
    search = GridSearchCV(KernelDensity(), {"bandwidth": np.geomspace(0.02, 2, 15)}).fit(points)
    density = KernelDensity(**search.best_params_).fit(points, sample_weight=posterior.weights)
    return centre + scale * density.sample(DRAWS, random_state=1)


def verdict(model, posterior, reference):
    is_logged = PROBLEMS[model][0].dist.name == "lognorm"
    draws, truth = (np.log(each) if is_logged else each for each in (posterior.draws, reference))
    found = compare(draws, posterior.weights, truth.mean(axis=0), np.cov(truth.T))[0]
    return found + (", trusted" if posterior.trusted else ", untrusted")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wheel", type=Path)
    parser.add_argument("--tasks", nargs="+", default=list(PUBLISHED))
    parser.add_argument("--methods", nargs="+", default=[*METHODS, "stock"])
    parser.add_argument("--simulations", nargs="+", type=int, default=[1000, 10_000])
    parser.add_argument("--observations", nargs="+", type=int, default=[1, 2, 3], help="1 to 10")
    parser.add_argument("--compiled", action="store_true", help="a faster twin of the classifier")
    args = parser.parse_args()
    for model in (each for each in PROBLEMS if each.__name__ in args.tasks):
        task = model.__name__
        for method in args.methods:
            for simulations in args.simulations:
                scores, verdicts, seconds = [], [], 0.0
                for number in args.observations:
                    observed = read(args.wheel, task, number, "observation.csv")[0]
                    start = time.process_time()
                    posterior = fit(model, observed, method, simulations, number)
                    seconds += time.process_time() - start
                    reference = read(
                        args.wheel, task, number, "reference_posterior_samples.csv.bz2"
                    )
                    scores.append(c2st(reference, distinct_draws(posterior), args.compiled))
                    verdicts.append(verdict(model, posterior, reference))
                print(
                    f"{task:24}{method:8}{simulations:6}  C2ST {np.mean(scores):.3f} "
                    f"{np.round(scores, 3)}  {'; '.join(verdicts)}  "
                    f"{seconds / len(scores):.0f} CPU s a fit  "
                    f"published SMC-ABC, SNPE, SNLE: {PUBLISHED[task].get(simulations)}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
