"""Whether reused runs cover a posterior, and which of them can stand in for check runs."""

import numpy as np

from calib.inference import tuning
from calib.inference.estimate import Estimate
from calib.inference.evidence import Evidence
from calib.inference.mixture import Mixture, log_prior, log_sum
from calib.inference.records import Finding, Floats, Integers
from calib.weighted import effective_size, normalised
from calib.wording import listing

_SHARING_STEPS = 50  # of EM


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

    scores, posterior = evidence.scores[sets][:, is_passed], Mixture.fit(draws[:, is_passed], rng)
    at_runs, at_draws = (
        estimate.emulator.log_likelihood(each) + log_prior(each[:, is_passed])
        for each in (evidence.scores[sets], draws)
    )
    at_runs += np.median(posterior.log_density(draws[:, is_passed]) - at_draws)
    # The mixture blurs a thin ridge. But without its limit, a run on the ridge's far end, where no
    # mixture of the runs reaches either, would take all the weight.
    log_weights = np.minimum(at_runs, posterior.log_density(scores))
    log_weights -= _log_density_of_runs(scores, posterior, rng)
    ess = effective_size(normalised(log_weights))
    order = np.argsort(-log_weights - rng.gumbel(size=len(sets)))  # drawn without repeats
    checks = sets[order[: int(np.clip(ess / 2, least, tuning.MOST_STAND_INS))]]
    if ess < least:
        return checks, _uncovered(f"only about {ess:.0f} of them lie within it")
    beyond = _share_beyond(draws[:, is_passed], scores[order[: round(3 * ess)]])
    if beyond > tuning.MOST_BEYOND_RUNS:
        return checks, _uncovered(f"{beyond:.0%} of it lies beyond them all")
    return checks, []


def _log_density_of_runs(scores: Floats, posterior: Mixture, rng: np.random.Generator) -> Floats:
    """Whatever proposed them, the runs themselves show their density.

    With many parameters, a mixture fitted to them is too crude. So it shares them with widenings
    of the posterior, such as a search proposes from, in the most likely proportions.
    """
    parts = [Mixture.fit(scores, rng), *map(posterior.flattened, [*tuning.NOISY_PROPOSAL, 0])]
    densities, shares = np.array([part.log_density(scores) for part in parts]), np.ones(len(parts))
    for _ in range(_SHARING_STEPS):
        terms = densities + np.log(shares + 1e-300)[:, None]
        shares = np.exp(terms - log_sum(terms)).mean(axis=1)
    return log_sum(terms)


def _share_beyond(draws: Floats, runs: Floats) -> float:
    """The most, along any parameter or principal axis."""
    axes = np.linalg.eigh(np.atleast_2d(np.cov(draws.T))).eigenvectors
    draws, runs = (np.column_stack([each, each @ axes]) for each in (draws, runs))
    return float(((draws < runs.min(axis=0)) | (draws > runs.max(axis=0))).mean(axis=0).max())


def _uncovered(cause: str) -> list[Finding]:
    text = (
        f"The stored runs do not cover this posterior: {cause}. It needs new runs: "
        "run again with a few hundred simulations."
    )
    return [Finding("uncovered", text, "distrust")]
