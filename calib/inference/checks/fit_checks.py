"""What real runs at posterior draws say of the posterior's width, and of the model's noise."""

import numpy as np
from scipy import stats

from calib.inference.checks.check_runs import CheckRuns
from calib.inference.checks.emulator_checks import more_simulations
from calib.inference.estimate import Estimate
from calib.inference.evidence import IMPOSSIBLE, Evidence
from calib.inference.mixture import Mixture, log_prior
from calib.inference.records import Finding, Floats, Integers
from calib.inference.tuning import (
    FALSE_ALARM,
    LOOSEST_BARE_VALUE,
    LOOSEST_TOLERANCE,
    RULED_OUT,
    TWO_KINDS,
    WIDEST_RATIO,
)
from calib.methods import ABC_SMC, IMPORTANCE_SAMPLING


def too_wide(runs: CheckRuns, estimate: Estimate) -> list[Finding]:
    """A posterior wider than the targets allow, because the search stopped too early."""
    evidence = runs.evidence
    if estimate.estimator == IMPORTANCE_SAMPLING or not runs.pairs.size or evidence.fits_mean:
        return []
    allowed = runs.most_variance - runs.tolerances**2 + runs.error_variances
    allowed += evidence.targets.lacks_error * (LOOSEST_BARE_VALUE * evidence.prior_spread) ** 2
    allowed += evidence.grain**2
    ratios = np.sqrt(runs.residuals.var(axis=0) / allowed)
    if estimate.emulator:
        ratios *= [not target.fitted for target in evidence.targets]  # whose errors have a range
    if estimate.emulator and evidence.is_noisy:
        # A few repeats miss the noise of an output that is now and then far off, or impossible.
        is_possible = (np.abs(evidence.residuals[runs.sets]) < IMPOSSIBLE).all(axis=0)
        ratios *= is_possible & (stats.median_abs_deviation(runs.residuals) ** 2 > allowed / 2)
    if not len(wide := np.flatnonzero(ratios > WIDEST_RATIO)):
        return _loose_tolerance(runs) if estimate.estimator == ABC_SMC else []
    text = (
        f"The posterior is too wide: runs at its draws scatter up to {ratios.max():.1f} times "
        f"more in {runs.labels(wide)} than the targets' errors and the model's noise "
        "explain. The budget was too small to narrow it; run again with more simulations."
    )
    return [Finding("too_wide", text, "distrust")]


def _loose_tolerance(runs: CheckRuns) -> list[Finding]:
    """A tolerance that is not small beside the noise, so that it blurs the posterior."""
    stated = runs.evidence.targets.residual_sd**2
    noise = runs.noise_variance + stated
    is_loose = (noise > 0) & (runs.tolerances**2 - stated > LOOSEST_TOLERANCE**2 * noise)
    # Noise that is tiny beside the prior is as good as none, and the last check has judged that.
    is_loose &= (stated > 0) | (noise > (0.01 * runs.evidence.prior_spread) ** 2)
    if not is_loose.any():
        return []
    loose = runs.labels(np.flatnonzero(is_loose))
    text = (
        f"The posterior is too wide: the tolerance for {loose} is still comparable to the error "
        "and the model's noise. Run again with more simulations."
    )
    return [Finding("too_wide", text, "distrust")]


def overlooked_runs(runs: CheckRuns, draws: Floats, rng: np.random.Generator) -> list[Finding]:
    """Runs of a deterministic model that are as probable as the draws, and far from them all."""
    evidence = runs.evidence
    if evidence.is_noisy or evidence.targets.lacks_error.any() or (runs.tolerances > 1).any():
        return []
    densities = evidence.log_likelihood + log_prior(evidence.scores)
    is_probable = evidence.is_in_prior & (densities >= np.median(densities[runs.sets]))
    is_probable &= np.isfinite(densities)
    mixture = Mixture.fit(draws, rng)
    edge = mixture.log_density(draws).min() - RULED_OUT
    if not (mixture.log_density(evidence.scores[is_probable]) < edge).any():
        return []
    text = (
        "Some runs far from the posterior fit as well as its own draws do, so it may have another "
        f"mode, which there were too few runs to map. {more_simulations(2 * evidence.own_sets)}"
    )
    return [Finding("overlooked_runs", text, "distrust")]


