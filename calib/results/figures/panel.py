"""One small plot, and the look that all of them share. Nothing here touches pyplot."""

import base64
import io
import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from calib.wording import printable

# From Okabe and Ito's palette for colour-blind readers. Shape always repeats what colour says.
MODEL, DATA, HELD_OUT, PRIOR = "#0072b2", "#111111", "#d55e00", "#666666"
FONT_POINTS = 9
# For users' words, in which "$" and "_" are not mathematics.
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False, "fontsize": FONT_POINTS}
# Text stays text, so that the browser's own fonts draw any script; fixed ids make it repeatable.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "calib"}
_NO_METADATA = dict.fromkeys(["Creator", "Date", "Format", "Type"])


class Panel(NamedTuple):
    title: str
    remark: str  # a line under the title, which also serves readers who cannot see the plot
    draw: Callable[[Axes], None]
    inches: tuple[float, float]


def alone(panel: Panel) -> Figure:
    """The plot without its title."""
    figure = Figure(panel.inches, layout="constrained")
    _draw(panel, figure.add_subplot())
    return figure


def grid(panels: Sequence[Panel], heading: str, columns: int = 0) -> Figure:
    width, height = panels[0].inches
    columns = columns or min(len(panels), max(3, round(math.sqrt(len(panels) / 2))))
    rows = math.ceil(len(panels) / columns)
    figure = Figure((width * columns, (height + 0.45) * rows + 0.6), layout="constrained")
    figure.suptitle(textwrap.fill(printable(heading), int(width * columns * 13)), **AS_TEXT)
    for position, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, position)
        lines = [textwrap.fill(printable(text), int(width * 13)) for text in panel[:2]]
        axes.set_title("\n".join(filter(None, lines)), loc="left", **AS_TEXT)
        _draw(panel, axes)
    return figure


def for_page(make: Callable[[], Figure]) -> str:
    """The `src` of an image in HTML. It is made here, so that no style of the user's applies."""
    stream = io.BytesIO()
    with matplotlib.style.context(["default", _SVG]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        make().savefig(stream, format="svg", metadata=_NO_METADATA)
    return "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()


def name_entries(legend: Legend, names: Sequence[str]) -> None:
    """Afterwards, since matplotlib 3.9 leaves out an entry whose name starts with "_"."""
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False, usetex=False)


def shortened(name: str, most: int = 30) -> str:
    """Cut in the middle, since names that are alike mostly differ at their ends."""
    name = printable(name)
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def number_ticks(axis: Axis, *, logarithmic: bool = False) -> None:
    """A few ticks, each written out whole. Call it once the limits are set."""
    low, high = axis.get_view_interval()
    axis.set_minor_locator(NullLocator())
    if logarithmic and high > 5 * low:
        steps = (1,) if high > 1000 * low else (1, 3) if high > 30 * low else (1, 2, 5)
        axis.set_major_locator(LogLocator(subs=steps, numticks=5 if len(steps) == 1 else 99))
    else:
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], min_n_ticks=3))
    axis.set_major_formatter(FuncFormatter(_tick_text))


def padded(low: float, high: float) -> tuple[float, float]:
    margin = 0.06 * (high - low) if high - low > 1e-9 * abs(high) else 0.05 * abs(high) or 1.0
    return low - margin, high + margin


def hide_heights(axes: Axes) -> None:
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)


def _tick_text(value: float, _: int) -> str:
    if value and not 1e-4 <= abs(value) < 1e7:
        return np.format_float_scientific(value, precision=8, trim="-", exp_digits=1)
    return f"{value + 0:,.10g}"


def _draw(panel: Panel, axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(PRIOR)
    axes.tick_params(labelsize=FONT_POINTS, color=PRIOR, length=3)
    panel.draw(axes)
