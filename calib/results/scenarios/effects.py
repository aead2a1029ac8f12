"""What each scenario does, run against run, with its spread and its Monte-Carlo error."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from calib import weighted
from calib.inference.records import Floats, Integers
from calib.inputs.outcomes import read_outcomes
from calib.inputs.scenarios import REFERENCE
from calib.results import intervals
from calib.results.scenarios.discounting import discounted
from calib.results.scenarios.run_table import RunTable
from calib.results.scenarios.view import DEFAULT_INTERVAL, View
from calib.storage.records import StoredProjection
from targets import Label

HEADINGS = {
    "value": "value",
    "incidence": "per 100 person-years",
    "averted": "averted",
    "percent_averted": "% averted",
    "number_needed": "number needed",
    "years_needed": "years needed",
    "change": "change",
    "percent_change": "% change",
}
_ROUNDING = 1e-12
_UNPAIRED = ("value", "incidence")  # the measures that need nothing to compare with


class EffectSize(NamedTuple):
    estimate: float = math.nan  # the weighted mean, or a ratio of two
    mc_error: float = math.nan  # its standard error, from having only so many runs
    low: float = math.nan  # with `high`, the interval of single runs
    q25: float = math.nan
    q50: float = math.nan
    q75: float = math.nan
    high: float = math.nan


class Effect(NamedTuple):
    scenario: str
    label: Label
    measure: str
    numbers: EffectSize
    verdict: str  # of a difference between scenarios: clear, noise or none. Otherwise empty
    runs: int  # the draws that it rests on
    undefined: int  # those left out because their runs finished, but gave no number


class Sample(NamedTuple):
    """Runs that share a group share a burn-in, and so count as one towards the error."""

    weights: Floats
    groups: Integers
    interval: float = DEFAULT_INTERVAL

    def where(self, kept: np.ndarray) -> "Sample":
        return Sample(
            self.weights[kept] / self.weights[kept].sum(), self.groups[kept], self.interval
        )

    @property
    def effective_number(self) -> float:
        return float(1 / (np.bincount(self.groups, self.weights) ** 2).sum())

    def ratio(self, top: Floats, bottom: Floats | None = None) -> EffectSize:
        """The ratio of means, with the delta method's error; without `bottom`, the mean."""
        bottom = np.ones(len(top)) if bottom is None else bottom
        estimate, errors = self.ratio_and_errors(top, bottom)
        if math.isnan(estimate):
            return EffectSize()
        error = math.sqrt(errors @ errors)
        error *= error > _ROUNDING * abs(estimate)
        defined = np.isfinite(top) & np.isfinite(bottom) & (bottom != 0)
        return EffectSize(
            estimate, error, *self.where(defined).spread(top[defined] / bottom[defined])
        )

    def ratio_and_errors(self, top: Floats, bottom: Floats) -> tuple[float, Floats]:
        """With each group's part in the error. Their squares add up to the ratio's variance."""
        kept, count = np.isfinite(top) & np.isfinite(bottom), int(self.groups.max()) + 1
        sample, top, bottom = self.where(kept), top[kept], bottom[kept]
        if not (whole := sample.weights @ bottom):
            return math.nan, np.full(count, math.nan)
        estimate, number = float(sample.weights @ top / whole), sample.effective_number
        sums = np.bincount(sample.groups, sample.weights * (top - estimate * bottom) / whole, count)
        correction = math.sqrt(number / (number - 1)) if number > 1.001 else math.nan
        return estimate, correction * sums.astype(float)

    def spread(self, values: Floats) -> list[float]:
        low, high = intervals.ends(self.interval)
        points = weighted.quantiles(values, self.weights, (low, 0.25, 0.5, 0.75, high))
        return [value + 0.0 for value in points.tolist()]

    def verdict(self, differences: Floats, size: Floats) -> str:
        """Clear if the mean difference passes a two-sided t test at 5%."""
        kept = np.isfinite(differences)
        if not kept.any():
            return ""
        if (np.abs(differences[kept]) <= _ROUNDING * np.abs(size[kept])).all():
            return "none"
        mean, errors = self.ratio_and_errors(differences, np.ones(len(differences)))
        reach = stdtrit(self.where(kept).effective_number - 1, 0.975) * math.sqrt(errors @ errors)
        return "clear" if abs(mean) > reach else "noise"


