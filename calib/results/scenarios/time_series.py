"""Outputs over time: from the burn-ins, with their targets, into every scenario."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from calib import weighted
from calib.inference.records import Floats
from calib.inputs.outcomes import YEARLY
from calib.inputs.scenarios import REFERENCE
from calib.results import intervals
from calib.results.scenarios.discounting import in_years
from calib.results.scenarios.effects import Comparison
from calib.storage.records import Mark
from targets import Label
from targets.label import Time

MOST_SERIES = 6


class Band(NamedTuple):
    times: list[Time]
    mean: Floats
    low: Floats
    high: Floats


class TimeSeries(NamedTuple):
    label: Label  # without a time
    axis: str
    in_years: bool
    past: Band  # with no times, if there is none to show
    futures: dict[str, Band]  # by scenario
    marks: list[Mark]


def over_time(comparison: Comparison) -> list[TimeSeries]:
    """Those that the model declares; or else of what it shows, then of the targets, then any."""
    plan, outcomes, table = comparison.plan, comparison.outcomes, comparison.undiscounted
    series = _by_series(label for label in table.labels if label not in table.sums)
    shown = [*outcomes.series] or [p + name for name in outcomes.show for p in ("", YEARLY)]
    chosen = [label for name in shown for label in series if label.name == name]
    if not outcomes.series:
        marked = {mark.series for mark in plan.marks}
        chosen += [label for label in series if str(label) in marked and label not in chosen]
    pasts = [_joined(comparison, keys) for keys in plan.past]
    earlier = _by_series(Label(*label) for past in pasts[:1] for label in past)
    found = []
    for label in (chosen or list(series))[:MOST_SERIES]:
        before, after = earlier.get(label, []), series[label]
        marks = [mark for mark in plan.marks if mark.series == str(label)]
        if before and not _same_clock(comparison, before, after, pasts):
            before, marks = [], []
        before = [each for each in before if each not in after]
        past = _band(comparison, before, [[p.get(x, np.nan) for p in pasts] for x in before])
        futures = {
            scenario: _band(comparison, after, [table.values(scenario, x) for x in after])
            for scenario in plan.runs
        }
        axis = outcomes.series.get(label.name, "")
        found.append(TimeSeries(label, axis, in_years(after, plan.years), past, futures, marks))
    return [each for each in found if len(each.past.times + each.futures[REFERENCE].times) > 1]


def _by_series(labels: Iterable[Label]) -> dict[Label, list[Label]]:
    """In order of time. Times given as text keep the model's own order."""
    series = defaultdict(list)
    for label in labels:
        if label.time is not None:
            series[label._replace(time=None)].append(label)
    for each in series.values():
        each.sort(key=lambda label: label.time if isinstance(label.time, int | float) else 0)
    return series


def _joined(comparison: Comparison, keys: list[str]) -> dict[tuple, float]:
    """One draw's burn-ins. Where two stages each hold part of a year, a total is added up."""
    joined: dict[tuple, float] = {}
    for key in keys:
        for label, value in comparison.outputs.get(key, {}).items():
            joined[label] = value + (joined.get(label, 0) if label[0] in comparison.totals else 0)
    return joined


def _same_clock(
    comparison: Comparison, before: list[Label], after: list[Label], pasts: list[dict]
) -> bool:
    """Not if the model counts each stretch's times afresh, which would misplace the targets."""
    return all(
        np.isin(
            comparison.undiscounted.values(REFERENCE, x), [p.get(x, np.nan) for p in pasts]
        ).any()
        for x in set(before[:-1] or before).intersection(after)
    )


def _band(comparison: Comparison, labels: list[Label], values: Iterable) -> Band:
    """`values` holds each label's draws."""
    rows = np.full((len(labels), 3), np.nan)
    for row, draws in zip(rows, map(np.asarray, values), strict=True):
        if (kept := np.isfinite(draws)).any():
            weights, shares = comparison.sample.where(kept).weights, comparison.view.interval
            ends = weighted.quantiles(draws[kept], weights, intervals.ends(shares))
            row[:] = weights @ draws[kept], *ends
    return Band([label.time for label in labels], *rows.T)
