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

_MOST_ACROSS = 6


def figures(projection: "Projection", names: Sequence[str]) -> dict[str, Figure]:
    comparison, view = projection._comparison, projection._comparison.view
    series = over_time(comparison)
    kinds = {
        "series": (lambda: time_series.series_panels(series, view), time_series.key(series, view)),
        "effects": (lambda: scenarios.effect_panels(comparison), scenarios.key(view)),
        "drivers": (
            lambda: variance_shares.share_panels(drivers.featured(comparison, projection._drivers)),
            variance_shares.KEY,
        ),
    }
    check_names(names, kinds)
    heading = projection.name + " (not trusted)" * (not projection.trusted)
    found = {name: kinds[name][0]() for name in names or kinds}
    across = len(found.get("series", ())) // max(len(series), 1)
    columns = {"series": across} if 1 < across <= _MOST_ACROSS else {}  # a row for each output
    return {
        name: grid(own, f"{heading}. {kinds[name][1]}", columns.get(name, 0))
        for name, own in found.items()
        if own
    }
