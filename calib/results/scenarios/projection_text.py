"""A projection's sentences and tables, for the terminal and the report."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from calib import wording
from calib.inference.records import Finding
from calib.inputs.scenarios import REFERENCE
from calib.results import intervals
from calib.results.posterior import text
from calib.results.posterior.statements import Table
from calib.results.scenarios import drivers_text
from calib.results.scenarios.drivers import Drivers
from calib.results.scenarios.effects import HEADINGS, Comparison, Effect
from calib.results.scenarios.view import View
from calib.storage.records import cell_name
from targets import Label

MOST_TABLES = 12
_REMARKS = {"noise": "noise", "none": "same"}

Outcome = dict[str, dict[str, Effect]]  # by scenario and measure


def page(
    title: str, comparison: Comparison, found: Sequence[Drivers], findings: Sequence[Finding]
) -> str:
    outcomes = main_outcomes(comparison)
    blocks = [text.paragraphs(title, basis(comparison)), text.table_text(changes(comparison))]
    for label, outcome in outcomes.items():
        # In two halves, to fit a terminal.
        halves = (
            ("value", "incidence", "number_needed"),
            ("averted", "percent_averted", "years_needed"),
        )
        parts = halves if label.name in comparison.events else (tuple(HEADINGS),)
        blocks.append(text.paragraphs(str(label)))
        blocks += [text.table_text(table(comparison, label, outcome, part)) for part in parts]
    blocks.append(text.paragraphs(key(comparison.view), others(comparison, len(outcomes))))
    for heading, overview in drivers_text.overviews(found, most_named=1).items():
        blocks += [text.paragraphs(heading), text.table_text(overview)]
    blocks.append(
        text.paragraphs(drivers_text.KEY * bool(found), drivers_text.why_none(comparison))
    )
    blocks += map(text.paragraphs, attributions(comparison, outcomes, found))
    blocks.append(warnings("projection", findings))
    return "\n\n".join(filter(None, blocks))


def key(view: View) -> str:
    return (
        "Each figure is a mean ± its Monte-Carlo error, which more draws would shrink; in brackets "
        f'is the middle {intervals.percent(view.interval)} of runs, which they would not. "Noise" '
        f"marks a difference from {view.baseline} that cannot be told from Monte-Carlo error at "
        "the 5% level. Of scenarios with no real effect, one in twenty escapes the mark."
    )


def changes(comparison: Comparison) -> Table:
    """Each change beside the value that it replaces."""
    plan, rows = comparison.plan, []
    is_timed = any(at for each in plan.scenarios.values() for at, _ in each)
    for scenario, each in plan.scenarios.items():
        for at, name, cell in ((at, *pair) for at, cells in each for pair in cells.items()):
            comes_to = _over_draws(comparison, plan.adjusted.get(cell_name(name, cell)))
            own = _over_draws(comparison, plan.own.get(name))
            rows.append([scenario, wording.given(at) * is_timed, name, str(cell), comes_to, own])
    headings = ["scenario", "from year", "parameter", "set to", "comes to", "in place of"]
    level = intervals.percent(comparison.view.interval)
    remark = f"A value that differs between draws is given as its mean and middle {level}."
    whole = Table(headings, rows, remark * any(row[4] or "(" in row[5] for row in rows))
    return whole.without_empty_columns() if rows else whole


def _over_draws(comparison: Comparison, values: list[Any] | None) -> str:
    if not values or values[0] is None:
        return ""
    if not all(type(value) in (int, float) for value in values):
        return wording.listing(list(dict.fromkeys(map(str, values))), 3)
    if min(values) == max(values):
        return wording.given(values[0])
    spread = comparison.sample.ratio(np.array(values, float))
    return f"{wording.number(spread.estimate)} ({wording.span(spread.low, spread.high)})"


def warnings(subject: str, findings: Sequence[Finding]) -> str:
    distrusted = any(finding.level == "distrust" for finding in findings)
    heading = f"Warnings. This {subject} cannot be trusted." if distrusted else "Warnings"
    return text.bullets(heading, [finding.text for finding in findings])


def basis(comparison: Comparison) -> str:
    plan, view = comparison.plan, comparison.view
    if plan.closest:
        starts = (
            f"{wording.count(plan.draws, 'seed')}, from the closest of {plan.closest:,} burn-ins"
        )
    else:
        shared = ", since some share a burn-in" * (len(set(plan.origins)) < len(plan.origins))
        starts = (
            f"{wording.count(plan.draws, 'posterior draw')} "
            f"(effective number {comparison.sample.effective_number:,.0f}{shared})"
        )
    if plan.restarts:
        how = (
            f"goes on for {plan.years:g} years from the same saved state and seed as the reference"
        )
    else:
        how = "is run whole with the reference's seed, so its values hold from the model's start"
    return (
        f"{wording.count(len(plan.runs) - 1, 'scenario')} at {starts}. Each {how}."
        + f" All are compared with {view.baseline}, draw by draw." * (view.against != REFERENCE)
        + f" Totals are discounted at {intervals.percent(view.discount)} a year, after the first "
        "year that the runs cover." * bool(view.discount)
    )


def main_labels(comparison: Comparison) -> list[Label]:
    """Those that the model would show, or failing that any; of a series, its headline."""
    labels = comparison.headlines()
    return ([label for label in labels if label.name in comparison.show] or labels)[:MOST_TABLES]


def main_outcomes(comparison: Comparison) -> dict[Label, Outcome]:
    outcomes: dict[Label, Outcome] = {label: defaultdict(dict) for label in main_labels(comparison)}
    for effect in comparison.effects(outcomes):
        outcomes[effect.label][effect.scenario][effect.measure] = effect
    return outcomes


def undefined_outputs(comparison: Comparison) -> str:
    """Empty if every run that finished gave every number."""
    table, scenarios = comparison.table, comparison.plan.runs
    undefined = np.vstack([table.undefined(scenario) for scenario in scenarios])
    columns = defaultdict(list)
    for column in np.flatnonzero(undefined.any(axis=0)):
        columns[comparison.labels[column].name].append(column)
    if not columns:
        return ""
    counts = []
    for name, own in columns.items():
        whole = len(own) == sum(label.name == name for label in comparison.labels)
        what = name if whole else f"part of {name}" if own[1:] else comparison.labels[own[0]]
        counts.append(f"{what} in {undefined[:, own].any(axis=1).sum():,}")
    finished = sum(table.finished[scenario].sum() for scenario in scenarios)
    return (
        f"Of {wording.count(finished, 'run')}, some left an output undefined (NaN, infinite or "
        f"absent): {wording.listing(counts)}. Each figure is a mean over only those draws in "
        "which it is defined, and these may not be typical."
    )


def others(comparison: Comparison, shown: int) -> str:
    left = len(comparison.labels) - shown
    return f"Exports and JSON also hold {wording.count(left, 'more output')}." if left else ""


def table(
    comparison: Comparison, label: Label, outcome: Outcome, measures: Sequence[str] = (*HEADINGS,)
) -> Table:
    compares = not {"averted", "change"}.isdisjoint(measures)
    rows = []
    for scenario, effects in outcome.items():
        if scenario == comparison.view.against:
            effects = {measure: e for measure, e in effects.items() if not e.verdict}
        cells = [_cell(effects[measure]) if measure in effects else "" for measure in measures]
        verdict = max((effect.verdict for effect in effects.values()), default="")
        if any(cells):
            remark = _REMARKS.get(verdict, "") if compares else ""
            shown = [effects[measure] for measure in measures if measure in effects]
            rows.append([scenario, *cells, _undefined(shown), remark])
    event, note = comparison.events.get(label.name), ""
    given = {measure for effects in outcome.values() for measure in effects} & set(measures)
    if event and "number_needed" in given:
        note = (
            f"Number needed: extra {event.effort} for each one averted. It is given only where "
            "both are clearly above zero; inf stands for runs that averted none."
        )
    if event and "years_needed" in given:
        note = f"{note} Years needed: extra {event.treated_years} for each one averted.".strip()
    headings = ["scenario", *(HEADINGS[measure] for measure in measures), "undefined in", ""]
    whole = Table(headings, rows, note)
    return whole.without_empty_columns() if rows else whole


def attributions(
    comparison: Comparison, outcomes: dict[Label, Outcome], found: Sequence[Drivers]
) -> Iterator[str]:
    effects = (e for rows in outcomes.values() for row in rows.values() for e in row.values())
    for effect in (each for each in effects if each.measure == "percent_attributable"):
        yield (
            f"Share of {effect.label} attributable to {comparison.events[effect.label.name].cause}"
            f', in percent: {_cell(effect)}. This is the percent averted by "{effect.scenario}".'
            + " It cannot be told from noise."
            * (effect.verdict == "noise")
        )
        its = (each for each in found if each[:2] == effect[:2])
        for each in its:
            yield from drivers_text.of_attribution(comparison, each)


def _undefined(effects: Sequence[Effect]) -> str:
    """The most draws that any figure in a row leaves out."""
    worst = max([e for e in effects if e.runs] or effects, key=lambda effect: effect.undefined)
    return left_out(worst)


def left_out(effect: Effect) -> str:
    return f"{effect.undefined} of {effect.undefined + effect.runs}" if effect.undefined else ""


def _cell(effect: Effect) -> str:
    numbers = effect.numbers
    if math.isnan(numbers.estimate):
        return wording.MISSING
    if effect.verdict == "none":
        return "0"
    error = "?" if math.isnan(numbers.mc_error) else wording.given(float(f"{numbers.mc_error:.2g}"))
    low, high = (float(f"{end:.9g}") for end in (numbers.low, numbers.high))  # less rounding error
    estimate = wording.number(numbers.estimate, (high - low) / 4)
    return f"{estimate} ± {error} ({wording.span(low, high)})"
