"""Whether an emulator has had runs enough. Each test is of the whole posterior.

Target by target an emulator is nearly always about right, while its small errors add up.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from calib.inference import tuning
from calib.inference.checks.surprise import surprise, unlike_runs
from calib.inference.emulators.interface import Measured
from calib.inference.emulators.panel import Panel
from calib.inference.evidence import Evidence
from calib.inference.records import Finding, Floats, Integers
from calib.weighted import normalised, sd


class EmulatorVerdict(NamedTuple):
    doubts: list[Finding]  # which blame the budget
    faults: list[Finding]  # which blame the data or the model
    diagnostics: dict[str, float]
    foresaw_runs: bool  # whether it predicted the check runs, near the targets or not


def judge_emulator(
    panel: Panel, evidence: Evidence, checks: Integers, draws: Floats, rng: np.random.Generator
) -> EmulatorVerdict:
    """`checks` succeeded. `draws` are equally weighted normal scores."""
    if not (blind := panel.blind_to(checks)):
        return EmulatorVerdict([], [], {}, False)  # so few runs that the budget is found too small
    ranks = np.vstack(
        [
            each.ranks(Measured.of(evidence, sets, rng), evidence.scores[sets])
            for each, sets in blind
        ]
    )
    diagnostics, draws = {"emulator_coverage": _coverage(ranks)}, draws[: tuning.STABILITY_DRAWS]
    findings = contradicted = _contradicted(ranks, evidence.own_sets)
    faults = []
    if evidence.is_noisy and panel.halves:
        shift, distortion = _instability(*panel.doubts(draws), draws)
        diagnostics |= {"emulator_shift": shift, "emulator_distortion": distortion}
        if evidence.fits_mean and panel.surface:
            blur = _shift_without_doubt(panel.surface.sharpening(draws), draws)
            diagnostics["mean_shift"] = error = math.hypot(shift, blur)
            findings = findings or _imprecise_mean(error, evidence)
        findings = findings or _unstable(shift, distortion, evidence, len(panel.sets))
        if networks := [(each.network, sets) for each, sets in blind if each.network]:
            diagnostics["surprise"], is_clear, worst = surprise(networks, evidence, rng)
            if is_clear:
                is_steady = _share_of_limits(shift, distortion) < tuning.STEADY_IF_SURPRISING
                faults = [unlike_runs(worst, is_steady and not findings)]
    elif not evidence.is_noisy and (gap := likelihood_error(blind, evidence)) is not None:
        diagnostics["likelihood_error"] = gap
        findings = findings or _inexact(gap, evidence.own_sets)
        if panel.halves:
            diagnostics["emulator_shift"] = shift = _instability(*panel.changes(draws), draws)[0]
            findings = findings or _still_moving(shift, evidence.own_sets)
    return EmulatorVerdict(findings, faults, diagnostics, not contradicted)


def more_simulations(sets: float) -> str:
    """The advice, in a round number."""
    unit = 10 ** math.floor(math.log10(sets)) / 2
    rounded = math.ceil(sets / unit) * unit
    return f"Run again with more simulations: about {rounded:,.0f} parameter sets in all."


def _coverage(ranks: Floats) -> float:
    return float((np.abs(ranks - 0.5) < 0.45).mean())


def _contradicted(ranks: Floats, sets: int) -> list[Finding]:
    """Gross errors. A run counts once, since its outputs stray together."""
    held = _coverage(ranks)
    if stats.binom.cdf(held * len(ranks), len(ranks), tuning.LEAST_COVERAGE) > tuning.FALSE_ALARM:
        return []
    text = (
        f"Real runs contradict the emulator: its 90% intervals held only {held:.0%} of their "
        f"outputs. {more_simulations(3 * sets)}"
    )
    return [Finding("emulator_contradicted", text, "distrust")]


def likelihood_error(blind: list[tuple[Panel, Integers]], evidence: Evidence) -> float | None:
    """Of real less emulated log-likelihood. Bounds and bare values have other tests.

    An error that all the runs share changes no weight among them. But it counts by half, since
    the emulator may be as far off at a better place, where it sent no run.
    """
    checks = np.concatenate([sets for _, sets in blind])
    emulated = np.concatenate([each.log_likelihood(evidence.scores[sets]) for each, sets in blind])
    errors = evidence.log_likelihood[checks] - emulated
    is_outside = (
        evidence.targets.beyond_limits(evidence.residuals[checks]) * evidence.targets.has_limits
    )
    errors = np.nan_to_num(errors[~is_outside.any(axis=1)], neginf=-1e6)
    if evidence.targets.lacks_error.any() or len(errors) < 2:
        return None
    # A draw that is ruled out is no worse for being ruled out twice over.
    shared = np.median(errors)
    spread = np.clip(errors - shared, -tuning.RULED_OUT, tuning.RULED_OUT).std()
    return float(np.hypot(spread, np.clip(shared, -tuning.RULED_OUT, tuning.RULED_OUT) / 2))


def _inexact(error: float, sets: int) -> list[Finding]:
    if error <= tuning.MOST_LIKELIHOOD_ERROR:
        return []
    text = (
        "There were too few runs for the emulator to be exact: at posterior draws, its "
        f"log-likelihood is off by {error:.1f} from that of real runs, and "
        f"{tuning.MOST_LIKELIHOOD_ERROR} is the limit. {more_simulations(sets * (1.5 + error / 4))}"
    )
    return [Finding("emulator_contradicted", text, "distrust")]


def _still_moving(shift: float, sets: int) -> list[Finding]:
    if shift <= tuning.MOST_EXACT_SHIFT:
        return []
    text = (
        "There were too few runs for the posterior to come to rest: without some of them, a mean "
        f"moves by {shift:.2f} sds. {more_simulations(2 * sets)}"
    )
    return [Finding("unstable", text, "distrust")]


def _instability(changes: Floats, weights: Floats, draws: Floats) -> tuple[float, float]:
    """How far the posterior would move under other emulators, as one from half of the runs.

    Both are root mean squares over those, to first order. The shift is of the mean that
    moves most, in its sds. The distortion is the sd of the change in log density, for each
    parameter, and so shows changes of shape too.
    """
    changes = np.clip(
        changes - np.median(changes, axis=1)[:, None], -tuning.RULED_OUT, tuning.RULED_OUT
    )
    standard = (draws - draws.mean(axis=0)) / (draws.std(axis=0) + 1e-300)
    shifts = changes @ standard / len(draws)
    distortion = np.sqrt(weights @ changes.var(axis=1) / max(draws.shape[1], 3))
    return float(np.sqrt(weights @ shifts**2).max()), float(distortion)


def _share_of_limits(shift: float, distortion: float) -> float:
    return max(shift / tuning.MOST_SHIFT, distortion / tuning.MOST_DISTORTION)


def _unstable(shift: float, distortion: float, evidence: Evidence, runs: int) -> list[Finding]:
    unseen = math.sqrt(tuning.BLIND_RUNS / runs)
    if (excess := math.hypot(_share_of_limits(shift, distortion), unseen)) <= 1:
        return []
    text = (
        "There were too few runs to be sure of the parameters' effects amid the model's noise: "
        f"other emulators of the same runs move a posterior mean by {shift:.2f} sds, and "
        f"its log density by {distortion:.2f} for each parameter. "
    )
    needed = evidence.own_sets * min(1.5 * excess**3, 10)
    return [Finding("unstable", text + more_simulations(needed), "distrust")]


def _shift_without_doubt(changes: Floats, draws: Floats) -> float:
    """Halves agree where both are in doubt, yet that doubt alone may hold draws there."""
    weights = normalised(changes)
    # If only a few draws keep any weight, their own sd is no unit.
    sds = np.maximum(sd(draws, weights), draws.std(axis=0) / 3 + 1e-300)
    return float((np.abs(weights @ draws - draws.mean(axis=0)) / sds).max())


def _imprecise_mean(shift: float, evidence: Evidence) -> list[Finding]:
    if (excess := shift / tuning.MOST_MEAN_SHIFT) <= 1:
        return []
    text = (
        "There were too few runs to average the model's noise away: what is left of it moves a "
        f"posterior mean by some {shift:.2f} sds. "
    )
    if evidence.targets.lacks_error.any():
        text += "No number of runs can meet a target that has no error exactly; give each an sd. "
    needed = evidence.own_sets * min(1.5 * excess**2, 10)
    return [Finding("unstable", text + more_simulations(needed), "distrust")]
