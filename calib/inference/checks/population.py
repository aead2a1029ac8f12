"""pyabc's last population as a check on the posterior that refines it.

The population needs no emulator, but its tolerance blurs it. A blur widens a posterior, and moves
it by no more than a few sds of the width that it adds. Anything else is the refinement's error.
"""

import numpy as np
from scipy import stats

from calib import weighted
from calib.inference import tuning
from calib.inference.evidence import Evidence
from calib.inference.records import Finding, Floats, Population
from calib.wording import listing


def has_power(population: Population) -> bool:
    return weighted.effective_size(population.weights) >= tuning.LEAST_CHECKING_PARTICLES


def contradicted_by_population(
    evidence: Evidence, population: Population, refined: Floats
) -> list[Finding]:
    """`refined` are equally weighted normal scores."""
    scores, weights = evidence.scores[population.sets], population.weights
    sds = np.maximum(weighted.sd(scores, weights), 1e-300)
    ess = weighted.effective_size(weights)
    chance = stats.t.isf(tuning.FALSE_ALARM / (2 * len(sds)), ess - 1) / np.sqrt(ess)
    ratios = np.minimum(refined.std(axis=0) / sds, 1e100)
    blur = tuning.BLUR_SDS * np.sqrt(np.maximum(1 - ratios**2, 0))
    shifts = np.abs(refined.mean(axis=0) - weights @ scores) / sds
    wrong = (shifts > tuning.LARGEST_SHIFT + blur + chance) | (
        ratios > tuning.WIDEST_RATIO * np.exp(chance / np.sqrt(2))
    )
    if not wrong.any():
        return []
    names = listing(np.array(evidence.prior.names)[wrong].tolist())
    text = (
        f"The last ABC population, which needs no emulator, contradicts the posterior of {names}: "
        "that is wider than the population, or lies to one side of it. "
        "Run again with more simulations."
    )
    return [Finding("abc_contradicts", text, "distrust")]
