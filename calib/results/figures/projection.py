"""A projection's figures, for Python users."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from calib.results.figures import check_names, scenarios, time_series, variance_shares
from calib.results.figures.panel import grid
from calib.results.scenarios import drivers
from calib.results.scenarios.time_series import over_time

if TYPE_CHECKING:
    from calib.results.scenarios.projection import Projection


def figures(projection: "Projection", names: Sequence[str]) -> dict[str, Figure]:
    comparison, view = projection._comparison, projection._comparison.view
    panels = {
        "series": lambda: time_series.series_panels(over_time(comparison), view),
        "effects": lambda: scenarios.effect_panels(comparison),
        "drivers": lambda: variance_shares.share_panels(
            drivers.featured(comparison, projection._drivers)
        ),
    }
    check_names(names, panels)
    keys = {
        "series": time_series.key(view),
        "effects": scenarios.key(view),
        "drivers": variance_shares.KEY,
    }
    heading = projection.name + " (not trusted)" * (not projection.trusted)
    found = {name: panels[name]() for name in names or panels}
    return {name: grid(each, f"{heading}. {keys[name]}") for name, each in found.items() if each}
