"""What real runs at posterior draws say about the fit.

Limits are set so that a sound campaign raises a false alarm about once in a thousand.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

from calib.inference.estimate import Estimate
from calib.inference.evidence import Evidence
from calib.inference.records import Finding, Floats, Integers
from calib.inference.tuning import (
    FALSE_ALARM,
    LARGEST_BIAS,
    LEAST_COVERAGE,
    LOOSEST_BARE_VALUE,
    LOOSEST_TOLERANCE,
    WIDEST_RATIO,
)
from calib.methods import ABC_SMC, IMPORTANCE_SAMPLING
from calib.wording import listing


def _labels(evidence: Evidence, columns: Iterable[int]) -> str:
    return listing([str(evidence.targets[column].label) for column in columns], most=8)


@dataclass(frozen=True)
class CheckRuns:
    evidence: Evidence
    sets: Integers  # successful ones only
    tolerances: Floats

    @cached_property
    def residuals(self) -> Floats:
        """With the wildest pulled in, so that an impossible output leaves variances finite."""
        residuals = self.evidence.residuals[self.sets]
        low, high = np.quantile(residuals, [0.02, 0.98], axis=0, method="nearest")
        limit = 1e6 * self.evidence.prior_spread
        return np.clip(residuals, np.clip(low, -limit, limit), np.clip(high, -limit, limit))

    @cached_property
    def pairs(self) -> Integers:
        """(pairs, 2): rows that were run at the same parameters."""
        _, draw = np.unique(self.evidence.runs.parameters[self.sets], axis=0, return_inverse=True)
        order = np.argsort(draw, kind="stable")
        repeats = np.flatnonzero(np.diff(draw[order]) == 0)
        return np.column_stack([order[repeats], order[repeats + 1]])

    @cached_property
    def noise_variance(self) -> Floats:
        """From run to run, at fixed parameters."""
        differences = self.residuals[self.pairs[:, 0]] - self.residuals[self.pairs[:, 1]]
        return (differences**2).sum(axis=0) / (2 * max(len(self.pairs), 1))

    @cached_property
    def noise_share(self) -> Floats:
        return self.noise_variance / (self.noise_variance + self.tolerances**2 + 1e-300)

    @cached_property
    def most_variance(self) -> Floats:
        """The variance of runs under a true posterior, 2v + e², with v at its upper limit.

        Under a flat prior the parameters carry v + e² into the output, and the run adds v.
        """
        pairs = max(len(self.pairs), 1)
        noise = self.noise_variance * pairs / stats.chi2.ppf(FALSE_ALARM, pairs)
        return 2 * noise + self.tolerances**2

    @cached_property
    def achieved_tolerances(self) -> Floats:
        """For a bare value, the tolerance that real runs show, if wider than the one aimed at."""
        excess = self.residuals.var(axis=0) - self.most_variance
        return np.sqrt(
            self.tolerances**2 + np.maximum(excess, 0) * self.evidence.targets.lacks_error
        )


def missed_targets(runs: CheckRuns) -> list[Finding]:
    """Targets that posterior runs miss: out of the model's reach, or in conflict with others."""
    evidence, count = runs.evidence, len(runs.tolerances)
    mean = runs.residuals.mean(axis=0)
    variance = runs.residuals.var(axis=0) + evidence.targets.residual_sd**2 + evidence.grain**2 / 12
    floor = np.where(evidence.targets.lacks_error, 1e-4 * evidence.prior_spread, 0)
    misses = np.abs(mean) / np.sqrt(variance + floor**2)
    # A skewed output can be far off on average and still often on target.
    slack = np.maximum(2 * evidence.targets.residual_sd, evidence.grain / 2)
    slack = np.where(evidence.targets.has_limits, 1, slack)
    often_met = (runs.residuals * np.sign(mean) <= slack).mean(axis=0) > 0.05
    missed = ~often_met & (
        evidence.targets.has_limits | (misses > stats.norm.isf(FALSE_ALARM / count / 2))
    )
    if stats.chi2.sf((misses[~often_met] ** 2).sum(), count) < FALSE_ALARM:
        missed |= ~often_met & (misses > 2)

    every = evidence.residuals[evidence.succeeded]
    never_met = (every.min(axis=0) > slack) | (every.max(axis=0) < -slack)
    out_of_reach = np.flatnonzero(missed & never_met).tolist()
    findings = [_unreachable(evidence, column) for column in out_of_reach]
    if len(findings) > 3:
        text = (
            f"The model cannot reach {len(findings)} targets: no run came near "
            f"{_labels(evidence, out_of_reach)}. "
            "Check their units, and whether the priors are wide enough."
        )
        findings = [Finding("unreachable_target", text, "distrust")]
    if len(strained := np.flatnonzero(missed & ~never_met)):
        findings.append(_conflict(evidence, strained))
    return findings


def _unreachable(evidence: Evidence, column: int) -> Finding:
    target, outputs = evidence.targets[column], evidence.runs.outputs[evidence.succeeded, column]
    text = (
        f"The model cannot reach the target {target.label} of {target.centre:.4g}: every run gave "
        f"between {outputs.min():.4g} and {outputs.max():.4g}. "
        "Check its units, and whether the priors are wide enough."
    )
    return Finding("unreachable_target", text, "distrust")


