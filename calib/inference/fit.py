"""A whole fit: search by ABC-SMC, estimate the posterior, and check it with real runs."""

from dataclasses import replace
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
from calib.inference.marginal import log_evidence
from calib.inference.method import Method
from calib.inference.problem import Problem
from calib.inference.records import Batch, Floats, Generation, Integers, Journal, Posterior
from calib.inference.runs import Runs, earlier_sets, sets_in
from calib.inference.streams import Use, random_stream
from calib.methods import DEFAULT_METHOD, IMPORTANCE_SAMPLING, METHODS
from calib.weighted import resample


def infer(
    problem: Problem, journal: Journal, *, method: str, sets: int, batch_sets: int, seed: int
) -> Posterior:
    """Spends what is left of a budget of `sets` parameter sets, beside any from elsewhere."""
    earlier = earlier_sets(journal.batches())
    reuses = any(batch.purpose == "reused" for batch in journal.batches())
    reference = METHODS[DEFAULT_METHOD if earlier else method].reference
    chosen: Method = resolve_name(reference)(sets, batch_sets)
    total, kept_back = earlier + sets, schedule.check_sets(sets, reuses)
    # One BLAS thread: the matrices are small, and sums come out the same on any number of cores.
    with threadpool_limits(1):
        last = run_generations(problem, journal, chosen, seed, total - kept_back)

        batches = journal.batches()
        searched = max(i for i, batch in enumerate(batches) if batch.purpose != "check") + 1
        learned = Evidence(problem, Runs.awaited(journal, sets_in(batches[:searched])))
        if not learned.succeeded.any():
            raise CalibError("No simulation succeeded, so there is no posterior.")
        estimate = chosen.estimate(learned, last, random_stream(seed, Use.ESTIMATING, searched))

        if left := total - sets_in(batches):
            rng = random_stream(seed, Use.CHECKING, len(batches))
            journal.start(Batch("check", _check_draws(estimate, left, rng)))
        runs = Runs.awaited(journal, total)
        rng = random_stream(seed, Use.DIAGNOSING, searched)
        everything = Evidence(problem, runs, estimate.draws[resample(estimate.weights, 1000, rng)])
        checks = np.arange(len(learned), total)
        # A mean needs every run. And noise that only the check runs showed changes everything.
        if len(checks) and (everything.fits_mean or everything.is_noisy > learned.is_noisy):
            estimate = chosen.estimate(everything, last, rng)
        return _checked(estimate, everything, checks, last, rng)


def _checked(
    estimate: Estimate,
    evidence: Evidence,
    checks: Integers,
    last: Generation | None,
    rng: np.random.Generator,
) -> Posterior:
    searched, figures = len(evidence) - len(checks), log_evidence(estimate, evidence, checks, rng)
    if confirmed := confirmed_by_runs(estimate, evidence, checks):
        assert confirmed.sets is not None
        # With no noise in the model, a draw's own run is a run at that draw.
        estimate = confirmed
        checks = confirmed.sets[resample(confirmed.weights, len(checks), rng)]
    posterior = diagnose(estimate, evidence, checks, searched, last, rng)
    predicted = _predicted(estimate, evidence)
    return replace(posterior, diagnostics=posterior.diagnostics | figures, predicted=predicted)


def _predicted(estimate: Estimate, evidence: Evidence) -> Floats | None:
    if (evidence.is_noisy and not evidence.fits_mean) or (estimate.tolerances > 1).any():
        return None
    if estimate.estimator == IMPORTANCE_SAMPLING:
        return evidence.runs.outputs[estimate.sets]
    if not (estimate.emulator and estimate.emulator.surface):
        return None
    draws = estimate.draws[: tuning.PREDICTED_NUMBERS // len(evidence.targets)]
    blocks = np.array_split(evidence.prior.to_scores(draws), len(draws) // 256 + 1)
    return np.concatenate([estimate.emulator.surface.outputs(block) for block in blocks])


def _check_draws(estimate: Estimate, count: int, rng: np.random.Generator) -> Floats:
    """Posterior draws. Some are run twice, which measures the model's own noise."""
    distinct = resample(estimate.weights, count - int(tuning.REPEATED_SHARE * count), rng)
    return estimate.draws[np.resize(distinct, count)]
