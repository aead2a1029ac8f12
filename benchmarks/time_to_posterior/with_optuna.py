"""Optuna as Starsim's Calibration uses it.

That is the default sampler (TPE), a study in SQLite, the negative log likelihood of one run as
the objective, and a noisy model's seed as one more parameter. It takes ranges, not priors.
"""

import itertools
import tempfile

import numpy as np
import optuna

from benchmarks.ordinary.case import is_logged, scale
from benchmarks.time_to_posterior.problems import log_likelihood, rms_residual, run
from benchmarks.time_to_posterior.progress import Checkpoint, cpu_seconds

GOALS = (WITHIN,) = ("within errors",)
TAILS = np.array([0.005, 0.995])  # of a prior with no stated range


def warm_up(case):
    list(itertools.islice(trials(case, seed=0), 20))  # TPE takes over after ten


def checkpoints(case, truth, seed, allowance):
    usual, sds = truth["usual_residual"], np.sqrt(np.diag(truth["covariance"]))
    least = np.inf
    for runs, (seconds, trial) in enumerate(trials(case, seed), 1):
        if runs == 1 or trial.value < least:
            least, residual = trial.value, rms_residual(case, -trial.value)
            best = scale(case, [trial.params[prior.name] for prior in case.priors])
            off = max(abs(best - truth["mean"]) / sds)
            state = f"residual {residual:.2f} (usual {usual:.2f}), best set {off:.1f} sd off"
        yield Checkpoint(WITHIN, residual <= usual, runs, seconds, seconds, state)


def trials(case, seed):
    """Each finished trial, with the CPU seconds so far."""
    ranges = {
        prior.name: (prior.quantile(TAILS) if prior.low is None else prior.support, log)
        for prior, log in zip(case.priors, is_logged(case).tolist(), strict=True)
    }
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    start = cpu_seconds()
    with tempfile.TemporaryDirectory() as folder:
        sampler = optuna.samplers.TPESampler(seed=seed)
        study = optuna.create_study(storage=f"sqlite:///{folder}/optuna.db", sampler=sampler)
        while True:
            trial = study.ask()
            params = {
                name: trial.suggest_float(name, *ends, log=log)
                for name, (ends, log) in ranges.items()
            }
            run_seed = 0 if case.is_deterministic else trial.suggest_int("rand_seed", 0, 1_000_000)
            finished = study.tell(trial, -log_likelihood(case, run(case, params, run_seed)))
            yield cpu_seconds() - start, finished