class Comparison:
    """Every scenario against one of them, draw by draw."""

    def __init__(self, stored: StoredProjection, view: View | None = None) -> None:
        self.plan = plan = stored.plan
        self.outputs = stored.outputs
        self.outcomes = outcomes = read_outcomes(plan.declared)
        self.events, self.show, self.totals = outcomes.events, outcomes.show, outcomes.totals or ()
        self.view = view = view or View()
        view.check(plan.runs, self.totals)
        self.others = [scenario for scenario in plan.runs if scenario != view.against]
        self.table = self.undiscounted = RunTable(stored, self.totals)
        if view.discount:
            self.table = discounted(self.table, self.totals, view.discount, plan.years)
        self.labels, self.values = self.table.labels, self.table.values
        # The closest replicate is the one start by design, so its runs are independent.
        shared = range(len(plan.origins)) if plan.closest else plan.origins
        groups = np.unique(list(shared), return_inverse=True)[1]
        self.sample = Sample(np.array(plan.weights) / sum(plan.weights), groups, view.interval)

    def headlines(self) -> list[Label]:
        """A label for each output and stratum, with those to show first."""
        order = {name: position for position, name in enumerate(self.show)}
        return sorted(self.table.headlines(), key=lambda x: order.get(x.name, len(order)))

    def discount_of(self, label: Label) -> float:
        return self.view.discount if label.name in self.totals else 0.0

    def changes_nothing(self, scenario: str) -> bool:
        """Whether some runs can be compared, and no output differs in any of them."""
        table, against = self.table, self.view.against
        both = table.finished[scenario] & table.finished[against]
        own, baseline = table.of(scenario)[both], table.of(against)[both]
        return bool(both.any()) and np.allclose(own, baseline, _ROUNDING, 0, equal_nan=True)

    def cause_removed(self, scenario: str, label: Label) -> bool:
        """Whether the scenario does that from the start, and nothing else, to an event."""
        event, scenarios = self.events.get(label.name), self.plan.scenarios
        if event is None or self.view.against != REFERENCE or self.view.discount:
            return False
        changes = [(at, values) for at, values in scenarios[scenario] if values]
        return changes == [(0, event.without_cause)] and not any(v for _, v in scenarios[REFERENCE])

    def in_each_draw(self, scenario: str, label: Label) -> list[tuple[str, Floats]]:
        """The measures of an effect, the main one first, with their value in each pair of runs."""
        own, baseline = self.values(scenario, label), self.values(self.view.against, label)
        if label.name not in self.events:
            return [("change", own - baseline)]
        percent = 100 * (baseline - own) / np.where(baseline, baseline, math.nan)
        found = [("percent_averted", percent), ("averted", baseline - own)]
        return found if self.events[label.name].percent else found[1:]

    def effects(self, labels: Iterable[Label] | None = None) -> list[Effect]:
        found, finished, against = [], self.table.finished, self.view.against
        for scenario, label in product(
            [against, *self.others], self.labels if labels is None else labels
        ):
            for measure, numbers, verdict, used in self._measures(scenario, label):
                runs = int(np.isfinite(used).sum())
                paired = finished[scenario if measure in _UNPAIRED else against]
                undefined = int((finished[scenario] & paired).sum()) - runs
                found.append(Effect(scenario, label, measure, numbers, verdict, runs, undefined))
        return found

    def _measures(
        self, scenario: str, label: Label
    ) -> Iterator[tuple[str, EffectSize, str, Floats]]:
        """Each with an array that is finite in the draws that it uses."""
        own, reference = self.values(scenario, label), self.values(self.view.against, label)
        ratio, event, change = self.sample.ratio, self.events.get(label.name), own - reference
        verdict = self.sample.verdict(change, reference)
        yield "value", ratio(own), "", own
        if event is None:
            yield "change", ratio(change), verdict, change
            yield "percent_change", ratio(100 * change, np.abs(reference)), verdict, change
            return
        averted = reference - own
        if event.person_years and not self.view.discount:
            person_years = self.values(scenario, self.table.alongside(label, event.person_years))
            yield "incidence", ratio(100 * own, person_years), "", own + person_years
        yield "averted", ratio(averted), verdict, averted
        if event.percent:
            yield "percent_averted", ratio(100 * averted, reference), verdict, averted
        if self.cause_removed(scenario, label):
            yield "percent_attributable", ratio(100 * averted, reference), verdict, averted
            return
        efforts = {"number_needed": event.effort}
        if self._changes_any(scenario, event.treated_by):
            efforts["years_needed"] = event.treated_years
        for measure, name in efforts.items():
            if not name:
                continue
            effort = self.table.alongside(label, name)
            usual = self.values(self.view.against, effort)
            extra = self.values(scenario, effort) - usual
            needed = self._number_needed(extra, usual, averted, reference)
            yield measure, needed, verdict, extra + averted

    def _changes_any(self, scenario: str, parameters: Sequence[str]) -> bool:
        """Whether the scenario sets them otherwise than that which it is compared with."""
        own, baseline = (
            {(at, p): values[p] for at, values in changes for p in parameters if p in values}
            for changes in (self.plan.scenarios[scenario], self.plan.scenarios[self.view.against])
        )
        return own != baseline

    def _number_needed(
        self, extra: Floats, usual: Floats, averted: Floats, reference: Floats
    ) -> EffectSize:
        """Undefined unless more is clearly done and some are clearly averted."""
        sample = self.sample
        for gain, size in ((extra, usual), (averted, reference)):
            if sample.verdict(gain, size) != "clear" or sample.ratio(gain).estimate < 0:
                return EffectSize()
        kept = np.isfinite(extra + averted)
        # In a run that averts nothing, no effort would have been enough.
        each = np.divide(extra, averted, out=np.full(len(extra), np.inf), where=averted > 0)
        spread = sample.where(kept).spread(np.maximum(each[kept], 0))
        return EffectSize(*sample.ratio(extra, averted)[:2], *spread)
