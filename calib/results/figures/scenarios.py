"""Each scenario's effect on one outcome, as a forest plot."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from calib.results import intervals
from calib.results.figures import panel
from calib.results.figures.panel import Panel
from calib.results.scenarios.effects import Comparison, Effect
from calib.results.scenarios.projection_text import left_out, main_outcomes
from calib.results.scenarios.view import View

_AXES = {"percent_averted": "% averted", "averted": "averted", "change": "change"}
_MANY = 20
_NOTE: dict[str, Any] = {"fontsize": panel.FONT_POINTS - 2, "va": "center", "color": panel.PRIOR}


def key(view: View) -> str:
    return (
        "A dot is the mean, and is open where it cannot be told from noise. The black bar reaches "
        "two Monte-Carlo errors each way. The blue bands hold 50% and "
        f"{intervals.percent(view.interval)} of runs."
    )


def effect_panels(comparison: Comparison) -> list[Panel]:
    panels, view = [], comparison.view
    for label, outcome in main_outcomes(comparison).items():
        discount = comparison.discount_of(label)
        measure = next(measure for measure in _AXES if measure in outcome[view.against])
        remark = f"{_AXES[measure]}, against {view.baseline}"
        remark += f"; discounted at {intervals.percent(discount)}" * bool(discount)
        if not outcome[view.against][measure].runs:
            measure, remark = "value", f"value, since {view.baseline} has none to compare with"
        if effects := [each[measure] for name, each in outcome.items() if name != view.against]:
            draw = partial(_draw, effects=effects, axis=_AXES.get(measure, measure))
            inches = (4.8, 0.8 + (0.17 if len(effects) > _MANY else 0.24) * len(effects))
            panels.append(Panel(str(label), remark, draw, inches))
    return panels


def _draw(axes: Axes, effects: Sequence[Effect], axis: str) -> None:
    axes.axvline(0, color=panel.PRIOR, linestyle="--", linewidth=1)
    for row, effect in enumerate(effects):
        at = effect.numbers
        axes.hlines(row, at.low, at.high, color=panel.MODEL, alpha=0.25, linewidth=7)
        axes.hlines(row, at.q25, at.q75, color=panel.MODEL, alpha=0.4, linewidth=7)
        reach = 2 * at.mc_error
        axes.hlines(row, at.estimate - reach, at.estimate + reach, color=panel.DATA, linewidth=1.5)
        face = "white" if effect.verdict in ("noise", "none") else panel.DATA
        axes.plot(at.estimate, row, "o", color=panel.DATA, markerfacecolor=face, markersize=4)
        if effect.undefined:
            note = f" undefined in {left_out(effect)}"
            axes.text(1, row, note, transform=axes.get_yaxis_transform(), **_NOTE)
    if len(effects) > _MANY:  # the eye needs help across a row, and the scale at both ends
        for row in range(0, len(effects), 2):
            axes.axhspan(row - 0.5, row + 0.5, color=panel.PRIOR, alpha=0.07, linewidth=0)
        axes.tick_params(top=True, labeltop=True)
    names = [panel.shortened(effect.scenario, 38) for effect in effects]
    axes.set_yticks(range(len(effects)), names, **panel.AS_TEXT)
    axes.set_ylim(len(effects) - 0.5, -0.5)
    axes.set_xlabel(axis, **panel.AS_TEXT)
    panel.number_ticks(axes.xaxis)
