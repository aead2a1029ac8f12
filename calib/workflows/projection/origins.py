"""From a posterior to the burn-ins that scenarios and later stages go on from."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from calib import weighted, wording
from calib.errors import CalibError, InputError
from calib.inference.records import Finding, Floats, Integers
from calib.inputs.matching import match
from calib.inputs.stage import Origin, spread_picks
from calib.model.outputs import Outputs
from calib.model.seeds import SEED_LIMIT, run_seed
from calib.results.posterior.agreement import agreement
from calib.results.posterior.analysis import Analysis
from calib.storage.records import StoredCampaign
from calib.workflows.projection import weights
from calib.workflows.projection.courses import Course, Runner

DEFAULT_DRAWS = 128
STAGE_CANDIDATES = 8
_OUTSIDE_BOUNDS = 1e3  # residuals for each half-width: all but impossible, yet still ranked


def require_finished(stored: StoredCampaign) -> None:
    if stored.status == "imported":
        raise InputError(f'"{stored.name}" holds imported runs. Fit with them first, by --reuse.')
    if stored.posterior is None:
        raise InputError(
            f'The campaign "{stored.name}" is {stored.status}, and has no posterior to go on from. '
            "Finish it with calib run."
        )


def seed_for(stored: StoredCampaign, purpose: str, number: int) -> int:
    """A series of seeds for each purpose, apart from the fit's and from the earlier stage's."""
    text = f"{stored.seed} {purpose} {stored.stage.earlier if stored.stage else ''}"
    return run_seed(int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]), number)


def draws_alone(analysis: Analysis, count: int) -> list[Origin]:
    """Parameters for a model that is run whole, which needs no burn-in."""
    draws = analysis.posterior.draws
    return [Origin(_params(analysis, draws[i]), root=f"draw {i}") for i in _picks(analysis, count)]


def expected_params(analysis: Analysis, count: int, *, closest: bool) -> list[dict[str, Any]]:
    """Known before any burn-in. In a stage, the runs may pair them with other earlier draws."""
    stage, posterior = analysis.stored.stage, analysis.posterior
    draws = [_central_draw(analysis)] if closest else posterior.draws[_picks(analysis, count)]
    return [
        (stage.origin_of(number).params if stage else {}) | _params(analysis, values)
        for number, values in enumerate(draws)
    ]


def from_draws(
    analysis: Analysis, runner: Runner, count: int
) -> tuple[list[Origin], list[Finding]]:
    """A burn-in for each draw. The first draws are the same however many are asked for."""
    stored, picks = analysis.stored, _picks(analysis, count)
    fitted_outputs = None
    if analysis.posterior.sets is not None:
        courses, fitted_outputs = _real_runs(analysis, runner, analysis.posterior.sets[picks])
    elif stored.stage:
        courses = _paired_with_earlier(analysis, runner, analysis.posterior.draws[picks])
    else:
        courses = [
            _course(analysis, runner, values, None, seed_for(stored, "burn-in", number))
            for number, values in enumerate(analysis.posterior.draws[picks])
        ]
    outputs = _at_targets(analysis, _saved(runner, f"{stored.name}, burn-ins", courses))
    findings = []
    if runner.revision:  # the fit's runs say nothing of what is ordinary for these
        shares = np.isfinite(outputs).all(axis=1).astype(float)
        findings = _about_burn_ins(analysis, outputs, shares)
    elif fitted_outputs is not None and np.allclose(outputs, fitted_outputs, rtol=1e-6, atol=0):
        shares = np.ones(count)  # the fit has weighed these very runs already
    else:
        shares = _weights(analysis, outputs)
        findings = _about_burn_ins(analysis, outputs, shares)
        if fitted_outputs is not None:
            text = (
                "The fit's runs did not all come out the same when run again with their seeds. "
                "The model must take all its randomness from the seed, and `advance` with no "
                "state must give what the model itself gives."
            )
            findings.append(Finding("not_repeatable", text, "caution"))
    errors = (analysis.standardised_errors(outputs) ** 2).sum(axis=1)
    return list(map(_origin, courses, shares.tolist(), errors.tolist())), findings


def from_closest(
    analysis: Analysis, runner: Runner, replicates: int
) -> tuple[Origin, list[Finding]]:
    """Of many replicates at one central parameter set, the one that ends closest to the targets."""
    stored, values = analysis.stored, _central_draw(analysis)
    earlier = min(stored.stage.origins, key=lambda o: o.squared_error) if stored.stage else None
    seeds = [seed_for(stored, "replicate", number) for number in range(replicates)]
    courses = [_course(analysis, runner, values, earlier, seed) for seed in seeds]
    outputs = _at_targets(analysis, runner.run(f"{stored.name}, replicates", courses))
    errors = np.nan_to_num((analysis.standardised_errors(outputs) ** 2).sum(axis=1), nan=np.inf)
    best = int(np.argmin(errors))
    _saved(runner, f"{stored.name}, closest replicate", [courses[best]])
    findings = _about_burn_ins(analysis, outputs[[best]], np.ones(1))
    text = (
        f"Every run starts from the closest of {wording.count(replicates, 'replicate')} at one "
        f"parameter set (summed squared error {wording.number(errors[best])}). The intervals leave "
        "out all uncertainty about the fitted parameters."
    )
    findings.append(Finding("one_parameter_set", text, "caution"))
    return _origin(courses[best], 1.0, float(errors[best])), findings


def _saved(runner: Runner, title: str, courses: Sequence[Course]) -> list[Outputs]:
    """With all that the model can report, since these runs are a projection's past."""
    return runner.run(title, [replace(c, reporting=runner.reporting) for c in courses], save=True)


