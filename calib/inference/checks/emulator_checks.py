"""Whether an emulator has had runs enough. Each test is of the whole posterior.

Target by target an emulator is nearly always about right, while its small errors add up.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from calib.inference import tuning
from calib.inference.emulators.interface import Measured
from calib.inference.emulators.panel import Panel
from calib.inference.evidence import Evidence
from calib.inference.records import Finding, Floats, Integers


class EmulatorVerdict(NamedTuple):
    findings: list[Finding]
    diagnostics: dict[str, float]
    foresaw_runs: bool  # whether it predicted the check runs, near the targets or not


def judge_emulator(
    panel: Panel, evidence: Evidence, checks: Integers, draws: Floats, rng: np.random.Generator
) -> EmulatorVerdict:
    """`checks` succeeded, and are unseen. `draws` are equally weighted normal scores."""
    ranks = panel.ranks(Measured.of(evidence, checks, rng), evidence.scores[checks])
    diagnostics = {"emulator_coverage": _coverage(ranks)}
    findings = contradicted = _contradicted(ranks, len(evidence))
    if panel.halves:
        shift, distortion = _instability(panel, draws[: tuning.STABILITY_DRAWS])
        diagnostics |= {"emulator_shift": shift, "emulator_distortion": distortion}
        findings = findings or _unstable(shift, distortion, evidence, len(checks))
    elif (error := _likelihood_error(panel, evidence, checks)) is not None:
        diagnostics["likelihood_error"] = error
        findings = findings or _inexact(error, len(evidence))
    return EmulatorVerdict(findings, diagnostics, not contradicted)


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


def _likelihood_error(panel: Panel, evidence: Evidence, checks: Integers) -> float | None:
    """The sd of real less emulated log-likelihood. Bounds and bare values have other tests."""
    errors = evidence.log_likelihood[checks] - panel.log_likelihood(evidence.scores[checks])
    is_outside = (
        evidence.targets.beyond_limits(evidence.residuals[checks]) * evidence.targets.has_limits
    )
    errors = np.nan_to_num(errors[~is_outside.any(axis=1)], neginf=-1e6)
    if evidence.targets.lacks_error.any() or len(errors) < 2:
        return None
    # A draw that is ruled out is no worse for being ruled out twice over.
    return float(np.clip(errors - np.median(errors), -tuning.RULED_OUT, tuning.RULED_OUT).std())


def _inexact(error: float, sets: int) -> list[Finding]:
    if error <= tuning.MOST_LIKELIHOOD_ERROR:
        return []
    text = (
        "There were too few runs for the emulator to be exact: at posterior draws, its "
        f"log-likelihood is off by {error:.1f} from that of real runs, and "
        f"{tuning.MOST_LIKELIHOOD_ERROR} is the limit. {more_simulations(sets * (1.5 + error / 4))}"
    )
    return [Finding("emulator_contradicted", text, "distrust")]


def _instability(panel: Panel, draws: Floats) -> tuple[float, float]:
    """How far the posterior would move under each design, had that learned from half of the runs.

    Both are root mean squares over those members, to first order. The shift is of the mean that
    moves most, in its sds. The distortion is the sd of the change in log density, for each
    parameter, and so shows changes of shape too.
    """
    whole = panel.log_likelihood(draws) - (
        panel.success.log_likelihood(draws) if panel.success else 0
    )
    changes = np.array(
        [each.log_likelihood(draws) for half in panel.halves for each in half.members]
    )
    changes -= whole
    changes = np.clip(
        changes - np.median(changes, axis=1)[:, None], -tuning.RULED_OUT, tuning.RULED_OUT
    )
    weights = np.concatenate([half.weights for half in panel.halves]) / len(panel.halves)
    standard = (draws - draws.mean(axis=0)) / (draws.std(axis=0) + 1e-300)
    shifts = changes @ standard / len(draws)
    distortion = np.sqrt(weights @ changes.var(axis=1) / max(draws.shape[1], 3))
    return float(np.sqrt(weights @ shifts**2).max()), float(distortion)


def _unstable(shift: float, distortion: float, evidence: Evidence, checks: int) -> list[Finding]:
    blind = min(tuning.BLIND_RUNS_PER_TARGET * len(evidence.targets), tuning.MOST_BLIND_RUNS)
    unseen = math.sqrt(blind / (evidence.succeeded.sum() - checks))
    seen = max(shift / tuning.MOST_SHIFT, distortion / tuning.MOST_DISTORTION)
    if (excess := math.hypot(seen, unseen)) <= 1:
        return []
    text = (
        "There were too few runs to be sure of the parameters' effects amid the model's noise: "
        f"emulators that learn from half of the runs move a posterior mean by {shift:.2f} sds, and "
        f"its log density by {distortion:.2f} for each parameter. "
    )
    needed = len(evidence) * min(1.5 * excess**3, 10)
    return [Finding("unstable", text + more_simulations(needed), "distrust")]
