"""A whole fit: search by ABC-SMC, estimate the posterior, and check it with real runs."""

from pkgutil import resolve_name

import numpy as np
from threadpoolctl import threadpool_limits

from calib.errors import CalibError
from calib.inference import schedule, tuning
from calib.inference.abc.smc import run_generations
from calib.inference.checks.diagnosis import diagnose
from calib.inference.estimate import Estimate
from calib.inference.evidence import Evidence
from calib.inference.importance import confirmed_by_runs
from calib.inference.method import Method
from calib.inference.problem import Problem
from calib.inference.records import Batch, Floats, Journal, Posterior
from calib.inference.runs import Runs, sets_in
from calib.inference.streams import Use, random_stream
from calib.methods import METHODS
from calib.weighted import resample


def infer(
    problem: Problem, journal: Journal, *, method: str, sets: int, batch_sets: int, seed: int
) -> Posterior:
    """Spends what is left of a budget of `sets` parameter sets."""
    chosen: Method = resolve_name(METHODS[method].reference)(sets, batch_sets)
    # One BLAS thread: the matrices are small, and sums come out the same on any number of cores.
    with threadpool_limits(1):
        last = run_generations(problem, journal, chosen, seed, sets - schedule.check_sets(sets))

        batches = journal.batches()
        searched = max(i for i, batch in enumerate(batches) if batch.purpose != "check") + 1
        learned = Evidence(problem, Runs.awaited(journal, sets_in(batches[:searched])))
        if not learned.succeeded.any():
            raise CalibError("No simulation succeeded, so there is no posterior.")
        estimate = chosen.estimate(learned, last, random_stream(seed, Use.ESTIMATING, searched))

        if left := sets - sets_in(batches):
            rng = random_stream(seed, Use.CHECKING, len(batches))
            journal.start(Batch("check", _check_draws(estimate, left, rng)))
        checks = np.arange(len(learned), sets)
        everything = Evidence(problem, Runs.awaited(journal, sets))
        rng = random_stream(seed, Use.DIAGNOSING, searched)
        if confirmed := confirmed_by_runs(estimate, everything, checks):
            assert confirmed.sets is not None
            # With no noise in the model, a draw's own run is a run at that draw.
            estimate = confirmed
            checks = confirmed.sets[resample(confirmed.weights, len(checks), rng)]
        return diagnose(estimate, everything, checks, len(learned), last, rng)


def _check_draws(estimate: Estimate, count: int, rng: np.random.Generator) -> Floats:
    """Posterior draws. Some are run twice, which measures the model's own noise."""
    distinct = resample(estimate.weights, count - int(tuning.REPEATED_SHARE * count), rng)
    return estimate.draws[np.resize(distinct, count)]
