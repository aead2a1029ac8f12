"""Posteriors made of real runs, weighted by likelihood times prior over proposal."""

from dataclasses import replace

import numpy as np

from calib.inference.estimate import Estimate
from calib.inference.evidence import Evidence
from calib.inference.records import Floats, Integers
from calib.inference.tuning import ENOUGH_PARTICLES, ENOUGH_PER_PARAMETER, LEAST_PARTICLES
from calib.methods import IMPORTANCE_SAMPLING
from calib.weighted import normalised


def enough_runs(evidence: Evidence) -> int:
    """Effective ones, to be the posterior with no emulator."""
    return max(ENOUGH_PARTICLES, ENOUGH_PER_PARAMETER * len(evidence.prior))


def pooled_runs(evidence: Evidence) -> Estimate | None:
    """From the runs of all generations. No emulator enters it."""
    return _weighted(evidence, np.arange(len(evidence)), evidence.log_weights)


def confirmed_by_runs(estimate: Estimate, evidence: Evidence, checks: Integers) -> Estimate | None:
    """For a deterministic model: real runs in place of emulated draws, if there are enough.

    The check runs were proposed from prior times emulated likelihood, so their weight is the real
    likelihood over the emulated one. Fewer will do with bounds, which every draw should meet.
    """
    is_exact = not (evidence.is_noisy or evidence.targets.lacks_error.any())
    if not (estimate.emulator and len(checks) and is_exact):
        return None
    if all(prior.family.is_discrete for prior in evidence.prior):
        return None  # equal draws are then no repeats, and must not be counted once
    if np.isin(checks, estimate.emulator.sets).any():  # so they were proposed by another
        return None
    _, first = np.unique(evidence.runs.parameters[checks], axis=0, return_index=True)
    sets = checks[np.sort(first)]
    emulated = estimate.emulator.log_likelihood(evidence.scores[sets])
    corrected = _weighted(evidence, sets, evidence.log_likelihood[sets] - emulated)
    if corrected:
        corrected = replace(corrected, is_settled=estimate.is_settled)
    usable = [each for each in (corrected, pooled_runs(evidence)) if each]
    enough = LEAST_PARTICLES if evidence.targets.has_limits.any() else enough_runs(evidence)
    usable = [each for each in usable if each.ess >= enough]
    return max(usable, key=lambda each: each.ess, default=None)


def _weighted(evidence: Evidence, sets: Integers, log_weights: Floats) -> Estimate | None:
    if not np.isfinite(log_weights).any():
        return None
    weights = normalised(log_weights)
    sets, weights = sets[weights > 0], weights[weights > 0]
    parameters = evidence.runs.parameters[sets]
    return Estimate(IMPORTANCE_SAMPLING, parameters, weights, sets, evidence.targets.residual_sd)
