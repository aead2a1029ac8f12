"""What an effect's variance comes from, as ranked bars."""

from collections.abc import Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from calib.results.figures import panel
from calib.results.figures.panel import Panel
from calib.results.scenarios.drivers import Drivers, Share
from calib.results.scenarios.effects import HEADINGS

KEY = (
    "Blue is a fitted parameter; hatched orange, one that is uninformed or assumed; grey, the "
    "rest. A bar is open if it does not stand out, and its rank may then be luck. The black line "
    "reaches two Monte-Carlo errors each way."
)
_MOST_INPUTS = 6
_COLOURS = {"fitted": panel.MODEL, "uninformed": panel.HELD_OUT, "assumed": panel.HELD_OUT}


def share_panels(found: Sequence[Drivers]) -> list[Panel]:
    panels = []
    for each in found:
        first = sorted(each.inputs, key=lambda share: share not in each.worth_naming)
        shares = [share for share in each.inputs if share in first[:_MOST_INPUTS]]
        shares += [each.interactions] * bool(each.interactions.share)
        remark = f"{HEADINGS[each.measure]} by {each.scenario}"
        if each.inputs[_MOST_INPUTS:]:
            remark += f"; {_MOST_INPUTS} of {len(each.inputs)} shares"
        draw = partial(_draw, shares=[*shares, each.chance])
        panels.append(Panel(str(each.label), remark, draw, (4.4, 1.0 + 0.22 * len(shares))))
    return panels


def _draw(axes: Axes, shares: Sequence[Share]) -> None:
    for row, each in enumerate(shares):
        colour, share = _COLOURS.get(each.kind, panel.PRIOR), 100 * each.share
        hatch = "////" if colour == panel.HELD_OUT and each.stands_out else None
        fill = to_rgba(colour, 0.5 * each.stands_out)
        axes.barh(row, share, 0.7, color=fill, hatch=hatch, edgecolor=colour, linewidth=0.6)
        axes.hlines(row, share - 200 * each.mc_error, share + 200 * each.mc_error, panel.DATA)
    axes.axvline(0, color=panel.PRIOR, linewidth=0.6)
    names = [panel.shortened(each.source) for each in shares]
    axes.set_yticks(range(len(shares)), names, **panel.AS_TEXT)
    axes.invert_yaxis()
    axes.set_xlabel("% of the effect's variance", **panel.AS_TEXT)
    panel.number_ticks(axes.xaxis)
