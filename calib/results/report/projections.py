"""What the report says of one projection."""

from calib.results.figures import scenarios, time_series, variance_shares
from calib.results.report.section import Section
from calib.results.scenarios import drivers, drivers_text, projection_text
from calib.results.scenarios.projection import Projection
from calib.results.scenarios.time_series import over_time


def sections(anchor: str, projection: Projection) -> list[Section]:
    comparison, view = projection._comparison, projection._comparison.view
    outcomes, found = projection_text.main_outcomes(comparison), projection._drivers
    name = projection._heading
    paragraphs = [
        *(f"Warning: {warning}" for warning in projection.warnings),
        projection_text.basis(comparison),
        *projection_text.attributions(comparison, outcomes, found),
        *filter(None, [drivers_text.why_none(comparison)]),
        scenarios.key(view),
        f"{projection_text.key(view)} {projection_text.others(comparison, len(outcomes))}",
    ]
    tables = [("What changes", projection_text.changes(comparison))]
    tables += [(str(x), projection_text.table(comparison, x, rows)) for x, rows in outcomes.items()]
    panels = scenarios.effect_panels(comparison)
    parts = [Section(anchor, f"Scenarios: {name}", paragraphs, panels, tables)]
    if series := over_time(comparison):
        key, panels = time_series.key(series, view), time_series.series_panels(series, view)
        parts.append(Section(f"{anchor}-time", f"Over time: {name}", [key], panels))
    if found:
        featured = drivers.featured(comparison, found)
        tables = [
            (
                f"{x.label}: what drives the attributable share",
                drivers_text.ranking(x, view.interval),
            )
            for x in featured
            if comparison.cause_removed(x.scenario, x.label)
        ]
        tables += drivers_text.overviews(found, most_named=3).items()
        paragraphs, panels = (
            [drivers_text.KEY, variance_shares.KEY],
            variance_shares.share_panels(featured),
        )
        title = f"What drives the effects: {name}"
        parts.append(Section(f"{anchor}-drivers", title, paragraphs, panels, tables))
    return parts
