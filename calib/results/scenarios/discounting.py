"""Totals at their present value, from their parts year by year."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from calib.errors import InputError
from calib.inputs.outcomes import YEARLY
from calib.results.scenarios.run_table import RunTable
from targets import Label


def discounted(
    table: RunTable, totals: Collection[str], rate: float, years: float | None
) -> RunTable:
    """The first year counts in full. A total that is not known by year is left out."""
    series = defaultdict(list)
    for label in table.labels:
        if isinstance(label.time, int | float):
            series[label.name].append(label)
    factors: dict[Label, float] = {}
    for labels in series.values():
        if in_years(labels, years):
            times = np.array([label.time for label in labels])
            passed = np.floor(times - times.min() + 1e-9)
            factors |= dict(zip(labels, (1 + rate) ** -passed, strict=True))
    sums: dict[Label, dict[Label, float]] = {}
    for label in table.labels:
        if label.name not in totals:
            sums[label] = {label: 1.0}
        elif (parts := _parts(table, label, series)) and all(part in factors for part in parts):
            sums[label] = {part: factors[part] for part in parts}
    if not any(label.name in totals for label in sums):
        raise InputError(
            "No total can be discounted, since the runs give none by year. The model must return "
            f"a total as a Series by year, or beside it one named {YEARLY}NAME that adds up to it. "
            "For a bundled model, run calib project again."
        )
    return table.of_sums(sums)


def in_years(series: Sequence[Label], years: float | None) -> bool:
    """Labels do not say their unit, but days or months would not span the projection's `years`."""
    times = [label.time for label in series if isinstance(label.time, int | float)]
    if len(times) < len(series):
        return False
    if series[0].name.startswith(YEARLY):
        return True
    if years is None:
        return min(times) > 1800 and max(times) < 2400
    return years - 1.000001 <= max(times) - min(times) <= years + 0.000001


def _parts(table: RunTable, total: Label, series: dict[str, list[Label]]) -> list[Label]:
    if total.time is not None:
        return table.sums.get(total, [total])
    finer = [x for x in series.get(YEARLY + total.name, ()) if set(x.strata) >= set(total.strata)]
    parts = [label for label in finer if label.strata == total.strata] or finer
    for scenario in table.finished if parts else ():
        added = sum(table.values(scenario, part) for part in parts)
        if not np.allclose(added, table.values(scenario, total), 1e-6, 0, equal_nan=True):
            return []
    return parts
