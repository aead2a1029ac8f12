"""What each scenario does, run against run, with its spread and its Monte-Carlo error."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from calib.inference.records import Floats, Integers
from calib.inputs.outcomes import Event, read_outcomes
from calib.inputs.scenarios import REFERENCE
from calib.results import weighted
from calib.storage.records import StoredProjection
from targets import Label

_SHARES = (0.025, 0.25, 0.5, 0.75, 0.975)
_ROUNDING = 1e-12


class Estimate(NamedTuple):
    estimate: float = math.nan  # the weighted mean, or a ratio of two
    mc_error: float = math.nan  # its standard error, from having only so many runs
    low: float = math.nan  # with `high`, the middle 95% of runs
    q25: float = math.nan
    q50: float = math.nan
    q75: float = math.nan
    high: float = math.nan


class Effect(NamedTuple):
    scenario: str
    label: Label
    measure: str
    numbers: Estimate
    verdict: str  # of a difference from the reference: clear, noise or none. Otherwise empty
    runs: int


class Sample(NamedTuple):
    """Runs that share a group share a burn-in, and so count as one towards the error."""

    weights: Floats
    groups: Integers

    def where(self, kept: np.ndarray) -> "Sample":
        return Sample(self.weights[kept] / self.weights[kept].sum(), self.groups[kept])

    @property
    def effective_number(self) -> float:
        return float(1 / (np.bincount(self.groups, self.weights) ** 2).sum())

    def ratio(self, top: Floats, bottom: Floats | None = None) -> Estimate:
        """The ratio of means, with the delta method's error; without `bottom`, the mean."""
        bottom = np.ones(len(top)) if bottom is None else bottom
        kept = np.isfinite(top) & np.isfinite(bottom)
        sample, top, bottom = self.where(kept), top[kept], bottom[kept]
        if not (whole := sample.weights @ bottom):
            return Estimate()
        estimate, number = float(sample.weights @ top / whole), sample.effective_number
        sums = np.bincount(sample.groups, sample.weights * (top - estimate * bottom) / whole)
        error = math.sqrt(sums @ sums * number / (number - 1)) if number > 1.001 else math.nan
        error *= error > _ROUNDING * abs(estimate)
        defined = bottom != 0
        return Estimate(
            estimate, error, *sample.where(defined).spread(top[defined] / bottom[defined])
        )

    def spread(self, values: Floats) -> list[float]:
        return [value + 0.0 for value in weighted.quantiles(values, self.weights, _SHARES).tolist()]

    def verdict(self, differences: Floats, size: Floats) -> str:
        """Clear if the mean difference passes a two-sided t test at 5%."""
        kept = np.isfinite(differences)
        if not kept.any():
            return ""
        if (np.abs(differences[kept]) <= _ROUNDING * np.abs(size[kept])).all():
            return "none"
        mean, degrees = self.ratio(differences), self.where(kept).effective_number - 1
        return "clear" if abs(mean.estimate) > stdtrit(degrees, 0.975) * mean.mc_error else "noise"


class Comparison:
    def __init__(self, stored: StoredProjection) -> None:
        self.plan = plan = stored.plan
        self.events = read_outcomes(plan.declared).events
        self._outputs = stored.outputs
        # The closest replicate is the one start by design, so its runs are independent.
        shared = range(len(plan.origins)) if plan.closest else plan.origins
        groups = np.unique(list(shared), return_inverse=True)[1]
        self.sample = Sample(np.array(plan.weights) / sum(plan.weights), groups)
        given = dict.fromkeys(
            label for keys in plan.runs.values() for k in keys for label in self._outputs.get(k, ())
        )
        self.labels = [Label(*label) for label in given]

    def values(self, scenario: str, label: Label) -> Floats:
        runs = (self._outputs.get(key, {}) for key in self.plan.runs[scenario])
        values = np.array([outputs.get(label, math.nan) for outputs in runs])
        return np.where(np.isfinite(values), values, math.nan)

    def cause_removed(self, scenario: str, event: Event) -> bool:
        """Whether the scenario does that from the start, and nothing else."""
        changes = [(at, values) for at, values in self.plan.scenarios[scenario] if values]
        reference_changes = any(values for _, values in self.plan.scenarios[REFERENCE])
        return changes == [(0, event.without_cause)] and not reference_changes

    def effects(self) -> list[Effect]:
        found = []
        for scenario in self.plan.runs:
            for label in self.labels:
                own, reference = self.values(scenario, label), self.values(REFERENCE, label)
                runs = int(np.isfinite(own).sum())
                found += [
                    Effect(scenario, label, measure, numbers, verdict, runs)
                    for measure, numbers, verdict in self._measures(scenario, label, own, reference)
                ]
        return found

    def _measures(
        self, scenario: str, label: Label, own: Floats, reference: Floats
    ) -> Iterator[tuple[str, Estimate, str]]:
        ratio, event = self.sample.ratio, self.events.get(label.name)
        verdict = self.sample.verdict(own - reference, reference)
        yield "value", ratio(own), ""
        if event is None:
            yield "change", ratio(own - reference), verdict
            yield "percent_change", ratio(100 * (own - reference), np.abs(reference)), verdict
            return
        averted = reference - own
        if event.person_years:
            person_years = self.values(scenario, label._replace(name=event.person_years))
            yield "incidence", ratio(100 * own, person_years), ""
        yield "averted", ratio(averted), verdict
        if event.percent:
            yield "percent_averted", ratio(100 * averted, reference), verdict
        if self.cause_removed(scenario, event):
            yield "percent_attributable", ratio(100 * averted, reference), verdict
        elif event.effort:
            effort = label._replace(name=event.effort)
            usual = self.values(REFERENCE, effort)
            extra = self.values(scenario, effort) - usual
            yield "number_needed", self._number_needed(extra, usual, averted, reference), verdict

    def _number_needed(
        self, extra: Floats, usual: Floats, averted: Floats, reference: Floats
    ) -> Estimate:
        """Undefined unless more is clearly done and some are clearly averted."""
        sample = self.sample
        for gain, size in ((extra, usual), (averted, reference)):
            if sample.verdict(gain, size) != "clear" or sample.ratio(gain).estimate < 0:
                return Estimate()
        kept = np.isfinite(extra + averted)
        # In a run that averts nothing, no effort would have been enough.
        each = np.divide(extra, averted, out=np.full(len(extra), np.inf), where=averted > 0)
        spread = sample.where(kept).spread(np.maximum(each[kept], 0))
        return Estimate(*sample.ratio(extra, averted)[:2], *spread)