def _conflict(evidence: Evidence, columns: Integers) -> Finding:
    text = f"Some runs meet {_labels(evidence, columns)}, but the posterior does not: "
    if len(columns) > 1:
        text += "these targets conflict with each other, or with the rest."
    elif len(evidence.targets) > 1:
        ranks = stats.rankdata(evidence.runs.outputs[evidence.succeeded], axis=0)
        ranks -= ranks.mean(axis=0)
        closeness = np.abs(ranks.T @ ranks[:, columns[0]])
        closeness[columns[0]] = -1
        rival = _labels(evidence, [int(closeness.argmax())])
        text += f"it conflicts with other targets, most likely {rival}, or with the priors."
    else:
        text += "it conflicts with the priors."
    if evidence.targets.lacks_error[columns].any():
        text += " A target with no stated error must be met exactly; give it an sd if it has one."
    else:
        text += " Check the values and their errors, and whether the model lacks a mechanism."
    return Finding("conflicting_targets", text, "distrust")


def too_wide(runs: CheckRuns, estimate: Estimate) -> list[Finding]:
    """A posterior wider than the targets allow, because the search stopped too early."""
    evidence = runs.evidence
    if estimate.estimator == IMPORTANCE_SAMPLING or not runs.pairs.size:
        return []
    allowed = runs.most_variance - runs.tolerances**2 + evidence.targets.residual_sd**2
    allowed += evidence.targets.lacks_error * (LOOSEST_BARE_VALUE * evidence.prior_spread) ** 2
    allowed += evidence.grain**2
    ratios = np.sqrt(runs.residuals.var(axis=0) / allowed)
    if not len(wide := np.flatnonzero(ratios > WIDEST_RATIO)):
        return _loose_tolerance(runs) if estimate.estimator == ABC_SMC else []
    text = (
        f"The posterior is too wide: runs at its draws scatter up to {ratios.max():.1f} times "
        f"more in {_labels(evidence, wide)} than the targets' errors and the model's noise "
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
    loose = _labels(runs.evidence, np.flatnonzero(is_loose))
    text = (
        f"The posterior is too wide: the tolerance for {loose} is still comparable to the error "
        "and the model's noise. Run again with more simulations."
    )
    return [Finding("too_wide", text, "distrust")]


def unconfirmed_bounds(runs: CheckRuns) -> list[Finding]:
    """Draws that break bounds, which with no noise in the model can only be the method's error."""
    bounds = runs.evidence.targets.has_limits
    inside = (np.abs(runs.evidence.residuals[runs.sets][:, bounds]) <= 1).all(axis=1).mean()
    if inside >= 0.9 or runs.noise_variance[bounds].any():
        return []
    text = (
        f"Only {inside:.0%} of the runs at posterior draws lie inside all bounds, too few to make "
        "a posterior of confirmed sets. Run again with more simulations."
    )
    return [Finding("unconfirmed_bounds", text, "caution" if inside >= 0.5 else "distrust")]


def failing_draws(evidence: Evidence, checks: Integers, searched: int) -> list[Finding]:
    """Failures at posterior draws, beyond what the search met nearby."""
    failed = ~evidence.succeeded[checks]
    before = (~evidence.succeeded[:searched][-len(checks) :]).mean()
    surprising = stats.binom.sf(failed.sum() - 1, len(checks), max(before, 0.1)) < FALSE_ALARM
    if not surprising and (~failed).sum() >= 2:
        return []
    text = (
        f"{failed.sum()} of the {len(checks)} runs at posterior draws failed, so the posterior "
        "reaches into parameters at which the model does not work."
    )
    return [Finding("failing_posterior", text, "distrust")]


def coverage(ranks: Floats) -> float:
    return float((np.abs(ranks - 0.5) < 0.45).mean())


def contradicted_emulator(evidence: Evidence, ranks: dict[int, Floats]) -> list[Finding]:
    """Real runs that the emulator had not seen fall outside its intervals, or to one side."""
    level = FALSE_ALARM / len(ranks)
    wrong = []
    for column, rank in ranks.items():
        count, errors = len(rank), stats.norm.ppf(np.clip(rank, 1e-3, 1 - 1e-3))
        too_sure = stats.binom.cdf(coverage(rank) * count, count, LEAST_COVERAGE) < 10 * level
        biased = abs(errors.mean()) - LARGEST_BIAS > stats.norm.isf(10 * level) / np.sqrt(count)
        if too_sure or biased:
            wrong.append(column)
    if not wrong:
        return []
    worst = min(coverage(ranks[column]) for column in wrong)
    text = (
        f"Real runs contradict the emulator for {_labels(evidence, wrong)}: they fall to one side "
        f"of its predictions, or outside them (its 90% intervals held as few as {worst:.0%}). "
        "Run again with more simulations."
    )
    return [Finding("emulator_contradicted", text, "distrust")]


def own_noise(runs: CheckRuns) -> list[Finding]:
    """How much of the posterior's width is the model's own randomness."""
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
    return [Finding("model_noise", text, "note")]
