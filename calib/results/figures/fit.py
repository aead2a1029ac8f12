"""Targets against real runs: one at a time, or as series over time."""

import math
import warnings
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from calib import wording
from calib.errors import InputError
from calib.inference.records import Floats
from calib.inputs.matching import match
from calib.results.figures import panel
from calib.results.figures.panel import Panel
from calib.results.posterior import statements
from calib.results.posterior.agreement import Agreement
from calib.results.posterior.analysis import Analysis
from calib.results.posterior.sets import HUGE, ordinary
from calib.shown_targets import drawn_range, is_one_sided, shown_value
from targets import Label, Target
from targets.label import Time


def by_series(targets: Sequence[Target]) -> list[list[int]]:
    """The positions of targets that differ only in their time. One for a period stands alone."""
    groups: dict[Label | int, list[int]] = defaultdict(list)
    for position, target in enumerate(targets):
        is_alone = target.time is None or target.pool
        groups[position if is_alone else target.label._replace(time=None)].append(position)
    return list(groups.values())


def target_panels(analysis: Analysis) -> list[Panel]:
    """Targets that are part of no series, the held-out ones last."""
    outputs, rows = analysis.posterior_sets.target_outputs, analysis.agreements
    single = [m[0] for m in by_series(analysis.targets) if len(m) == 1]
    return [
        Panel(
            str(rows[i].target.label),
            _joined(statements.remark(rows[i]), _gap(rows[i]), rows[i].target.unit),
            partial(_draw_target, target=rows[i].target, outputs=outputs[:, i]),
            (3.0, 1.0),
        )
        for i in sorted(single, key=lambda i: rows[i].held_out)
    ]


def series_panels(analysis: Analysis) -> list[Panel]:
    panels = []
    for members in by_series(analysis.targets):
        if len(members) > 1:
            rows = [analysis.agreements[i] for i in members]
            held_out, missed = sum(row.held_out for row in rows), sum(row.missed for row in rows)
            remark = _joined(
                wording.count(len(rows), "target"),
                f"{held_out} held out" * bool(held_out),
                f"{missed} missed" * bool(missed),
                rows[0].target.unit,
            )
            draw = partial(_draw_series, analysis=analysis, members=members)
            label = rows[0].target.label._replace(time=None)
            panels.append(Panel(str(label), remark, draw, (4.2, 2.6)))
    return panels


def _gap(row: Agreement) -> str:
    return "" if math.isnan(row.gap) else f"gap {wording.gap(row.gap)} sd"


def _joined(*parts: str) -> str:
    return "; ".join(filter(None, parts))


def _draw_target(axes: Axes, target: Target, outputs: Floats) -> None:
    outputs = outputs[np.abs(outputs) < HUGE]
    low, high = drawn_range(target)
    if len(outputs):
        least, most = np.quantile(outputs, [0.005, 0.995], method="nearest")
        low, high = min(low, least), max(high, most)
    limits = panel.padded(low, high)
    counts, edges = np.histogram(outputs, bins=28, range=limits)
    axes.stairs(counts / max(counts.max(), 1), edges, fill=True, color=panel.MODEL, alpha=0.6)
    axes.axvline(
        shown_value(target), ymax=0.85, color=_colour(target), linewidth=0.7, linestyle=":"
    )
    marks = _marks(target, arrows="><")
    axes.errorbar([shown_value(target)], [1.25], xerr=_reach([target]), **marks)
    axes.set(xlim=limits, ylim=(0, 1.5))
    panel.hide_heights(axes)
    panel.number_ticks(axes.xaxis)


def _draw_series(axes: Axes, analysis: Analysis, members: list[int]) -> None:
    targets = [analysis.targets[i] for i in members]
    times, outputs, met = _model_series(analysis, members)
    x = time_axis(axes, times)
    order = np.argsort(x)
    if len(outputs):
        with warnings.catch_warnings(action="ignore"):  # of times that no run gave
            q05, q25, q50, q75, q95 = np.nanpercentile(
                ordinary(outputs[:, order]), [5, 25, 50, 75, 95], 0
            )
        axes.fill_between(x[order], q05, q95, color=panel.MODEL, alpha=0.2, linewidth=0)
        axes.fill_between(x[order], q25, q75, color=panel.MODEL, alpha=0.3, linewidth=0)
        axes.plot(x[order], q50, color=panel.MODEL, linewidth=1.3)
    for style in dict.fromkeys(map(_style, targets)):
        alike = [i for i, target in enumerate(targets) if _style(target) == style]
        shown = [targets[i] for i in alike]
        marks = _marks(shown[0], scale=1.0 if len(targets) <= 15 else 0.5)
        axes.errorbar(x[met][alike], [*map(shown_value, shown)], yerr=_reach(shown), **marks)
    panel.number_ticks(axes.yaxis)


def _model_series(analysis: Analysis, members: list[int]) -> tuple[list[Time], Floats, list[int]]:
    """Every time the model gave, the runs' outputs then, and where the targets fall among them."""
    targets, sets = [analysis.targets[i] for i in members], analysis.posterior_sets
    labels, outputs = sets.outputs({target.name for target in targets})
    try:
        met = [found[0] for found in match(targets, labels).positions]
    except InputError:  # no successful run gave one of them
        return [t.time for t in targets], sets.target_outputs[:, members], list(range(len(targets)))
    series = labels[met[0]]._replace(time=None)
    along = {i for i, label in enumerate(labels) if label != series == label._replace(time=None)}
    columns = sorted(along.union(met))
    times = [labels[column].time for column in columns]
    return times, outputs[:, columns], [columns.index(column) for column in met]


def time_axis(axes: Axes, times: list[Time]) -> np.ndarray:
    """Sets the axis up for numbers, dates or plain labels, and returns each time's place on it."""
    if not any(isinstance(time, str) for time in times):
        whole = all(isinstance(time, int) for time in times)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=whole, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:.10g}"))
        return np.array(times, dtype=float)
    try:
        dates = np.array([str(time) for time in times], dtype="datetime64[s]")
    except ValueError:
        ticks = range(0, len(times), math.ceil(len(times) / 4))
        axes.set_xticks(ticks, [panel.shortened(str(times[i]), 12) for i in ticks], **panel.AS_TEXT)
        return np.arange(len(times))
    locator = AutoDateLocator(minticks=2, maxticks=7)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    return dates


def _reach(targets: Sequence[Target]) -> Floats:
    """How far each 95% range extends below and above its value."""
    return np.abs(np.array([*map(drawn_range, targets)]).T - [*map(shown_value, targets)])


def _style(target: Target) -> object:
    return target.role, target.has_limits and target.kind


def _colour(target: Target) -> str:
    return panel.DATA if target.role == "fit" else panel.HELD_OUT


def _marks(target: Target, scale: float = 1.0, arrows: str = "^v") -> dict:
    """`arrows` point to greater outputs, and to smaller."""
    is_bounds, is_fitted = target.has_limits, target.role == "fit"
    marker = "D" if not is_fitted else "none" if is_bounds else "o"
    return {
        "linestyle": "none",
        "marker": arrows[target.low is None] if is_one_sided(target) else marker,
        "markersize": 5 * scale + 1 * (scale < 1),
        "markerfacecolor": panel.DATA if is_fitted else "white",
        "color": _colour(target),
        "elinewidth": 1.4 * scale,
        "capsize": 4 * scale * is_bounds,
    }
