"""The log evidence: the probability of the targets under the model, averaged over its prior."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from calib.inference import tuning
from calib.inference.emulators.panel import Panel
from calib.inference.estimate import Estimate
from calib.inference.evidence import Evidence
from calib.inference.mixture import Mixture, log_prior
from calib.inference.records import Floats, Integers
from calib.weighted import effective_size, normalised


class _Figure(NamedTuple):
    log_evidence: float
    log_evidence_error: float  # a standard error


def log_evidence(
    estimate: Estimate, evidence: Evidence, checks: Integers, rng: np.random.Generator
) -> dict[str, float]:
    """From real runs or from the emulator, whichever is surer. Empty where it has no meaning."""
    targets = evidence.targets
    if targets.lacks_error.any() and (evidence.fits_mean or not evidence.is_noisy):
        return {}
    figures = []
    if estimate.emulator:
        figures.append(_emulated(estimate.emulator, estimate.draws, evidence, checks, rng))
    # Amid noise, runs too few to be the posterior lack their heaviest weights. Their mean is then
    # too low, and looks sure.
    is_emulated = evidence.is_noisy and figures and np.isfinite(figures).all()
    if not is_emulated and np.isfinite(weights := evidence.log_weights).any():
        drawn = np.array([bool(batch.proposal) for batch in evidence.runs.batches])
        weights = weights[drawn[evidence.runs.origins] & ~evidence.runs.missing]
        if effective_size(normalised(weights)) >= tuning.LEAST_CHECKING_PARTICLES:
            figures.append(_log_mean(weights))
    figures = [figure for figure in figures if np.isfinite(figure).all()]
    return min(figures, key=lambda each: each.log_evidence_error)._asdict() if figures else {}


def _emulated(
    panel: Panel, draws: Floats, evidence: Evidence, checks: Integers, rng: np.random.Generator
) -> _Figure:
    """Without noise, the check runs correct it. Otherwise its halves show how far off it may be."""
    scores = evidence.prior.to_scores(draws[: 2 * tuning.STABILITY_DRAWS])
    value, error = _bridged(panel, scores, evidence, rng)
    checks = checks[~evidence.runs.missing[checks]]
    if len(checks) > 1 and not evidence.is_noisy:
        gaps = evidence.log_likelihood[checks] - panel.log_likelihood(evidence.scores[checks])
        correction, doubt = _log_mean(gaps) if np.isfinite(gaps).any() else (np.nan, np.nan)
        return _Figure(value + correction, float(np.hypot(error, doubt)))
    if not panel.halves:
        return _Figure(value, np.inf)
    changes, weights = panel.changes(scores[: tuning.STABILITY_DRAWS])
    gaps = logsumexp(changes, axis=1) - np.log(changes.shape[1])
    return _Figure(value, float(np.sqrt(error**2 + weights @ gaps**2)))


def _bridged(panel: Panel, scores: Floats, evidence: Evidence, rng: np.random.Generator) -> _Figure:
    """Meng and Wong's bridge, between half of the draws and a mixture fitted to the other half."""
    guide, draws = Mixture.fit(scores[::2], rng), scores[1::2]
    own, fresh = (
        panel.log_likelihood(each)
        + log_prior(each)
        + evidence.prior.log_truncation(each)
        - guide.log_density(each)
        for each in (draws, guide.sample(len(draws), rng))
    )
    value = np.median(own)
    for _ in range(100):
        towards, back = expit(fresh - value) + 1e-100, expit(value - own) + 1e-100
        value += np.log(towards.mean() / back.mean())
    variance = sum(each.var() / each.mean() ** 2 / len(each) for each in (towards, back))
    return _Figure(float(value), float(np.sqrt(variance)))


def _log_mean(log_values: Floats) -> _Figure:
    count = len(log_values)
    variance = max(1 / effective_size(normalised(log_values)) - 1 / count, 0)
    return _Figure(float(logsumexp(log_values) - np.log(count)), float(np.sqrt(variance)))