def _picks(analysis: Analysis, count: int) -> Integers:
    shares = analysis.posterior.weights
    order = np.random.default_rng(analysis.stored.seed).permutation(np.flatnonzero(shares))
    return order[spread_picks(shares[order], np.arange(count))]


def _central_draw(analysis: Analysis) -> Floats:
    """The draw nearest the mean, which itself may lie off a curved ridge or between two modes."""
    has_weight = analysis.posterior.weights > 0
    draws, shares = analysis.posterior.draws[has_weight], analysis.posterior.weights[has_weight]
    sds = weighted.sd(draws, shares)
    distances = (((draws - shares @ draws) / np.where(sds > 0, sds, 1)) ** 2).sum(axis=1)
    typical = shares >= np.median(shares[spread_picks(shares, np.arange(100))]) / 10
    return draws[np.argmin(np.where(typical, distances, np.inf))]


def _params(analysis: Analysis, values: Floats) -> dict[str, Any]:
    stored = analysis.stored
    return stored.priors.as_given(values.tolist(), without=stored.unpassed) | stored.fixed


def _course(
    analysis: Analysis, runner: Runner, values: Floats, earlier: Origin | None, seed: int
) -> Course:
    stage, params = analysis.stored.stage, _params(analysis, values)
    if stage is None or earlier is None:
        return Course(None, (params,), seed, revision=runner.revision)
    start = earlier.key if stage.restarts else None
    return Course(
        start, (earlier.params | params,), seed, root=earlier.root, revision=runner.revision
    )


def _origin(course: Course, weight: float, squared_error: float) -> Origin:
    root = course.root or course.state_key
    return Origin(course.stretches[0], course.seed, course.state_key, weight, squared_error, root)


def _real_runs(analysis: Analysis, runner: Runner, sets: Integers) -> tuple[list[Course], Floats]:
    """The posterior's own runs, and their outputs at the fitted targets."""
    stored, runs = analysis.stored, analysis.stored.runs
    numbers = sets * stored.replicates + np.arange(len(sets)) % stored.replicates
    rows = np.searchsorted(runs.numbers, numbers)
    courses = []
    for row, number in zip(rows.tolist(), numbers.tolist(), strict=True):
        seed = int(runs.seeds[row])
        if not 0 <= seed < SEED_LIMIT:  # as an imported run's need not be
            seed = seed_for(stored, "burn-in", row)
        earlier = stored.origin_of(number)
        courses.append(_course(analysis, runner, runs.parameters[row], earlier, seed))
    return courses, runs.target_outputs[rows][:, analysis.fitted]


