"""A fit of one problem, and how it compares with the true posterior."""

from importlib import import_module

import numpy as np
from scipy.linalg import eigvalsh

from benchmarks.ordinary.case import read_truths, scale
from benchmarks.ordinary.hints import pilot_runs
from calib.inference.fit import infer
from calib.inference.memory import MemoryJournal
from calib.inference.problem import Problem
from calib.inference.schedule import default_batch_sets


def fit(half, name, budget, seed, noise=None, hints=None):
    """With `noise`, which is over the targets' errors, a deterministic model's mean is fitted.

    `hints` is the kind of model whose runs the fit starts with.
    """
    case = import_module(f"benchmarks.ordinary.{half}").CASES[name]()
    case = case.with_noise(noise) if noise else case
    rng = np.random.default_rng([seed, budget])
    earlier = pilot_runs(half, name, hints) if hints else ()
    return case, infer(
        Problem.of(case.priors, case.targets, fit_to="mean" if noise else "run"),
        MemoryJournal(lambda theta: case.model(theta, rng), earlier),
        method="guided",
        sets=budget,
        batch_sets=default_batch_sets(budget),
        seed=seed,
    )


def judge(half, case, posterior):
    truth = read_truths(import_module(f"benchmarks.ordinary.{half}").TRUTHS)[case.name]
    draws = scale(case, posterior.draws)
    return compare(draws, posterior.weights, truth["mean"], np.array(truth["covariance"]))


def compare(draws, weights, mean, covariance):
    """A verdict; the worst mean's error in sds; and the least and most width over the true one."""
    error = (np.abs(weights @ draws - mean) / np.sqrt(np.diag(covariance))).max()
    widths = np.sqrt(np.abs(eigvalsh(np.atleast_2d(np.cov(draws.T, aweights=weights)), covariance)))
    least, most = widths.min(), widths.max()
    if error <= 0.3 and least >= 0.67 and most <= 1.5:
        return "right", error, least, most
    return "wrong" if error > 0.5 or least < 0.5 or most > 2 else "between", error, least, most
