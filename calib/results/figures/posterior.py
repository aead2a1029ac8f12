"""Each parameter's posterior against its prior, and the pairs that trade off."""

import itertools
import math
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from calib import weighted, wording
from calib.inference.records import Floats
from calib.results.figures import discrete, panel
from calib.results.figures.panel import Panel
from calib.results.posterior.analysis import Analysis
from calib.results.posterior.parameters import Marginal, defined, natural_scale
from priors import Distribution, Prior
from priors.distribution import Sampled

MOST_PAIRS = 6
LEAST_CORRELATION = 0.3
_POINTS = 500
_FILLED: dict[str, Any] = {"fill": True, "color": panel.MODEL, "alpha": 0.6}
_OUTLINE: dict[str, Any] = {"fill": False, "edgecolor": panel.DATA}


def parameter_panels(analysis: Analysis) -> list[Panel]:
    priors, posterior = analysis.stored.priors, analysis.posterior
    columns = priors.marginals, analysis.marginals, priors.with_derived(posterior.draws).T
    return [
        Panel(row.name, _remark(row), partial(_draw_parameter, prior, *kept), (3.0, 1.3))
        for prior, row, draws in zip(*columns, strict=True)
        if len((kept := defined(draws, posterior.weights))[0])
    ]


def _remark(row: Marginal) -> str:
    if row.shares:
        name, share = max(row.shares.items(), key=lambda pair: pair[1])
        return f"most often {panel.shortened(name)}: {wording.percent(share)}"
    width = f"{wording.percent(row.sd_ratio)} of the prior's width"
    return width + f"; unit: {row.unit}" * bool(row.unit) + "; derived" * bool(row.derived)


def pair_panels(analysis: Analysis) -> list[Panel]:
    """The most correlated pairs; or all, if they are few, since a curve shows no correlation.

    Derived values are left out, as they follow their own parameters whatever the targets are.
    """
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
            f"correlation {correlations[i, j]:+.2f}"
            * (not (priors[i].family.is_text or priors[j].family.is_text)),
            partial(_draw_pair, across=priors[i], up=priors[j], draws=draws[:, [i, j]]),
            (3.0, 2.6),
        )
        for i, j in pairs
    ]


def beside_panels(analysis: Analysis, other: Analysis) -> list[Panel]:
    """Each parameter's posterior, with another of the same parameters in outline."""
    priors, pair = analysis.stored.priors, (analysis.posterior, other.posterior)
    columns = [[defined(x, p.weights) for x in priors.with_derived(p.draws).T] for p in pair]
    return [
        Panel(prior.name, "", partial(_draw_beside, prior, both), (3.0, 1.3))
        for prior, *both in zip(priors.marginals, *columns, strict=True)
    ]


def _prior_range(prior: Distribution) -> Floats:
    return natural_scale(prior, prior.quantile([0.001, 0.999]))


def histogram(prior: Distribution, draws: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Densities and edges, on the prior's natural scale."""
    values, (least, most) = natural_scale(prior, draws), _prior_range(prior)
    low, high = weighted.quantiles(values, weights, [0.001, 0.999])
    if high - low <= 1e-9 * (most - least):  # all the weight is on one value
        margin = 0.005 * (most - least or 1)
        low, high = low - margin, high + margin
    bins = int(np.clip(math.sqrt(weighted.effective_size(weights)), 8, 36))
    edges = np.linspace(low, high, bins + 1)
    if prior.family.is_whole:  # as many whole numbers in each bin
        edges = low - 0.5 + math.ceil((high - low + 1) / bins) * np.arange(bins + 1)
    return np.histogram(values, edges, weights=weights)[0] / np.diff(edges), edges


def _draw_beside(prior: Distribution, pair: list[tuple[Floats, Floats]], axes: Axes) -> None:
    logarithmic = prior.family.is_logarithmic
    styled = [(*each, style) for each, style in zip(pair, (_FILLED, _OUTLINE), strict=True)]
    if (shown := discrete.levels(prior, np.concatenate([x for x, _ in pair]))) is not None:
        discrete.draw_shares(axes, prior, shown, styled, with_prior=False)
        return
    for draws, weights, style in styled:
        heights, edges = histogram(prior, draws, weights)
        axes.stairs(heights, np.exp(edges) if logarithmic else edges, **style)
    axes.set_xscale("log" if logarithmic else "linear")
    panel.hide_heights(axes)
    panel.number_ticks(axes.xaxis, logarithmic=logarithmic)


def _draw_parameter(prior: Distribution, draws: Floats, weights: Floats, axes: Axes) -> None:
    if (shown := discrete.levels(prior, draws)) is not None:
        discrete.draw_shares(axes, prior, shown, [(draws, weights, _FILLED)], with_prior=True)
        return
    logarithmic = prior.family.is_logarithmic
    unscaled = np.exp if logarithmic else np.asarray
    heights, edges = histogram(prior, draws, weights)
    (low, high), (least, most) = edges[[0, -1]], _prior_range(prior)
    axes.stairs(heights, unscaled(edges), **_FILLED)

    # The whole prior, unless that would leave the posterior a sliver.
    reach = 4 * (high - low)
    limits = panel.padded(min(low, max(least, low - reach)), max(high, min(most, high + reach)))
    steps = np.linspace(*limits, 200)
    middles, half = (steps[1:] + steps[:-1]) / 2, (steps[1] - steps[0]) / 2
    if prior.family.is_whole:
        half = math.ceil(2 * half) / 2
    if isinstance(prior, Sampled):  # whose steps would make the line ragged
        half = max(half, np.ptp(natural_scale(prior, prior.quantile([0.25, 0.75]))) / 10)
    below, above = (prior.cdf(unscaled(middles + side)) for side in (-half, half))
    density, middles = (above - below) / (2 * half), unscaled(middles)
    axes.plot(middles, density, color=panel.PRIOR, linestyle="--", linewidth=1.3)

    tallest = max(heights.max(), np.quantile(density, 0.97))
    axes.set(
        xscale="log" if logarithmic else "linear", xlim=unscaled(limits), ylim=(0, 1.08 * tallest)
    )
    panel.hide_heights(axes)
    panel.number_ticks(axes.xaxis, logarithmic=logarithmic)


def _draw_pair(axes: Axes, across: Prior, up: Prior, draws: Floats) -> None:
    points, repeats = np.unique(draws, axis=0, return_counts=True)
    x, y = map(discrete.places, (across, up), points.T)
    if repeats.max() == 1:  # equal dots make a far smaller file
        axes.plot(x, y, "o", markersize=3, color=panel.MODEL, alpha=0.4, markeredgewidth=0)
    else:
        axes.scatter(x, y, s=9 * repeats, color=panel.MODEL, alpha=0.4, linewidths=0)
    axes.set_xscale("log" if across.family.is_logarithmic else "linear")
    axes.set_yscale("log" if up.family.is_logarithmic else "linear")
    for axis, prior in ((axes.xaxis, across), (axes.yaxis, up)):
        axis.set_label_text(panel.shortened(prior.name), **panel.AS_TEXT)
        if prior.family.is_discrete:
            discrete.label(axis, prior)
        else:
            panel.number_ticks(axis, logarithmic=prior.family.is_logarithmic)
