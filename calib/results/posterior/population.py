"""pyabc's last population: beside the posterior, or in its place."""

from dataclasses import replace
from typing import Any

import numpy as np

from calib import weighted, wording
from calib.errors import InputError
from calib.inference.estimate import abc_tolerances, beyond_stated
from calib.inference.records import Finding, Posterior
from calib.inference.tuning import LEAST_PARTICLES, WIDEST_RATIO
from calib.methods import ABC_SMC
from calib.results.posterior.analysis import Analysis


def is_refined(analysis: Analysis) -> bool:
    """Whether there is a population, and a posterior that is something else."""
    finished = not analysis.provisional
    return finished and bool(analysis.populations) and analysis.posterior.estimator != ABC_SMC


def lacks_population(analysis: Analysis) -> bool:
    """Whether it was finished on runs from elsewhere, which no generation proposed."""
    return not (analysis.provisional or analysis.populations) and analysis.stored.reuse.reused > 0


def refuse_without_population(analysis: Analysis) -> None:
    if lacks_population(analysis):
        raise InputError(
            f'"{analysis.stored.name}" has no ABC population, since it rests on reused runs. Go on '
            "with a larger budget to get one, or export its posterior as csv, json or netcdf."
        )


def populations_json(analysis: Analysis) -> list[dict[str, Any]]:
    return [
        {
            "epsilon": generation.epsilon,
            "particles": generation.size,
            "ess": weighted.effective_size(population.weights),
            "simulations": population.tried * analysis.stored.replicates,
        }
        for generation, population in analysis.populations
    ]


def last_population(analysis: Analysis) -> Analysis:
    """The same campaign, as if its last population were its posterior."""
    stored = analysis.stored
    refuse_without_population(analysis)
    if not analysis.populations:
        raise InputError(
            f'"{stored.name}" has no ABC population: no generation is complete, or it was fitted '
            "by calib 0.1.0, which kept none. Go on with a larger budget to get one."
        )
    if stored.posterior and stored.posterior.estimator == ABC_SMC:
        return analysis
    generation, population = analysis.populations[-1]
    targets, rng = analysis.observations, np.random.default_rng(stored.seed)
    sets = analysis.sets.numbered(population.sets)
    residuals = targets.residuals(sets.target_outputs[:, analysis.fitted])
    posterior = Posterior(
        estimator=ABC_SMC,
        draws=sets.parameters,
        weights=population.weights,
        sets=population.sets,
        ess=weighted.effective_size(population.weights),
        tolerance=beyond_stated(abc_tolerances(generation, residuals, targets), targets),
        check_sets=population.sets[weighted.resample(population.weights, generation.size, rng)],
    )
    # The fit's own doubts hold here too. A stage's are added again by the new Analysis.
    doubts = (stored.posterior or analysis.posterior).findings
    findings = [*(each for each in doubts if each.level != "note"), *_limits(analysis, posterior)]
    posterior = replace(posterior, findings=tuple(findings))
    return Analysis(replace(stored, posterior=posterior), analysis.interval)


def _limits(analysis: Analysis, population: Posterior) -> list[Finding]:
    text = "This is the last ABC population, which its tolerance widens, and not the posterior."
    findings = [Finding("abc_population", text, "caution")]
    if (ess := population.ess or 0) < LEAST_PARTICLES:
        text = (
            f"The last ABC population has only {ess:.0f} effective particles; at least "
            f"{LEAST_PARTICLES} are needed."
        )
        findings.append(Finding("few_particles", text, "distrust"))
    sds = zip(weighted.sd(population.draws, population.weights), analysis.marginals, strict=False)
    if wide := [refined.name for sd, refined in sds if sd > WIDEST_RATIO * refined.sd]:
        text = (
            f"The last ABC population is over {WIDEST_RATIO} times as wide as the posterior in "
            f"{wording.listing(wide)}."
        )
        findings.append(Finding("too_wide", text, "distrust"))
    return findings
