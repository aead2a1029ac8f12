"""Posteriors made of real runs, weighted by likelihood times prior over proposal."""

import numpy as np

from calib.inference.evidence import Evidence
from calib.inference.method import LEAST_PARTICLES, Estimate
from calib.inference.mixture import normalised
from calib.inference.records import Floats, Integers


def pooled_runs(evidence: Evidence) -> Estimate | None:
    """From the runs of all generations. No emulator enters it."""
    if evidence.is_exact.any():
        return None
    log_likelihood = evidence.log_likelihood()
    sets = np.flatnonzero(np.isfinite(log_likelihood))
    return _weighted(evidence, sets, log_likelihood[sets] + evidence.log_importance(sets))


def confirmed_within_bounds(
    estimate: Estimate, evidence: Evidence, checks: Integers
) -> Estimate | None:
    """For a deterministic model with bounds: real runs inside them, in place of emulated draws.

    The check runs were proposed from prior times emulated likelihood, so their weight is the real
    likelihood over the emulated one.
    """
    if not estimate.emulator or not evidence.is_bounds.any() or evidence.is_exact.any():
        return None
    _, first, draw = np.unique(
        evidence.parameters[checks], axis=0, return_index=True, return_inverse=True
    )
    outputs = evidence.outputs[checks]
    if not np.array_equal(outputs, outputs[first][draw], equal_nan=True):
        return None
    sets = checks[np.sort(first)]
    emulated = estimate.emulator.log_likelihood(evidence.scores[sets])
    corrected = _weighted(evidence, sets, evidence.log_likelihood()[sets] - emulated)
    usable = [each for each in (corrected, pooled_runs(evidence)) if each]
    usable = [each for each in usable if each.ess >= LEAST_PARTICLES]
    return max(usable, key=lambda each: each.ess, default=None)


def _weighted(evidence: Evidence, sets: Integers, log_weights: Floats) -> Estimate | None:
    if not np.isfinite(log_weights).any():
        return None
    weights = normalised(log_weights)
    sets, weights = sets[weights > 0], weights[weights > 0]
    parameters = evidence.parameters[sets]
    return Estimate("importance sampling", parameters, weights, sets, evidence.stated_error)
