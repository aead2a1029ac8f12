"""Whether a posterior can be believed, and what its reader should know."""

import numpy as np

from calib.inference.checks import fit_checks, parameter_checks, population
from calib.inference.estimate import Estimate, beyond_stated
from calib.inference.evidence import Evidence
from calib.inference.records import Finding, Generation, Integers, Posterior
from calib.inference.tuning import LEAST_PARTICLES, LEAST_RUNS, LEAST_RUNS_PER_PARAMETER
from calib.methods import ABC_SMC, CLOSEST_RUNS
from calib.weighted import resample


def diagnose(
    estimate: Estimate,
    evidence: Evidence,
    checks: Integers,
    searched: int,
    last: Generation | None,
    rng: np.random.Generator,
) -> Posterior:
    """The first `searched` sets led to `estimate`, and `checks` were run at draws from it."""
    ess = None if estimate.sets is None else estimate.ess
    scores = evidence.prior.to_scores(estimate.draws[resample(estimate.weights, 4000, rng)])
    findings = [
        *_too_few(ess, int(evidence.succeeded[:searched].sum()), len(evidence.prior)),
        *parameter_checks.at_prior_edges(evidence.prior, scores),
        *parameter_checks.clustered_failures(evidence),
    ]
    diagnostics: dict[str, object] = {}
    tolerances = estimate.tolerances

    findings += fit_checks.failing_draws(evidence, checks, searched)
    if len(succeeded := checks[evidence.succeeded[checks]]) >= 2:
        runs = fit_checks.CheckRuns(evidence, succeeded, estimate.tolerances)
        # A missed target widens its own tolerance, and more simulations would not cure that.
        findings += fit_checks.missed_targets(runs) or fit_checks.too_wide(runs, estimate)
        findings += fit_checks.unconfirmed_bounds(runs)
        tolerances = runs.achieved_tolerances
        if runs.pairs.size:
            diagnostics["noise_share"] = runs.noise_share.tolist()
            findings += fit_checks.own_noise(runs)
        if estimate.emulator:
            from calib.inference.emulators.interface import Measured
            ranks = dict(enumerate(estimate.emulator.ranks(Measured.of(evidence, succeeded, rng), evidence.scores[succeeded]).T))
            diagnostics["emulator_coverage"] = fit_checks.coverage(np.array(list(ranks.values())))
            findings += fit_checks.contradicted_emulator(evidence, ranks)

    if estimate.estimator == CLOSEST_RUNS:
        text = (
            "The budget ended before ABC-SMC had its first population, so only the closest runs "
            "are shown. Run again with more simulations."
        )
        findings.append(Finding("no_population", text, "distrust"))
    elif estimate.estimator != ABC_SMC and last and last.population:
        diagnostics["checked_by_population"] = has_power = population.has_power(last.population)
        if has_power:
            findings += population.contradicted_by_population(evidence, last.population, scores)

    uninformed = parameter_checks.uninformed(evidence.prior, scores)
    combinations = parameter_checks.combinations(evidence.prior, scores, ess)
    diagnostics |= {"uninformed": uninformed, "combinations": combinations}
    findings += parameter_checks.what_was_learned(uninformed, combinations)

    return Posterior(
        estimator=estimate.estimator,
        draws=estimate.draws,
        weights=estimate.weights,
        sets=estimate.sets,
        ess=ess,
        tolerance=beyond_stated(tolerances, evidence.targets),
        check_sets=checks,
        findings=tuple(sorted(findings, key=lambda finding: finding.rank)),
        diagnostics=diagnostics,
    )


def _too_few(ess: float | None, runs: int, parameters: int) -> list[Finding]:
    findings = []
    if ess is not None and ess < LEAST_PARTICLES:
        text = (
            f"The posterior rests on only {ess:.0f} effective particles; at least "
            f"{LEAST_PARTICLES} are needed. Run again with more simulations."
        )
        findings.append(Finding("few_particles", text, "distrust"))
    if runs < (needed := max(LEAST_RUNS, LEAST_RUNS_PER_PARAMETER * parameters)):
        text = (
            f"The budget is too small: {runs} successful runs went into the fit, and this many "
            f"parameters need at least {needed}. Run again with more simulations."
        )
        findings.append(Finding("small_budget", text, "distrust"))
    return findings
