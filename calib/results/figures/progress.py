"""How close each batch's runs came to the targets."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from calib.inference.records import Floats
from calib.results.figures import panel
from calib.results.figures.panel import Panel
from calib.results.posterior.analysis import Analysis


def errors_by_batch(analysis: Analysis) -> Floats:
    """The 10%, 50% and 90% points of the root mean square standardised error, a row for each."""
    sets = analysis.sets
    errors = np.sqrt(analysis.squared_errors(sets.target_outputs) / len(analysis.fitted))
    batches = sets.batches
    points = np.full((len(analysis.stored.batches), 3), np.nan)
    for number in np.unique(batches[batches >= 0]):
        points[number] = np.quantile(errors[batches == number], [0.1, 0.5, 0.9], method="nearest")
    return points


def progress_panels(analysis: Analysis) -> list[Panel]:
    points = errors_by_batch(analysis)
    if not np.isfinite(points).any():
        return []
    is_check = np.array([each.purpose == "check" for each in analysis.stored.batches])
    draw = partial(_draw, points=np.where(np.isfinite(points), points, np.nan), is_check=is_check)
    remark = "median, and the middle 80% of runs"
    return [Panel("Distance from the targets", remark, draw, (4.2, 2.6))]


def _draw(axes: Axes, points: Floats, is_check: np.ndarray) -> None:
    numbers = np.arange(len(points))
    low, median, high = points.T
    axes.vlines(numbers, low, high, color=panel.MODEL, alpha=0.35, linewidth=3)
    axes.plot(numbers[~is_check], median[~is_check], "o-", color=panel.MODEL, markersize=4)
    axes.plot(numbers[is_check], median[is_check], "s", color=panel.DATA, markersize=5)
    axes.axhline(1, color=panel.PRIOR, linestyle="--", linewidth=1)
    logarithmic = bool(np.nanmin(points) > 0)
    axes.set(yscale="log" if logarithmic else "linear", xlim=(-0.5, len(points) - 0.5))
    axes.set_xlabel("batch", **panel.AS_TEXT)
    axes.set_ylabel("standardised error", **panel.AS_TEXT)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    panel.number_ticks(axes.yaxis, logarithmic=logarithmic)
