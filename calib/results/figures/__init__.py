"""Figures. Each is a list of panels, which the report lays out and Python users get as a grid."""

from collections.abc import Callable, Sequence

from matplotlib.figure import Figure

from calib.errors import InputError, suggestion
from calib.results.analysis import Analysis
from calib.results.figures import drivers, fit, posterior, progress
from calib.results.figures.panel import Panel, grid

PANELS: dict[str, Callable[[Analysis], list[Panel]]] = {
    "targets": fit.target_panels,
    "series": fit.series_panels,
    "parameters": posterior.parameter_panels,
    "pairs": posterior.pair_panels,
    "drivers": drivers.driver_panels,
    "progress": progress.progress_panels,
}


def figures(analysis: Analysis, names: Sequence[str]) -> dict[str, Figure]:
    for name in names:
        if name not in PANELS:
            raise InputError(
                f'the figure "{name}" is none of {", ".join(PANELS)}.{suggestion(name, PANELS)}'
            )
    analysis.require_draws()
    heading = analysis.stored.name
    if not analysis.posterior.trusted:
        heading += " (provisional)" if analysis.provisional else " (not trusted)"
    drawn = {name: PANELS[name](analysis) for name in names or PANELS}
    return {name: grid(panels, heading) for name, panels in drawn.items() if panels}
