"""Figures by which models are ranked: the log evidence, and scores on held-out targets."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from calib import weighted
from calib.results.posterior.analysis import Analysis
from calib.shown_targets import shown_range, shown_value
from targets import ObservationModel, Target

# These blame the model and not the fit, and a bad model's evidence is as true as a good one's.
_MISFITS = ("unreachable_target", "conflicting_targets")
_LEAST_EFFECTIVE_RUNS = 5  # behind each held-out target's density


class Score(NamedTuple):
    value: float = math.nan
    error: float = math.nan  # a standard error
    remark: str = ""  # why there is none, or why it is rough


def log_evidence(analysis: Analysis) -> Score:
    posterior = analysis.posterior
    if analysis.provisional or any(
        finding.level == "distrust" and finding.code not in _MISFITS
        for finding in posterior.findings
    ):
        return Score(remark="the fit is not trusted")
    if posterior.sets is None and posterior.tolerance[~analysis.observations.lacks_error].any():
        return Score(remark="some errors had to be widened before any run came near")
    if posterior.diagnostics.get("log_evidence") is not None:
        return Score(
            *(posterior.diagnostics[key] for key in ("log_evidence", "log_evidence_error"))
        )
    if analysis.observations.lacks_error.any():
        return Score(remark="some targets have no error")
    return Score(remark="too few runs had weight, or calib 0.1.0 fitted it")


def held_out_score(analysis: Analysis) -> Score:
    """The log of each held-out target's density, averaged over the posterior; summed."""
    stored, posterior = analysis.stored, analysis.posterior
    columns = [i for i, t in enumerate(stored.targets) if t.role != "fit"]
    targets = ObservationModel([stored.targets[i] for i in columns], analysis.parameter_names)
    if not posterior.trusted:
        return Score(remark="the fit is not trusted")
    if targets.lacks_error.any():
        return Score(remark="some held-out targets have no error")
    if stored.fit_to == "mean" and all(f.code != "deterministic" for f in posterior.findings):
        return Score(remark="it is fitted to the mean, which single runs do not show")
    if posterior.sets is None:
        numbers, counts = np.unique(analysis.posterior_sets.numbers, return_counts=True)
        weights = counts / counts.sum()
    else:
        numbers, weights = posterior.sets, posterior.weights
    sets = analysis.sets.numbered(numbers)
    terms = targets.alone(sets.target_outputs[:, columns], sets.parameters)
    terms = np.where(np.isnan(terms), -np.inf, terms)
    if not np.isfinite(peaks := terms.max(axis=0)).all():
        return Score(remark="no run could have given one of its held-out targets")
    parts = weights[:, None] * np.exp(terms - peaks)
    densities = parts.sum(axis=0)
    # By the delta method, with each run's part in all the densities taken together.
    error = np.linalg.norm((parts / densities - weights[:, None]).sum(axis=1))
    remark = ""
    if min(map(weighted.effective_size, parts.T)) < _LEAST_EFFECTIVE_RUNS:
        remark = "few runs came near a held-out target, so it is rougher than its error says"
    elif posterior.sets is None and all(batch.purpose != "check" for batch in stored.batches):
        remark = "reused runs stand in for posterior draws, so it is rougher than its error says"
    return Score(float((peaks + np.log(densities)).sum()), float(error), remark)


def data_of(analysis: Analysis, *, held_out: bool) -> Hashable:
    """Campaigns can be ranked if this is equal. Their errors may differ, as part of the model."""
    targets = [t for t in analysis.stored.targets if (t.role != "fit") == held_out]
    stage = None if held_out or not analysis.stored.stage else analysis.stored.stage.earlier
    return (stage, frozenset(Counter(map(_datum, targets)).items())) if targets else None


def _datum(target: Target) -> Hashable:
    """A chance of a count out of n, or of a range, is in other units than a density."""
    observed = shown_range(target) if target.has_limits else shown_value(target)
    return target.label, observed, target.n, target.pool


def ranked(analyses: Sequence[Analysis], *, held_out: bool) -> list[tuple[Score, Score]]:
    """Each campaign's score, and how far it is behind the best of those with the same targets."""
    data = [data_of(analysis, held_out=held_out) for analysis in analyses]
    kind, score_of = ("held-out", held_out_score) if held_out else ("fitted", log_evidence)
    alone = Score(remark=f"no other campaign here has the same {kind} targets")
    scores = [
        Score() if not own else alone if data.count(own) < 2 else score_of(analysis)
        for analysis, own in zip(analyses, data, strict=True)
    ]
    found = []
    for own, each in zip(data, scores, strict=True):
        peers = (score for score, other in zip(scores, data, strict=True) if other == own)
        rivals, behind = [score for score in peers if not math.isnan(score.value)], Score()
        if len(rivals) > 1:
            best = max(rivals)
            error = 0.0 if best is each else math.hypot(each.error, best.error)
            behind = Score(each.value - best.value, error)
        found.append((each, behind))
    return found
