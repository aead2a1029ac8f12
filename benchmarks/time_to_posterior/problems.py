"""The three problems, and one run of each. calib's worker imports this, so it imports no tool."""

import csv
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.ordinary import unseen
from benchmarks.ordinary.case import Case
from benchmarks.ordinary.likelihoods import by_simulation
from benchmarks.ordinary.rows import Row, log_density
from priors import Prior
from simulator import atlanta

ROOT = Path(__file__).parents[2]
# CPU seconds for each tool and seed. The first two are the first ODE and the first stochastic
# series among the problems that calib was not tuned on.
ALLOWANCES = {"variant_takeover": 90, "barracks_flu": 90, "small_atlanta": 240}


def small_atlanta():
    """The bundled priors and targets of Black men, whose numbers are the least noisy.

    The errors are doubled, to about one run's noise, so that weighting runs can find the truth.
    """
    size = {"population": 3000, "years": 20}
    priors = [
        Prior(row["name"], row["distribution"], float(row["low"]), float(row["high"]))
        for row in _of_black_men("priors")
    ]
    targets = [row for row in _of_black_men("targets") if row["role"] == "fit"]
    rows = [Row(row["name"], "normal", 2 * float(row["sd"])) for row in targets]
    names = [prior.name for prior in priors]

    def one_run(values, rng):
        params = dict(zip(names, values, strict=True)) | size
        outputs = atlanta.model(params, int(rng.integers(2**31)))
        return [outputs[row.name] for row in rows]

    def model(theta, rng):
        return np.array([one_run(values, rng) for values in theta])

    return Case(
        f"Atlanta, revision {atlanta.model.revision}, with {size}",
        priors,
        [],  # the data are real
        rows,
        model,
        by_simulation(model, rows, runs=1),
        name="small_atlanta",
        observed=tuple(float(row["value"]) for row in targets),
    )


def _of_black_men(folder):
    with (ROOT / folder / "atlanta.csv").open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if row["name"].endswith("_black")]


@cache
def load(name):
    return small_atlanta() if name == "small_atlanta" else unseen.CASES[name]()


def run(case, params, seed):
    """One run's outputs, in the order of the targets."""
    theta = np.array([[params[prior.name] for prior in case.priors]])
    return case.model(theta, np.random.default_rng(seed))[0]


def labelled_run(params, seed):
    """The same, as calib takes a model."""
    case, outputs = load(params["problem"]), defaultdict(list)
    for row, value in zip(case.rows, run(case, params, seed), strict=True):
        outputs[row.name].append({"time": row.time, "strata": dict(row.strata), "value": value})
    return outputs


def log_likelihood(case, outputs):
    """Of the targets, given one run."""
    return float(log_density(case.rows, case.observed, outputs[None])[0])


def rms_residual(case, log_likelihoods):
    """Of deviance residuals, which for a normal error are the misses in sds."""
    perfect = log_likelihood(case, np.array([target.value for target in case.targets]))
    return np.sqrt(2 * (perfect - log_likelihoods) / len(case.rows))
