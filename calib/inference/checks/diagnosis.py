"""Whether a posterior can be believed, and what its reader should know."""

import numpy as np

from calib.inference import tuning
from calib.inference.checks import coverage, fit_checks, misfit, parameter_checks, population
from calib.inference.checks.check_runs import CheckRuns
from calib.inference.checks.emulator_checks import judge_emulator, more_simulations
from calib.inference.estimate import Estimate, beyond_stated
from calib.inference.evidence import Evidence
from calib.inference.records import Finding, Floats, Generation, Integers, Posterior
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
    """The first `searched` sets led to `estimate`, and `checks` were run at draws from it.

    Where there are none, reused runs stand in.
    """
    ess = None if estimate.sets is None else estimate.ess
    scores = evidence.prior.to_scores(estimate.draws[resample(estimate.weights, 4000, rng)])
    findings = [
        *_too_few(ess, evidence, searched),
        *parameter_checks.at_prior_edges(evidence.prior, scores),
        *parameter_checks.clustered_failures(evidence),
    ]
    diagnostics: dict[str, object] = {}
    tolerances = estimate.tolerances

    uncovered: list[Finding] = []
    if not len(checks):
        checks, uncovered = coverage.stand_in_checks(estimate, evidence, scores, rng)
    findings += uncovered or fit_checks.failing_draws(evidence, checks, searched)
    checks = checks[~evidence.runs.missing[checks]]
    if len(succeeded := checks[evidence.succeeded[checks]]) >= 2 and not uncovered:
        surface = estimate.emulator.surface if estimate.emulator and evidence.fits_mean else None
        means = surface.outputs(evidence.scores[succeeded]) if surface else None
        runs = CheckRuns(evidence, succeeded, estimate.tolerances, means)
        is_budget_small = any(finding.code == "small_budget" for finding in findings)
        verdict, figures = _verdict_of_runs(runs, estimate, scores, is_budget_small, rng)
        findings, diagnostics = findings + verdict, diagnostics | figures
        tolerances = runs.achieved_tolerances
        # Those that stand in were not drawn so exactly, and a single run confirms no mean.
        if searched < len(evidence) and not surface:
            findings += fit_checks.unconfirmed_bounds(runs)
        if surface:
            findings += fit_checks.two_kinds_of_run(runs)
        elif runs.pairs.size:
            diagnostics["noise_share"] = runs.noise_share.tolist()
            findings += fit_checks.own_noise(runs)

    findings += _unfinished(estimate)
    if estimate.estimator not in (CLOSEST_RUNS, ABC_SMC) and last and last.population:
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


def _verdict_of_runs(
    runs: CheckRuns,
    estimate: Estimate,
    scores: Floats,
    is_budget_small: bool,
    rng: np.random.Generator,
) -> tuple[list[Finding], dict[str, float]]:
    """What the check runs find wrong, and the emulator's figures.

    `doubts` blame the budget, and `faults` the data or the model. Only one kind is reported.
    """
    evidence = runs.evidence
    doubts = fit_checks.too_wide(runs, estimate)
    faults = misfit.unexplained(runs, _within(evidence, scores))
    figures: dict[str, float] = {}
    foresaw_runs = True
    if estimate.emulator:
        found, unlike, figures, foresaw_runs = judge_emulator(
            estimate.emulator, evidence, runs.sets, scores, rng
        )
        overlooked = fit_checks.overlooked_runs(runs, scores, rng)
        doubts = doubts + (found or overlooked)
        foresaw_runs &= not overlooked
        if not _distrusts(faults):
            faults += unlike
    if is_budget_small:
        faults = [fault for fault in faults if fault.code != "conflicting_targets"]

    if not _distrusts(faults):
        return doubts or faults, figures
    # A search that is not over misses targets too. But once it is, a miss magnifies every error of
    # ours, and more runs would cure neither.
    if foresaw_runs and not evidence.is_closing_in:
        return faults, figures
    text = (
        "Runs at posterior draws miss some targets, but the search was not over, so the model may "
        f"yet meet them. {more_simulations(3 * evidence.own_sets)}"
    )
    return doubts or [Finding("small_budget", text, "distrust")], figures


def _distrusts(findings: list[Finding]) -> bool:
    return any(finding.level == "distrust" for finding in findings)


def _within(evidence: Evidence, draws: Floats) -> Integers:
    """The successful sets that lie no further from the middle of the draws than most draws."""
    whiten = np.linalg.pinv(np.atleast_2d(np.cov(draws.T)), hermitian=True)
    offsets = (each - draws.mean(axis=0) for each in (evidence.scores, draws))
    of_sets, of_draws = (((each @ whiten) * each).sum(axis=1) for each in offsets)
    return np.flatnonzero(evidence.succeeded & (of_sets <= np.quantile(of_draws, 0.95)))


def _too_few(ess: float | None, evidence: Evidence, searched: int) -> list[Finding]:
    findings = []
    if ess is not None and ess < tuning.LEAST_PARTICLES:
        text = (
            f"The posterior rests on only {ess:.0f} effective particles; at least "
            f"{tuning.LEAST_PARTICLES} are needed. Run again with more simulations."
        )
        findings.append(Finding("few_particles", text, "distrust"))
    runs, is_noisy = int(evidence.succeeded[:searched].sum()), evidence.is_noisy
    needed = tuning.LEAST_RUNS_PER_PARAMETER[is_noisy] * evidence.problem.is_passed.sum()
    if runs < (needed := max(tuning.LEAST_RUNS[is_noisy], needed)):
        text = (
            f"The budget is too small: {runs} successful runs went into the fit, and this many "
            f"parameters need at least {needed}. "
        ) + more_simulations(1.2 * evidence.own_sets * needed / runs)
        findings.append(Finding("small_budget", text, "distrust"))
    return findings


def _unfinished(estimate: Estimate) -> list[Finding]:
    findings = []
    if not estimate.is_settled:
        text = (
            "The draws were still changing when sampling ended, as with a very thin or twisted "
            "posterior. Fit combinations of parameters that trade against each other, or fewer."
        )
        findings.append(Finding("unsettled", text, "distrust"))
    if estimate.estimator == CLOSEST_RUNS:
        text = (
            "The budget ended before ABC-SMC had its first population, so only the closest runs "
            "are shown. Run again with more simulations."
        )
        findings.append(Finding("no_population", text, "distrust"))
    return findings
