"""What the shape of a posterior says about its parameters."""

from typing import Any

import numpy as np
from scipy import stats
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtr

from calib.inference.evidence import Evidence
from calib.inference.records import Finding, Floats
from calib.inference.tuning import FALSE_ALARM, KEPT_PRIOR
from calib.wording import listing
from priors import JointPrior

UNIFORM_SD = 1 / np.sqrt(12)  # of a parameter's prior quantile


def at_prior_edges(priors: JointPrior, scores: Floats) -> list[Finding]:
    """Parameters that the targets push against a limit of their prior, or far into its tail."""
    findings = []
    columns = priors.marginal_scores(scores).T, priors.from_scores(scores).T
    for prior, column, values in zip(priors, *columns, strict=True):
        if prior.family.categories:
            continue
        middle, spread = np.median(column), ndtr(column).std()
        side, bound = ("lower", prior.support[0]) if middle < 0 else ("upper", prior.support[1])
        # The median of a half-normal is 1.1 sds from its edge; a uniform's is 1.7.
        if prior.family.is_logarithmic and 0 < bound < np.inf:
            gaps = np.abs(np.log(values / bound))
        else:
            gaps = np.abs(values - bound)
        is_stated = bound in (prior.low, prior.high)
        piled = is_stated and (np.median(gaps) < 1.3 * gaps.std() or not gaps.any())
        if piled and spread < 0.75 * UNIFORM_SD and abs(middle) > 0.5:
            text = (
                f"The posterior of {prior.name} is piled against its prior's {side} bound of "
                f"{bound:.4g}. If that is not a true limit, widen the prior."
            )
            findings.append(Finding("prior_bound", text, "caution"))
        elif abs(middle) > 3 and not prior.family.is_flat:
            text = (
                f"The posterior of {prior.name} lies far out in its prior's {side} tail, so the "
                "prior and the targets disagree. Check both."
            )
            findings.append(Finding("prior_tail", text, "caution"))
    return findings


def clustered_failures(evidence: Evidence) -> list[Finding]:
    """Failures that depend on the parameters rule those parameters out."""
    failed, succeeded = evidence.runs.failed, evidence.succeeded
    if not failed.any():
        return []
    places, level = [], FALSE_ALARM / len(evidence.prior)
    for prior, values in zip(evidence.prior, evidence.runs.parameters.T, strict=True):
        if categories := prior.family.categories:
            sides = {f"{prior.name} is {name}": values == n for n, name in categories.items()}
            places += [
                (gap, place)
                for place, is_it in sides.items()
                if (gap := is_it[failed].mean() - is_it[succeeded].mean()) > 0
                and _differ(is_it[failed], is_it[succeeded]).pvalue < level
            ]
        elif (test := _differ(values[failed], values[succeeded])).pvalue < level:
            side = "below" if test.statistic_sign > 0 else "above"
            side = "at most" if side == "below" and prior.family.is_whole else side
            places.append((test.statistic, f"{prior.name} is {side} {test.statistic_location:.3g}"))
    if not places:
        return []
    text = (
        f"{failed.sum()} of {(failed | succeeded).sum()} parameter sets failed, most often where "
        f"{max(places)[1]}. A failed run counts as a bad fit, so the posterior avoids that part "
        "of the prior. If the failures are a fault in the model, the posterior is biased."
    )
    return [Finding("failures_cluster", text, "caution")]


def _differ(these: Floats, those: Floats) -> Any:
    return stats.ks_2samp(1.0 * these, 1.0 * those, method="asymp")


def uninformed(priors: JointPrior, scores: Floats) -> list[str]:
    """Parameters whose own distribution is still much like their prior."""
    quantiles = np.sort(ndtr(priors.marginal_scores(scores)), axis=0)
    departure = np.abs(quantiles - np.linspace(0, 1, len(scores))[:, None]).max(axis=0)
    return [prior.name for prior, gap in zip(priors, departure, strict=True) if gap < KEPT_PRIOR]


def combinations(priors: JointPrior, scores: Floats, ess: float | None) -> list[list[str]]:
    """Groups in which knowing the others would pin a parameter far better than it is alone."""
    if len(priors) < 2 or (ess or np.inf) < 5 * len(priors) or not scores.std(axis=0).all():
        return []
    # The last share of a whole follows from the others, whatever the targets are.
    free = np.setdiff1d(np.arange(len(priors)), [group[-1] for group in priors.groups])
    precision = _precision(priors.marginal_scores(scores)[:, free])
    inflation = np.diag(precision)  # variance alone, over variance given the others
    partial = precision / np.sqrt(np.outer(inflation, inflation))
    # What the prior ties together is not the targets' work.
    if priors.groups or priors.relations.constraints:
        rng = np.random.default_rng(0)
        before = priors.kept(lambda count: rng.standard_normal((count, len(priors))), len(scores))
        inflation = inflation / np.diag(_precision(priors.marginal_scores(before.scores)[:, free]))
    linked = (np.abs(partial) > 0.4) & (inflation > 3)[:, None]
    count, group = connected_components(linked, directed=False)
    names = np.array(priors.names)[free]
    groups = [names[group == each].tolist() for each in range(count)]
    return [members for members in groups if len(members) > 1]


def _precision(scores: Floats) -> Floats:
    return np.linalg.inv(np.corrcoef(ndtr(scores).T) + 1e-9 * np.eye(scores.shape[1]))


def what_was_learned(uninformed: list[str], combinations: list[list[str]]) -> list[Finding]:
    findings = []
    if uninformed:
        text = (
            f"Taken one at a time, these stay close to their priors: {listing(uninformed, 30)}. "
            "The targets say little about them."
        )
        findings.append(Finding("uninformed", text, "note"))
    for names in combinations:
        text = (
            f"{listing(names, 30)} trade against each other: the targets pin their combination "
            "better than any one of them. Use whole parameter sets, not separate means."
        )
        findings.append(Finding("combination", text, "note"))
    return findings