def unconfirmed_bounds(runs: CheckRuns) -> list[Finding]:
    """Draws that break bounds, which with no noise in the model can only be the method's error."""
    bounds = runs.evidence.targets.has_limits
    residuals = runs.evidence.targets.residuals(runs.outputs)
    inside = (np.abs(residuals[:, bounds]) <= 1).all(axis=1).mean()
    if inside >= 0.9 or runs.noise_variance[bounds].any():
        return []
    text = (
        f"Only {inside:.0%} of the runs at posterior draws lie inside all bounds, too few to make "
        "a posterior of confirmed sets. Run again with more simulations."
    )
    return [Finding("unconfirmed_bounds", text, "caution" if inside >= 0.5 else "distrust")]


def failing_draws(evidence: Evidence, checks: Integers, searched: int) -> list[Finding]:
    """Failures at posterior draws, beyond what the search met nearby."""
    if (missing := evidence.runs.missing[checks]).mean() > 0.5:
        text = (
            f"{missing.sum()} of the {len(checks)} runs at posterior draws are missing, so the "
            "posterior is unchecked. Run again with more simulations."
        )
        return [Finding("unchecked", text, "distrust")]
    failed, checks = evidence.runs.failed[checks][~missing], checks[~missing]
    before = evidence.runs.failed[:searched][-len(checks) :].mean()
    surprising = stats.binom.sf(failed.sum() - 1, len(checks), max(before, 0.1)) < FALSE_ALARM
    if not surprising and (~failed).sum() >= 2:
        return []
    text = (
        f"{failed.sum()} of the {len(checks)} runs at posterior draws failed, so the posterior "
        "reaches into parameters at which the model does not work."
    )
    return [Finding("failing_posterior", text, "distrust")]


def own_noise(runs: CheckRuns) -> list[Finding]:
    """How much of the posterior's width is the model's own randomness."""
    if not runs.evidence.is_noisy:
        text = (
            "Runs that differed only in their seeds gave the same outputs, so the model is taken "
            "as deterministic. That is wrong if it has a seed of its own written in."
        )
        return [Finding("deterministic", text, "note")]
    stated = ~runs.evidence.targets.lacks_error
    if not runs.noise_variance[stated].any():
        return []
    shares = runs.noise_share[stated]
    where = f"a typical target (from {shares.min():.0%} to {shares.max():.0%})"
    text = (
        f"The model's own randomness makes up {np.median(shares):.0%} of the uncertainty in "
        f"{where if len(shares) > 1 else 'the target'}; the rest is the target's error."
    )
    if np.median(shares) > 0.5:
        text += " A larger simulated population, or replicates, would narrow the posterior."
        text += ' If the targets measure the expected output, set fit_to = "mean".'
    return [Finding("model_noise", text, "note")]


def two_kinds_of_run(runs: CheckRuns) -> list[Finding]:
    """Where means are fitted: noise that falls in two groups, so that no run is like the mean."""
    gaps = np.sort(runs.evidence.runs.outputs[runs.sets] - runs.outputs, axis=0)
    count, least = len(gaps), max(len(gaps) // 20, 3)
    below = np.arange(least, count - least + 1)
    if count < 20:
        return []
    sums = (gaps - gaps.mean(axis=0)).cumsum(axis=0)[below - 1]
    between = (sums**2 / (below * (count - below))[:, None]).max(axis=0)
    is_split = between > TWO_KINDS * gaps.var(axis=0)
    is_split &= gaps.std(axis=0) > runs.evidence.targets.error_sds()[0]
    if not is_split.any():
        return []
    text = (
        f"The mean of {runs.labels(np.flatnonzero(is_split))} is like none of the runs: they fall "
        "in two groups, as when an epidemic either dies out or takes off. If the targets come from "
        'one epidemic, set fit_to = "run", or have the model start again when it dies out.'
    )
    return [Finding("misleading_mean", text, "caution")]
