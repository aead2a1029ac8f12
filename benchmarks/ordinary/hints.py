"""A pilot's runs of a model that is like a problem's own, or is not."""

from functools import cache
from importlib import import_module

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.ordinary.case import is_logged, read_truths
from calib.inference.abc.smc import run_generations
from calib.inference.guided import Guided
from calib.inference.memory import MemoryJournal
from calib.inference.problem import Problem
from calib.inference.records import Batch
from calib.inference.schedule import default_batch_sets

PILOT_RUNS = 1200
BIAS_SDS = {"good": 1, "biased": 3}  # of the true posterior, in every parameter
KINDS = [*BIAS_SDS, "unrelated"]


@cache
def pilot_runs(half, name, kind):
    """As `MemoryJournal` takes earlier runs."""
    problems = import_module(f"benchmarks.ordinary.{half}")
    case, truth = problems.CASES[name](), read_truths(problems.TRUTHS)[name]
    problem = Problem.of(case.priors, case.targets)
    rng, prior = np.random.default_rng(0), problem.prior
    biases = BIAS_SDS.get(kind, 0) * _sds_in_scores(prior, case, truth)
    biases *= rng.choice([-1, 1], len(prior))

    def model(theta):
        scores = prior.to_scores(theta)
        # An unrelated model meets the targets too, but each parameter does another's work.
        scores = -np.roll(scores, 1, axis=1) if kind == "unrelated" else scores + biases
        return case.model(prior.from_scores(scores), rng)

    journal, method = MemoryJournal(model), Guided(PILOT_RUNS, default_batch_sets(PILOT_RUNS))
    with threadpool_limits(1):
        run_generations(problem, journal, method, 0, PILOT_RUNS)
    theta = np.concatenate([batch.parameters for batch in journal.batches()])
    return [(Batch("hint", theta), journal.outputs(PILOT_RUNS))]


def _sds_in_scores(prior, case, truth):
    """A bias in normal scores leaves every value within its prior, where the model works."""
    step = 0.01 * np.sqrt(np.diag(truth["covariance"]))
    ends = truth["mean"] + np.array([-step, step])
    low, high = prior.to_scores(np.exp(ends, where=is_logged(case), out=ends))
    return (high - low) / 0.02
