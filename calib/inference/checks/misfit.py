"""Targets that the model does not explain: out of its reach, or in conflict.

Limits are set so that a sound campaign raises a false alarm about once in a thousand.
"""

import numpy as np
from scipy import stats

from calib.inference import tuning
from calib.inference.checks import scatter
from calib.inference.checks.check_runs import CheckRuns
from calib.inference.records import Finding, Integers
from calib.inference.tuning import FALSE_ALARM


def unexplained(runs: CheckRuns, nearby: Integers) -> list[Finding]:
    """`nearby` are all successful sets within the posterior, which show its rarer outputs."""
    evidence, count = runs.evidence, len(runs.tolerances)
    targets, mean = evidence.targets, runs.residuals.mean(axis=0)
    # Few runs understate the noise of a count that is seldom large.
    counting = evidence.grain * (evidence.grain / 12 + np.abs(targets.centres) * runs.is_noisy)
    floor = np.where(targets.lacks_error, tuning.LEAST_BARE_TOLERANCE * evidence.prior_spread, 0)
    variance = runs.residuals.var(axis=0) + runs.error_variances + counting + floor**2
    misses = np.abs(mean) / np.sqrt(variance)
    findings, is_scattered = scatter.beyond_errors(runs)

    # A skewed output can be far off on average and still often on target.
    slack = np.where(targets.has_limits, 1, np.maximum(2 * targets.residual_sd, evidence.grain / 2))
    is_excused = is_scattered | ((runs.residuals * np.sign(mean) <= slack).mean(axis=0) > 0.05)
    if runs.is_noisy:
        is_excused |= (evidence.residuals[nearby] * np.sign(mean) <= slack).sum(
            axis=0
        ) > 0.002 * len(nearby)
    missed = ~is_excused & (targets.has_limits | (misses > stats.norm.isf(FALSE_ALARM / count / 2)))
    # Noise that targets share would make their misses add up by chance. So would shared errors.
    new = targets.persistence.new_parts((np.sign(mean) * misses)[None], targets.shares())[0]
    if not runs.is_noisy and stats.chi2.sf((new[~is_excused] ** 2).sum(), count) < FALSE_ALARM:
        missed |= ~is_excused & (misses > 2)

    every = evidence.residuals[evidence.succeeded]
    never_met = (every.min(axis=0) > slack) | (every.max(axis=0) < -slack)
    findings += _unreachable(runs, np.flatnonzero(missed & never_met))
    if len(strained := np.flatnonzero(missed & ~never_met)):
        findings.append(_conflict(runs, strained))
    return findings


def _unreachable(runs: CheckRuns, columns: Integers) -> list[Finding]:
    evidence, texts = runs.evidence, []
    for column in columns:
        target, outputs = (
            evidence.targets[column],
            evidence.runs.outputs[evidence.succeeded, column],
        )
        texts.append(
            f"The model cannot reach the target {target.label} of {target.centre:.4g}: every run "
            f"gave between {outputs.min():.4g} and {outputs.max():.4g}. Check its units"
        )
    if len(texts) > 3:
        texts = [
            f"The model cannot reach {len(texts)} targets: no run came near "
            f"{runs.labels(columns)}. Check their units"
        ]
    ending = ", and whether the priors are wide enough."
    return [Finding("unreachable_target", text + ending, "distrust") for text in texts]


def _conflict(runs: CheckRuns, columns: Integers) -> Finding:
    evidence = runs.evidence
    text = f"Some runs meet {runs.labels(columns)}, but the posterior does not: "
    if len(columns) > 1:
        text += "these targets conflict with each other, or with the rest."
    elif len(evidence.targets) > 1:
        ranks = stats.rankdata(evidence.runs.outputs[evidence.succeeded], axis=0)
        ranks -= ranks.mean(axis=0)
        closeness = np.abs(ranks.T @ ranks[:, columns[0]])
        closeness[columns[0]] = -1
        rival = runs.labels([int(closeness.argmax())])
        text += f"it conflicts with other targets, most likely {rival}, or with the priors."
    else:
        text += "it conflicts with the priors."
    if evidence.targets.lacks_error[columns].any():
        text += " A target with no stated error must be met exactly; give it an sd if it has one."
    else:
        line = scatter.setting(evidence.targets[columns[0]], 'discrepancy = "10%"')
        text += (
            " Check the values and their errors, and whether the model lacks a mechanism. To allow "
            f"for that, add under [errors]: {line}"
        )
    return Finding("conflicting_targets", text, "distrust")
