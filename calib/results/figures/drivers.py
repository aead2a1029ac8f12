"""Which parameters drive which targets, across the prior."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from calib import wording
from calib.inference.records import Floats
from calib.results.figures import panel
from calib.results.figures.fit import by_series
from calib.results.figures.panel import Panel
from calib.results.posterior.analysis import Analysis
from calib.results.posterior.columns import numeric

MOST_TARGETS, MOST_PARAMETERS = 40, 24
_SPARE_RUNS = 20  # beyond one for each parameter
_LEAST_EFFECT, _LEAST_T = 0.1, 3.5
_COLOURS = LinearSegmentedColormap.from_list("effect", ["#b35806", "white", "#542788"])


def effects(parameters: Floats, outputs: Floats) -> Floats:
    """Standardised rank regression coefficients, (outputs, parameters); 0 where lost in noise."""
    found = np.zeros((outputs.shape[1], parameters.shape[1]))
    for row, output in zip(found, outputs.T, strict=True):
        given = np.isfinite(output)
        freedom = given.sum() - parameters.shape[1] - 1
        if freedom < _SPARE_RUNS or np.ptp(output[given]) == 0:
            continue
        x, y = _standard_ranks(parameters[given]), _standard_ranks(output[given])
        inverse = np.linalg.pinv(x.T @ x)
        slopes = inverse @ (x.T @ y)
        errors = np.sqrt(np.diag(inverse) * ((y - x @ slopes) ** 2).sum() / freedom)
        row[:] = np.where(np.abs(slopes) >= np.maximum(_LEAST_T * errors, _LEAST_EFFECT), slopes, 0)
    return found


def driver_panels(analysis: Analysis) -> list[Panel]:
    sets, targets = analysis.prior_sets, analysis.stored.targets
    rows = _some_targets(analysis)
    # Derived values say nothing more than their parameters, and would only blur those effects.
    inputs = numeric(analysis.stored.priors, sets.parameters, derived=False)
    found = effects(np.column_stack([*inputs.values()]), sets.target_outputs[:, rows])
    strengths = np.abs(found).max(axis=0)
    strongest = np.argsort(-strengths, kind="stable")[:MOST_PARAMETERS]
    columns = np.sort(strongest[strengths[strongest] > 0])
    if not len(columns):
        return []
    row_names = [panel.shortened(str(targets[i].label), 38) for i in rows]
    column_names = [panel.shortened(list(inputs)[j]) for j in columns]
    inches = (
        max(0.5 + 0.08 * max(map(len, row_names)) + 0.31 * len(columns), 2.2),
        0.5 + 0.08 * max(map(len, column_names)) + 0.24 * len(rows),
    )
    remark = (
        f"{len(columns)} of {wording.count(len(strengths), 'parameter')}, "
        f"{len(rows)} of {wording.count(len(targets), 'target')}"
    )
    draw = partial(_draw, found=found[:, columns], rows=row_names, columns=column_names)
    return [Panel(f"Effects in {len(sets):,} runs from the prior", remark, draw, inches)]


def _some_targets(analysis: Analysis) -> list[int]:
    """The first, middle and last of each series, thinned evenly if they are still too many."""
    targets = analysis.stored.targets
    rows: list[int] = []
    for members in by_series(targets):
        members = sorted(members, key=lambda i: (isinstance(targets[i].time, str), targets[i].time))
        rows += dict.fromkeys([members[0], members[len(members) // 2], members[-1]])
    return [
        rows[i] for i in np.linspace(0, len(rows) - 1, min(len(rows), MOST_TARGETS)).astype(int)
    ]


def _standard_ranks(values: Floats) -> Floats:
    from scipy.stats import rankdata

    ranks = rankdata(values, axis=0)
    return (ranks - ranks.mean(axis=0)) / np.maximum(ranks.std(axis=0), 1e-12)


def _draw(axes: Axes, found: Floats, rows: list[str], columns: list[str]) -> None:
    edges = (np.arange(len(columns) + 1) - 0.5, np.arange(len(rows) + 1) - 0.5)
    axes.pcolormesh(
        *edges, found, cmap=_COLOURS, vmin=-1, vmax=1, edgecolor="#e4e4e4", linewidth=0.4
    )
    for row, column in zip(*np.nonzero(found), strict=True):
        effect = found[row, column]
        colour = "white" if effect > 0.6 or effect < -0.85 else "black"
        text = f"{effect:+.1f}".replace("0.", ".")
        axes.text(column, row, text, color=colour, fontsize=8, ha="center", va="center_baseline")
    axes.xaxis.tick_top()
    axes.set_xticks(range(len(columns)), columns, rotation=90, **panel.AS_TEXT)
    axes.set_yticks(range(len(rows)), rows, **panel.AS_TEXT)
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
