"""Several campaigns' posteriors over each other. Parameters meet by name."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from calib.inference.records import Floats
from calib.results.figures import panel
from calib.results.figures.posterior import histogram
from calib.results.posterior.analysis import Analysis
from calib.results.posterior.parameters import defined
from priors import Distribution

_COLOURS = (panel.MODEL, panel.HELD_OUT, panel.DATA, "#009e73", "#cc79a7")
_DASHES = ("-", "--", ":", "-.")


class _Curve(NamedTuple):
    prior: Distribution
    draws: Floats
    weights: Floats
    style: dict[str, Any]


def overlay(analyses: Sequence[Analysis]) -> Figure:
    curves, key = defaultdict(list), []
    for place, analysis in enumerate(analyses):
        analysis.require_draws()
        priors, posterior = analysis.stored.priors, analysis.posterior
        style: dict[str, Any] = {"color": _COLOURS[place % 5], "linestyle": _DASHES[place % 4]}
        key.append(Line2D([], [], **style))
        for prior, draws in zip(
            priors.marginals, priors.with_derived(posterior.draws).T, strict=True
        ):
            curves[prior.name].append(_Curve(prior, *defined(draws, posterior.weights), style))
    panels = [
        panel.Panel(name, "", partial(_draw, each), (3.0, 1.6)) for name, each in curves.items()
    ]
    figure = panel.grid(panels, "Posteriors")
    names = [
        panel.shortened(a.stored.name) + " (not trusted)" * (not a.posterior.trusted)
        for a in analyses
    ]
    legend = figure.legend(
        key,
        [""] * len(key),
        loc="outside lower center",
        ncols=min(len(panels), 3),
        fontsize=panel.FONT_POINTS,
    )
    panel.name_entries(legend, names)
    return figure


def _draw(curves: Sequence[_Curve], axes: Axes) -> None:
    if any(curve.prior.family.is_text for curve in curves):
        _draw_shares([curve for curve in curves if curve.prior.family.is_text], axes)
        return
    logarithmic = all(curve.prior.family.is_logarithmic for curve in curves)
    for prior, draws, weights, style in curves:
        heights, edges = histogram(prior, draws, weights)
        shares = np.trim_zeros(heights * np.diff(edges), "b")
        edges = edges[: len(shares) + 1]
        edges = np.exp(edges) if prior.family.is_logarithmic else edges
        widths = np.diff(np.log(edges) if logarithmic else edges)
        axes.stairs(shares / widths, edges, linewidth=1.5, **style)
    axes.set_xscale("log" if logarithmic else "linear")
    panel.hide_heights(axes)
    panel.number_ticks(axes.xaxis, logarithmic=logarithmic)


def _draw_shares(curves: Sequence[_Curve], axes: Axes) -> None:
    shares = [
        {str(name): weights @ (draws == n) for n, name in prior.family.categories.items()}
        for prior, draws, weights, _ in curves
    ]
    names = list(dict.fromkeys(name for each in shares for name in each))
    for each, curve in zip(shares, curves, strict=True):
        heights = [each.get(name, 0) for name in names]
        axes.stairs(heights, np.arange(len(names) + 1) - 0.5, linewidth=1.5, **curve.style)
    axes.set_xticks(range(len(names)), [panel.shortened(n, 14) for n in names], **panel.AS_TEXT)
