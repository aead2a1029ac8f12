"""Series that the model follows, but whose misses are not as their errors were stated."""

import json
import re

import numpy as np
from scipy import stats

from calib.inference import tuning
from calib.inference.checks.check_runs import CheckRuns
from calib.inference.emulators.series import find_series
from calib.inference.records import Finding, Flags, Floats, Integers
from calib.inference.tuning import FALSE_ALARM
from calib.wording import listing
from targets import Target


def setting(target: Target, fields: str) -> str:
    """A line for [errors]."""
    is_bare = re.fullmatch(r"[A-Za-z0-9_-]+", target.name)
    return f"{target.name if is_bare else json.dumps(target.name)} = {{ {fields} }}"


def beyond_errors(runs: CheckRuns) -> tuple[list[Finding], Flags]:
    """Also flags the targets that scatter too much, whose misses are then explained."""
    targets, is_scattered = runs.evidence.targets, np.zeros(len(runs.tolerances), bool)
    series = find_series([each.label for each in targets], runs.outputs)
    # What a stated correlation explains is taken out.
    residuals = targets.persistence.new_parts(runs.residuals, targets.shares())
    residuals /= np.sqrt(np.maximum(runs.error_variances, 1))
    scattered, persisting, false_alarm = {}, {}, FALSE_ALARM / len(series)
    for columns in (each for each in series if len(each) >= tuning.LEAST_SCATTERED):
        if targets.has_limits[columns].any() or targets.lacks_error[columns].any():
            continue
        first, own = targets[columns[0]], residuals[:, columns]
        if factor := _excess(runs, own, columns, false_alarm):
            is_scattered[columns], scattered[first] = True, factor
        may_persist = first.time is not None and first.correlation is None
        if may_persist and (correlation := _persistence(runs, own, false_alarm)):
            persisting[first] = correlation
    return _scattered(scattered) + _persisting(persisting), is_scattered


def _excess(runs: CheckRuns, residuals: Floats, columns: Integers, false_alarm: float) -> float:
    """How many times more the data jump about than their errors allow, or 0."""
    mean, steps = residuals.mean(axis=0), np.diff(residuals)
    squares, freedom = mean**2, float(len(columns))
    if runs.is_noisy:
        # Steps leave out the slow noise that a series shares. Neighbouring ones share a target.
        squares, freedom = steps.mean(axis=0) ** 2 / (steps.var(axis=0) + 2), freedom / 1.5
    # Fitting takes up some of the scatter: as much as the runs at posterior draws differ by.
    left = max(freedom - (0 if runs.is_noisy else residuals.var(axis=0).sum()), freedom / 2)
    is_excessive = stats.chi2.sf(squares.mean() * freedom, left) < false_alarm
    is_patternless = (np.diff(mean) ** 2).sum() > tuning.LEAST_ROUGHNESS * 2 * (mean**2).sum()
    is_shared = np.sort(mean**2)[:-1].sum() > max(len(columns), (mean**2).max() / 2)
    centres = runs.evidence.targets.centres[columns]
    gaps = np.abs(runs.outputs[:, columns].mean(axis=0) - centres)
    is_slight = gaps.sum() < np.abs(centres).sum() / 2 or squares.mean() < 9
    is_scattered = is_excessive and is_patternless and is_shared and is_slight
    return float(np.sqrt(squares.mean() * freedom / left)) if is_scattered else 0.0


def _persistence(runs: CheckRuns, residuals: Floats, false_alarm: float) -> float:
    """The correlation of each miss with the next, if chance does not explain it, or 0.

    The model's own noise persists too, so misses that it could account for are passed over.
    """
    mean, count = residuals.mean(axis=0), residuals.shape[1]
    squares, noise = (mean**2).mean(), residuals.var(axis=0).mean() * runs.is_noisy
    # Misses far smaller than their errors are of data with no noise, such as a model's own output.
    if count < tuning.LEAST_PERSISTING or squares < max(10 * noise, 0.1):
        return 0.0
    correlation = (mean[1:] @ mean[:-1]) / (mean @ mean)
    return correlation if stats.norm.sf(correlation * np.sqrt(count + 2)) < false_alarm else 0.0


def _names(targets: dict[Target, float]) -> str:
    return listing(list(dict.fromkeys(target.name for target in targets)), 8)


def _scattered(factors: dict[Target, float]) -> list[Finding]:
    if not factors:
        return []
    worst = max(factors, key=lambda target: factors[target])
    text = (
        f"The data are noisier than stated: {_names(factors)} scatter about the model some "
        f"{factors[worst]:.1f} times more than their errors allow. The posterior takes those "
        "errors at their word, so its intervals may be that much too narrow. Widen the errors, or "
        f"fit them with a new prior and, under [errors]: {setting(worst, worst.error.looser)}"
    )
    return [Finding("extra_scatter", text, "caution")]


def _persisting(correlations: dict[Target, float]) -> list[Finding]:
    if not correlations:
        return []
    worst = max(correlations, key=lambda target: correlations[target])
    fields = f"correlation = {min(correlations[worst], 0.95):.2f}"
    if "correlation" not in worst.error.takes:
        fields = f'discrepancy = "10%", {fields}'
    text = (
        f"The misses of {_names(correlations)} run together in time, but their errors are taken as "
        "independent, so the posterior's intervals may be too narrow. The model may lack a "
        f"mechanism. Or, if the errors are shared, add under [errors]: {setting(worst, fields)}"
    )
    return [Finding("correlated_misses", text, "caution")]
