"""Parameters that take only a few values: each value has a place along an axis, and a bar."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.ticker import MaxNLocator, PercentFormatter

from calib.inference.records import Floats
from calib.results.figures import panel
from priors import Distribution

_MOST_BARS = 60
_LEVEL_LABELS = 30  # characters that fit side by side


def levels(prior: Distribution, draws: Floats) -> Floats | None:
    """The values that get a bar, unless a histogram suits better."""
    if categories := prior.family.categories:
        return np.array(sorted(categories))
    if not prior.family.is_whole:
        return None
    # The whole prior, or else as much of it as there is room for.
    (low, high), (least, most) = (draws.min(), draws.max()), prior.quantile([0.001, 0.999])
    if max(high, most) - min(low, least) >= _MOST_BARS:
        least, most = max(least, low - 5), min(most, high + 5)
    least, most = min(low, least), max(high, most)
    return np.arange(least, most + 1) if most - least < _MOST_BARS else None


def places(prior: Distribution, values: Floats) -> Floats:
    """Categories are evenly spaced, even if they are numbers."""
    if categories := prior.family.categories:
        return np.searchsorted(sorted(categories), values).astype(float)
    return values


def draw_shares(
    axes: Axes,
    prior: Distribution,
    shown: Floats,
    posteriors: Sequence[tuple[Floats, Floats, dict[str, Any]]],
    *,
    with_prior: bool,
) -> None:
    """Each of the `posteriors` is its draws, their weights and its style."""
    x = places(prior, shown)
    for draws, weights, style in posteriors:
        axes.bar(x, (draws == shown[:, None]) @ weights, 0.8, **style)
    if with_prior:
        chances = np.exp(prior.log_density(shown))
        axes.hlines(chances, x - 0.5, x + 0.5, color=panel.PRIOR, linestyle="--", linewidth=1.3)
    axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    label(axes.xaxis, prior)


def label(axis: Axis, prior: Distribution) -> None:
    if not (categories := prior.family.categories):
        panel.number_ticks(axis)
        axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        return
    names = [panel.shortened(str(categories[number]), 14) for number in sorted(categories)]
    is_crowded = isinstance(axis, XAxis) and len(names) * max(map(len, names)) > _LEVEL_LABELS
    turned: dict[str, Any] = {"rotation": 30, "ha": "right"} if is_crowded else {}
    axis.set_ticks(range(len(names)), names, **panel.AS_TEXT, **turned)
