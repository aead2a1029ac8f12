"""The terms of the log posterior at its draws, with which ArviZ compares and perturbs fits."""

import numpy as np

from calib.inference.records import Floats, Integers
from calib.inputs.repeats import distinct_labels
from calib.results.posterior.analysis import Analysis
from calib.wording import unused_name
from priors import JointPrior


def log_prior(priors: JointPrior, draws: Floats) -> dict[str, Floats]:
    """They sum to the joint density. `joint` holds the Dirichlets and what constraints add."""
    pairs = zip(priors, draws.T, strict=True)
    terms = {prior.name: prior.log_density(x) for prior, x in pairs if not prior.family.group}
    if priors.groups or priors.relations.constraints:
        rest = priors.log_density(draws) - np.sum(list(terms.values()), axis=0)
        terms[unused_name("joint", set(priors.names))] = rest
    return terms


def why_no_likelihood(analysis: Analysis) -> str:
    """Empty if each target has a likelihood of its own, given the parameters alone."""
    targets = analysis.observations
    if targets.lacks_error.any():
        return "Some targets have no error, and so no density."
    if targets.persistence.followers:
        return "The errors are correlated, so the likelihood is no product over targets."
    if targets.has_limits.all():
        return "Every draw meets every bound, so the draws cannot show what leaving one out does."
    if analysis.posterior.predicted is None:
        return (
            "The model's outputs at the draws are not known: its runs are random and its mean is "
            "not fitted, or the draws are an ABC population, or no fit of this version made them."
        )
    return ""


def log_likelihood(analysis: Analysis, rows: Integers) -> tuple[list[str], Floats]:
    """The labels of the fitted targets, less any bounds, and their terms at these draws."""
    posterior, targets = analysis.posterior, analysis.observations
    assert posterior.predicted is not None
    terms = targets.pointwise(posterior.predicted[rows], posterior.draws[rows])
    kept = np.flatnonzero(~targets.has_limits)
    labels = distinct_labels(analysis.fitted_targets)
    return [labels[column] for column in kept], terms[:, kept]
