"""Whether reused runs cover a posterior, and which of them can stand in for check runs."""

import numpy as np

from calib.inference import tuning
from calib.inference.estimate import Estimate
from calib.inference.evidence import Evidence
from calib.inference.mixture import Mixture, log_prior
from calib.inference.records import Finding, Floats, Integers
from calib.weighted import effective_size, normalised
from calib.wording import listing


def stand_in_checks(
    estimate: Estimate, evidence: Evidence, draws: Floats, rng: np.random.Generator
) -> tuple[Integers, list[Finding]]:
    """Runs that are spread about as the `draws` are, which are equally weighted normal scores."""
    least, is_passed = tuning.LEAST_COVERING_RUNS, evidence.problem.is_passed
    sets = np.flatnonzero(evidence.succeeded & evidence.is_in_prior)
    nearest = np.argsort(evidence.distances, kind="stable")[: min(least, evidence.succeeded.sum())]
    if evidence.unvaried:
        return nearest, _uncovered(f"they all have one value of {listing(evidence.unvaried)}")
    if evidence.untried:
        return nearest, _uncovered(f"none has {listing(evidence.untried)}")
    if len(sets) < least or not estimate.emulator:
        return nearest, _uncovered(f"only {len(sets)} lie within the priors")
    if (estimate.tolerances > 1)[~evidence.targets.lacks_error].any():
        return nearest, _uncovered("none comes near every target")

    # Whatever proposed them, the runs themselves show their density.
    scores = evidence.scores[sets][:, is_passed]
    log_weights = estimate.emulator.log_likelihood(evidence.scores[sets]) + log_prior(scores)
    log_weights -= Mixture.fit(scores, rng).log_density(scores)
    ess = effective_size(normalised(log_weights))
    order = np.argsort(-log_weights - rng.gumbel(size=len(sets)))  # drawn without repeats
    checks = sets[order[: int(np.clip(ess / 2, least, tuning.MOST_STAND_INS))]]
    if ess < least:
        return checks, _uncovered(f"only about {ess:.0f} of them lie within it")
    beyond = _share_beyond(draws[:, is_passed], scores[order[: round(3 * ess)]])
    if beyond > tuning.MOST_BEYOND_RUNS:
        return checks, _uncovered(f"{beyond:.0%} of it lies to one side of them all")
    return checks, []


def _share_beyond(draws: Floats, runs: Floats) -> float:
    """The most, along any parameter or principal axis."""
    axes = np.linalg.eigh(np.atleast_2d(np.cov(draws.T))).eigenvectors
    draws, runs = (np.column_stack([each, each @ axes]) for each in (draws, runs))
    return float(np.mean([draws < runs.min(axis=0), draws > runs.max(axis=0)], axis=1).max())


def _uncovered(cause: str) -> list[Finding]:
    text = (
        f"The stored runs do not cover this posterior: {cause}. It needs new runs: "
        "run again with a few hundred simulations."
    )
    return [Finding("uncovered", text, "distrust")]
