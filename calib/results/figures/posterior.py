"""Each parameter's posterior against its prior, and the pairs that trade off."""

import itertools
import math
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from calib import weighted, wording
from calib.inference.records import Floats, Posterior
from calib.results.figures import panel
from calib.results.figures.panel import Panel
from calib.results.posterior.analysis import Analysis
from calib.results.posterior.parameters import natural_scale
from priors import Prior

MOST_PAIRS = 6
LEAST_CORRELATION = 0.3
_POINTS = 500


def parameter_panels(analysis: Analysis) -> list[Panel]:
    posterior = analysis.posterior
    return [
        Panel(
            prior.name,
            f"{wording.percent(row.sd_ratio)} of the prior's width"
            + f"; unit: {row.unit}" * bool(row.unit),
            partial(_draw_parameter, prior=prior, draws=draws, weights=posterior.weights),
            (3.0, 1.3),
        )
        for prior, row, draws in zip(
            analysis.stored.priors, analysis.marginals, posterior.draws.T, strict=True
        )
    ]


def pair_panels(analysis: Analysis) -> list[Panel]:
    """The most correlated pairs; or all, if they are few, since a curve shows no correlation."""
    priors, posterior = analysis.stored.priors, analysis.posterior
    scaled = np.column_stack(list(map(natural_scale, priors, posterior.draws.T)))
    correlations = weighted.correlations(scaled, posterior.weights)
    pairs = sorted(
        itertools.combinations(range(len(priors)), 2), key=lambda p: -abs(correlations[p])
    )
    if len(pairs) > MOST_PAIRS:
        by_chance = 3 * math.sqrt((posterior.weights**2).sum())
        least = max(LEAST_CORRELATION, by_chance)
        pairs = [pair for pair in pairs[:MOST_PAIRS] if abs(correlations[pair]) >= least]
    draws = analysis.draws(_POINTS)
    return [
        Panel(
            f"{priors[i].name} and {priors[j].name}",
            f"correlation {correlations[i, j]:+.2f}",
            partial(_draw_pair, across=priors[i], up=priors[j], draws=draws[:, [i, j]]),
            (3.0, 2.6),
        )
        for i, j in pairs
    ]


def beside_panels(analysis: Analysis, other: Analysis) -> list[Panel]:
    """Each parameter's posterior, with another of the same parameters in outline."""
    pair = analysis.posterior, other.posterior
    return [
        Panel(prior.name, "", partial(_draw_beside, prior=prior, column=i, pair=pair), (3.0, 1.3))
        for i, prior in enumerate(analysis.stored.priors)
    ]


def _prior_range(prior: Prior) -> Floats:
    return natural_scale(prior, prior.quantile([0.001, 0.999]))


def _histogram(prior: Prior, draws: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Densities and edges, on the prior's natural scale."""
    values, (least, most) = natural_scale(prior, draws), _prior_range(prior)
    low, high = weighted.quantiles(values, weights, [0.001, 0.999])
    if high - low <= 1e-9 * (most - least):  # all the weight is on one value
        low, high = low - 0.005 * (most - least), high + 0.005 * (most - least)
    bins = int(np.clip(math.sqrt(weighted.effective_size(weights)), 8, 36))
    edges = np.linspace(low, high, bins + 1)
    return np.histogram(values, edges, weights=weights)[0] / np.diff(edges), edges


def _draw_beside(axes: Axes, prior: Prior, column: int, pair: tuple[Posterior, Posterior]) -> None:
    logarithmic = prior.family.is_logarithmic
    styles: tuple[dict[str, Any], ...] = (
        {"fill": True, "color": panel.MODEL, "alpha": 0.6},
        {"color": panel.DATA},
    )
    for each, style in zip(pair, styles, strict=True):
        heights, edges = _histogram(prior, each.draws[:, column], each.weights)
        axes.stairs(heights, np.exp(edges) if logarithmic else edges, **style)
    axes.set_xscale("log" if logarithmic else "linear")
    panel.hide_heights(axes)
    panel.number_ticks(axes.xaxis, logarithmic=logarithmic)


def _draw_parameter(axes: Axes, prior: Prior, draws: Floats, weights: Floats) -> None:
    logarithmic = prior.family.is_logarithmic
    unscaled = np.exp if logarithmic else np.asarray
    heights, edges = _histogram(prior, draws, weights)
    (low, high), (least, most) = edges[[0, -1]], _prior_range(prior)
    axes.stairs(heights, unscaled(edges), fill=True, color=panel.MODEL, alpha=0.6)

    # The whole prior, unless that would leave the posterior a sliver.
    reach = 4 * (high - low)
    limits = panel.padded(min(low, max(least, low - reach)), max(high, min(most, high + reach)))
    steps = np.linspace(*limits, 200)
    density = np.diff(prior.cdf(unscaled(steps))) / np.diff(steps)
    middles = unscaled((steps[1:] + steps[:-1]) / 2)
    axes.plot(middles, density, color=panel.PRIOR, linestyle="--", linewidth=1.3)

    tallest = max(heights.max(), np.quantile(density, 0.97))
    axes.set(
        xscale="log" if logarithmic else "linear", xlim=unscaled(limits), ylim=(0, 1.08 * tallest)
    )
    panel.hide_heights(axes)
    panel.number_ticks(axes.xaxis, logarithmic=logarithmic)


def _draw_pair(axes: Axes, across: Prior, up: Prior, draws: Floats) -> None:
    points, repeats = np.unique(draws, axis=0, return_counts=True)
    x, y = points.T
    if repeats.max() == 1:  # equal dots make a far smaller file
        axes.plot(x, y, "o", markersize=3, color=panel.MODEL, alpha=0.4, markeredgewidth=0)
    else:
        axes.scatter(x, y, s=9 * repeats, color=panel.MODEL, alpha=0.4, linewidths=0)
    axes.set_xscale("log" if across.family.is_logarithmic else "linear")
    axes.set_yscale("log" if up.family.is_logarithmic else "linear")
    for axis, prior in ((axes.xaxis, across), (axes.yaxis, up)):
        axis.set_label_text(panel.shortened(prior.name), **panel.AS_TEXT)
        panel.number_ticks(axis, logarithmic=prior.family.is_logarithmic)
