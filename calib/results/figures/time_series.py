"""An output over time: the calibrated past with its targets, and then each scenario."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from calib.inputs.scenarios import REFERENCE
from calib.results import intervals
from calib.results.figures import panel
from calib.results.figures.fit import time_axis
from calib.results.figures.panel import Panel
from calib.results.scenarios.time_series import Band, TimeSeries
from calib.results.scenarios.view import View

# More bands than this on one plot cannot be told apart.
_STYLES = (
    (panel.MODEL, "--"),
    ("#009e73", "-."),
    ("#882255", (0, (1, 1))),
    ("#e69f00", (0, (6, 2))),
)


def key(found: Sequence[TimeSeries], view: View) -> str:
    held_out = {mark.held_out for series in found for mark in series.marks}
    return (
        f"A thick line is the mean, and its band holds {intervals.percent(view.interval)} of runs."
        + " The calibrated past ends at the upright line." * any(each.past.times for each in found)
        + " A black dot and bar show a fitted target and its 95% range or bounds."
        * (False in held_out)
        + " An open orange diamond is a held-out target." * (True in held_out)
    )


def series_panels(found: Sequence[TimeSeries], view: View) -> list[Panel]:
    """The panels of one output share their scale."""
    panels = []
    for series in found:
        others = [name for name in series.futures if name != view.against]
        step = len(_STYLES) - (len(others) > len(_STYLES))
        for first in range(0, max(len(others), 1), step):
            names = others[first : first + step]
            draw = partial(_draw, series=series, against=view.against, names=names)
            which = " to ".join(map(str, sorted({first + 1, first + len(names)})))
            remark = f"scenario{'s' * (len(names) > 1)} {which} of {len(others)}" * (
                len(others) > step
            )
            panels.append(Panel(str(series.label), remark, draw, (4.4, 3.3)))
    return panels


def _draw(axes: Axes, series: TimeSeries, against: str, names: Sequence[str]) -> None:
    past = _recent_past(series)
    times = [*past.times, *series.futures[REFERENCE].times]
    x, start = time_axis(axes, times), len(past.times)
    joined = max(start - 1, 0)  # each future begins at the past's last point

    def band(at: np.ndarray, values: np.ndarray, colour: str, style: Any) -> Line2D:
        alpha = 0.14 if colour == panel.PRIOR else 0.07
        axes.fill_between(at, values[1], values[2], color=colour, alpha=alpha, linewidth=0)
        axes.plot(at, values[1:].T, color=colour, linestyle=style, linewidth=0.5, alpha=0.7)
        return axes.plot(at, values[0], color=colour, linestyle=style, linewidth=1.8)[0]

    if start:
        band(x[:start], np.array(past[1:]), panel.PRIOR, "-")
        axes.axvline(x[joined], color=panel.PRIOR, linewidth=0.6)
    whole = {name: np.hstack([past[1:], each[1:]]) for name, each in series.futures.items()}
    styles = zip((against, *names), ((panel.PRIOR, "-"), *_STYLES), strict=False)
    lines = [band(x[joined:], whole[name][:, joined:], *style) for name, style in styles]
    marks = [mark for mark in series.marks if mark.time in times]
    for mark in marks:
        colour, face = (panel.HELD_OUT, "white") if mark.held_out else (panel.DATA, panel.DATA)
        at, size = x[times.index(mark.time)], 4.5 if len(marks) <= 15 else 2.5
        axes.vlines(at, mark.low, mark.high, color=colour, linewidth=size / 4)
        axes.plot(at, mark.value, "oD"[mark.held_out], color=colour, mfc=face, markersize=size)
    heights = np.append([*whole.values()], [(mark.low, mark.high) for mark in marks])
    if len(heights := heights[np.isfinite(heights)]):
        low, high = panel.padded(min(heights.min(), 0), heights.max())
        axes.set_ylim(low if heights.min() < 0 else 0, high)
    panel.number_ticks(axes.yaxis)
    axes.set_xlabel("year" if series.in_years else "time", **panel.AS_TEXT)
    axes.set_ylabel(panel.shortened(series.axis, 40), **panel.AS_TEXT)
    legend = axes.legend(
        lines,
        [""] * len(lines),
        loc="upper left",
        bbox_to_anchor=(-0.1, -0.19),
        ncols=2 if max(map(len, (against, *names))) <= 22 else 1,
        frameon=False,
        columnspacing=1,
        fontsize=panel.FONT_POINTS - 1,
    )
    panel.name_entries(legend, [panel.shortened(name, 44) for name in (against, *names)])


def _recent_past(series: TimeSeries) -> Band:
    """As long as the future, or back to the first target: a burn-in's start is of no interest."""
    times, marked = series.past.times, {mark.time for mark in series.marks}
    first = len(times) - 1 - len(series.futures[REFERENCE].times)
    first = max(min([first, *(i - 1 for i, time in enumerate(times) if time in marked)]), 0)
    return Band(times[first:], *(values[first:] for values in series.past[1:]))
