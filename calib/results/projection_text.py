"""A projection's sentences and tables, for the terminal and the report."""

import math
from collections import defaultdict
from collections.abc import Sequence

from calib.inference.records import Finding
from calib.inputs.scenarios import REFERENCE
from calib.results import text, wording
from calib.results.effects import Comparison, Effect
from calib.results.statements import Table
from targets import Label

MOST_TABLES = 12
KEY = (
    "Each figure is a mean ± its Monte-Carlo error, which more draws would shrink; in brackets is "
    'the middle 95% of runs, which they would not. "Noise" marks a difference from the reference '
    "that cannot be told from Monte-Carlo error at the 5% level. Of scenarios with no real "
    "effect, one in twenty escapes the mark."
)
_HEADINGS = {
    "value": "value",
    "incidence": "per 100 person-years",
    "averted": "averted",
    "percent_averted": "% averted",
    "number_needed": "number needed",
    "change": "change",
    "percent_change": "% change",
}
_REMARKS = {"noise": "noise", "none": "same"}

Outcome = dict[str, dict[str, Effect]]  # by scenario and measure


def page(
    title: str, comparison: Comparison, effects: Sequence[Effect], findings: Sequence[Finding]
) -> str:
    outcomes = main_outcomes(comparison, effects)
    blocks = [text.paragraphs(title, basis(comparison))]
    for label, outcome in outcomes.items():
        # In two halves, to fit a terminal.
        halves = (("value", "incidence", "number_needed"), ("averted", "percent_averted"))
        parts = halves if label.name in comparison.events else (tuple(_HEADINGS),)
        blocks.append(text.paragraphs(str(label)))
        blocks += [text.table_text(table(comparison, label, outcome, part)) for part in parts]
    blocks.append(text.paragraphs(*attributions(comparison, effects)))
    blocks.append(text.paragraphs(KEY, others(comparison, len(outcomes))))
    distrusted = any(finding.level == "distrust" for finding in findings)
    heading = "Warnings. This projection cannot be trusted." if distrusted else "Warnings"
    blocks.append(text.bullets(heading, [finding.text for finding in findings]))
    return "\n\n".join(filter(None, blocks))


def basis(comparison: Comparison) -> str:
    plan = comparison.plan
    if plan.closest:
        starts = (
            f"{wording.count(plan.draws, 'seed')}, from the closest of {plan.closest:,} burn-ins"
        )
    else:
        starts = (
            f"{wording.count(plan.draws, 'posterior draw')} "
            f"(effective number {comparison.sample.effective_number:,.0f})"
        )
    if plan.restarts:
        how = (
            f"goes on for {plan.years:g} years from the same saved state and seed as the reference"
        )
    else:
        how = "is run whole with the reference's seed, so its values hold from the model's start"
    return f"{wording.count(len(plan.runs) - 1, 'scenario')} at {starts}. Each {how}."


def main_outcomes(comparison: Comparison, effects: Sequence[Effect]) -> dict[Label, Outcome]:
    """The declared events; failing those, single numbers and the last value of each series."""
    events = list(comparison.events)
    labels = [label for label in comparison.labels if label.name in events]
    labels.sort(key=lambda label: events.index(label.name))
    labels = labels or list({(x.name, x.strata): x for x in comparison.labels}.values())
    outcomes: dict[Label, Outcome] = {label: defaultdict(dict) for label in labels[:MOST_TABLES]}
    for effect in effects:
        if effect.label in outcomes:
            outcomes[effect.label][effect.scenario][effect.measure] = effect
    return outcomes


def others(comparison: Comparison, shown: int) -> str:
    left = len(comparison.labels) - shown
    return f"Exports and JSON also hold {wording.count(left, 'more output')}." if left else ""


def table(
    comparison: Comparison, label: Label, outcome: Outcome, measures: Sequence[str] = (*_HEADINGS,)
) -> Table:
    compares = not {"averted", "change"}.isdisjoint(measures)
    rows = []
    for scenario, effects in outcome.items():
        if scenario == REFERENCE:
            effects = {measure: e for measure, e in effects.items() if not e.verdict}
        cells = [_cell(effects[measure]) if measure in effects else "" for measure in measures]
        verdict = max((effect.verdict for effect in effects.values()), default="")
        if any(cells):
            rows.append([scenario, *cells, _REMARKS.get(verdict, "") if compares else ""])
    event, key = comparison.events.get(label.name), ""
    if event and event.effort and "number_needed" in measures:
        key = (
            f"Number needed: extra {event.effort} for each one averted. It is given only where "
            "both are clearly above zero; inf stands for runs that averted none."
        )
    headings = ["scenario", *(_HEADINGS[measure] for measure in measures), ""]
    whole = Table(headings, rows, key)
    return whole.without_empty_columns() if rows else whole


def attributions(comparison: Comparison, effects: Sequence[Effect]) -> list[str]:
    return [
        f"Share of {effect.label} attributable to {comparison.events[effect.label.name].cause}, "
        f'in percent: {_cell(effect)}. This is the percent averted by "{effect.scenario}".'
        + (" It cannot be told from noise." if effect.verdict == "noise" else "")
        for effect in effects
        if effect.measure == "percent_attributable"
    ]


def _cell(effect: Effect) -> str:
    numbers = effect.numbers
    if math.isnan(numbers.estimate):
        return wording.MISSING
    if effect.verdict == "none":
        return "0"
    error = "?" if math.isnan(numbers.mc_error) else wording.given(float(f"{numbers.mc_error:.2g}"))
    low, high = (float(f"{end:.9g}") for end in (numbers.low, numbers.high))  # less rounding error
    return f"{wording.number(numbers.estimate)} ± {error} ({wording.span(low, high)})"
