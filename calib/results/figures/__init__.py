"""Figures. Each is a list of panels, which the report lays out and Python users get as a grid."""

from collections.abc import Callable, Collection, Sequence

from matplotlib.figure import Figure

from calib.errors import InputError, suggestion
from calib.results.figures import drivers, fit, posterior, progress
from calib.results.figures.panel import Panel, grid
from calib.results.posterior.analysis import Analysis

_MARKS = "black, fitted targets; orange, held out"
# Each figure's panels, and the key that it needs when it is shown without the report's text.
FIGURES: dict[str, tuple[Callable[[Analysis], list[Panel]], str]] = {
    "targets": (fit.target_panels, f"blue, real runs; {_MARKS}"),
    "series": (fit.series_panels, f"blue, the median, 50% and 90% of real runs; {_MARKS}"),
    "parameters": (posterior.parameter_panels, "blue, the posterior; dashed, the prior"),
    "pairs": (posterior.pair_panels, "a dot's area is its weight"),
    "drivers": (drivers.driver_panels, "standardised rank regression"),
    "progress": (progress.progress_panels, "a square marks runs at posterior draws"),
}


def check_names(names: Sequence[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f'the figure "{name}" is none of {", ".join(known)}.{suggestion(name, known)}'
            )


def figures(analysis: Analysis, names: Sequence[str]) -> dict[str, Figure]:
    check_names(names, FIGURES)
    analysis.require_draws()
    heading = analysis.stored.name
    if not analysis.posterior.trusted:
        heading += " (provisional)" if analysis.provisional else " (not trusted)"
    drawn = {}
    for name in names or FIGURES:
        make_panels, key = FIGURES[name]
        if panels := make_panels(analysis):
            drawn[name] = grid(panels, f"{heading}: {key}")
    return drawn