def _paired_with_earlier(analysis: Analysis, runner: Runner, draws: Floats) -> list[Course]:
    """For each draw of a stage, one of several earlier draws, chosen by the stage's likelihood.

    The emulator knows only the stage's own parameters. Pairing them with earlier ones at random
    would lose how the two trade off. Choosing within each draw leaves their posterior as it is.
    """
    stored, stage = analysis.stored, analysis.stored.stage
    assert stage is not None
    draws = np.repeat(draws, STAGE_CANDIDATES, axis=0)
    courses = [
        _course(analysis, runner, values, stage.origin_of(n), seed_for(stored, "burn-in", n))
        for n, values in enumerate(draws)
    ]
    outputs = _at_targets(analysis, runner.run(f"{stored.name}, candidate burn-ins", courses))
    targets, residuals = analysis.observations, analysis.standardised_errors(outputs, draws)
    residuals = targets.persistence.new_parts(residuals, targets.shares(draws))
    residuals = targets.beyond_limits(residuals) * np.where(targets.has_limits, _OUTSIDE_BOUNDS, 1)
    log_likelihoods = np.nan_to_num(-(residuals**2).sum(axis=1) / 2, nan=-np.inf)
    # With Gumbel noise added, each is the largest in proportion to its likelihood.
    noise = np.random.default_rng(seed_for(stored, "choice", 0)).gumbel(size=len(courses))
    chosen = (log_likelihoods + noise).reshape(-1, STAGE_CANDIDATES).argmax(axis=1)
    return [courses[STAGE_CANDIDATES * draw + each] for draw, each in enumerate(chosen.tolist())]


def _at_targets(analysis: Analysis, runs: Sequence[Outputs]) -> Floats:
    """(runs, fitted targets), NaN for a run that failed or lacks one."""
    met = cache(lambda labels: match(analysis.fitted_targets, labels))
    found = np.full((len(runs), len(analysis.fitted)), np.nan)
    for row, outputs in enumerate(runs):
        with suppress(InputError):
            found[row] = met(tuple(outputs)).outputs(list(outputs.values()))
    if not np.isfinite(found).all(axis=1).any():
        match(analysis.fitted_targets, next(filter(None, runs)))  # says what is missing
        raise CalibError("Every burn-in gave NaN or infinity for a fitted target.")
    return found


def _weights(analysis: Analysis, outputs: Floats) -> Floats:
    """The fit's own runs at posterior draws help to say what is ordinary, when these are few."""
    rows = np.unique(analysis.posterior_sets.rows)
    checks = analysis.stored.runs.target_outputs[rows][:, analysis.fitted]
    scales = weights.ordinary_scales(analysis.standardised_errors(np.vstack([outputs, checks])))
    shares = weights.burn_in_weights(analysis.standardised_errors(outputs), scales)
    if not shares.any():
        raise CalibError(
            f"None of {wording.count(len(outputs), 'burn-in')} ended near the targets. "
            "Ask for more draws."
        )
    return shares


def _about_burn_ins(analysis: Analysis, outputs: Floats, shares: Floats) -> list[Finding]:
    findings, targets = [], [analysis.targets[i] for i in analysis.fitted]
    failed = ~np.isfinite(outputs).all(axis=1)
    if failed.any():
        text = f"{failed.sum()} of {len(shares)} burn-ins failed, and are left out."
        findings.append(Finding("burn_ins_failed", text, "caution"))
    if (far := (shares < 1) & ~failed).any():
        worst = np.unique(np.abs(analysis.standardised_errors(outputs[far])).argmax(axis=1))
        text = (
            f"{far.sum()} of {len(shares)} burn-ins ended far from the targets "
            f"({wording.listing([str(targets[i].label) for i in worst])}) and were down-weighted"
            + (f", {dropped} of them to nothing." if (dropped := sum(shares[far] == 0)) else ".")
        )
        findings.append(Finding("burn_ins_far", text, "caution"))
    kept = outputs[shares >= shares.max() / 2]
    kept = np.repeat(kept, 2, axis=0) if len(kept) == 1 else kept  # one run has no spread
    rows = [agreement(target, column, 0.0) for target, column in zip(targets, kept.T, strict=True)]
    if missed := [str(r.target.label) for r in rows if r.missed and r.target.has_error]:
        text = f"Even the burn-ins that count miss {wording.listing(missed)}."
        findings.append(Finding("burn_ins_miss", text, "caution"))
    return findings
