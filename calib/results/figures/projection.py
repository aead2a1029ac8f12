"""A projection's figures, for Python users."""

from collections.abc import Callable, Sequence

from matplotlib.figure import Figure

from calib.results.figures import check_names, scenarios, time_series, variance_shares
from calib.results.figures.panel import grid
from calib.results.scenarios import drivers
from calib.results.scenarios.effects import Comparison
from calib.results.scenarios.time_series import over_time

_MOST_ACROSS = 6


def figures(
    comparison: Comparison,
    found_drivers: Callable[[], list[drivers.Drivers]],
    heading: str,
    names: Sequence[str],
) -> dict[str, Figure]:
    series, view = over_time(comparison), comparison.view
    kinds = {
        "series": (lambda: time_series.series_panels(series, view), time_series.key(series, view)),
        "effects": (lambda: scenarios.effect_panels(comparison), scenarios.key(view)),
        "drivers": (
            lambda: variance_shares.share_panels(drivers.featured(comparison, found_drivers())),
            variance_shares.KEY,
        ),
    }
    check_names(names, kinds)
    found = {name: kinds[name][0]() for name in names or kinds}
    across = len(found.get("series", ())) // max(len(series), 1)
    columns = {"series": across} if 1 < across <= _MOST_ACROSS else {}  # a row for each output
    return {
        name: grid(own, f"{heading}. {kinds[name][1]}", columns.get(name, 0))
        for name, own in found.items()
        if own
    }
