"""Running two Latin hypercubes of scenarios: one to fit meta-models, and one to judge them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from calib.errors import InputError
from calib.inference.records import Floats
from calib.inputs.ranges import Range, read_ranges
from calib.inputs.scenarios import REFERENCE, Change, Scenarios
from calib.results.posterior.analysis import check_count
from calib.results.scenarios import meta_model
from calib.results.scenarios.sweep import Sweep
from calib.storage.database import Location, open_database
from calib.workflows.project import MOST_RUNS, project
from calib.workflows.projection.lineage import Lineage

DEFAULT_POINTS = 40
DEFAULT_DRAWS = 32


def sweep(
    campaign: str,
    table: object,
    db: Location = None,
    *,
    points: int = DEFAULT_POINTS,
    test_points: int = DEFAULT_POINTS,
    draws: int = DEFAULT_DRAWS,
    **running: Any,
) -> Sweep:
    """`running` is as for `project`, which stores the runs. The meta-models are quick to refit."""
    ranges, notices = read_ranges(table)
    _check_counts(len(ranges), points, test_points, draws)
    is_whole = _are_whole(ranges, campaign, db)
    # With half a step beyond each end, every whole number in the range is as likely as the others.
    spans = [
        r._replace(low=r.low - 0.5, high=r.high + 0.5) if whole else r
        for r, whole in zip(ranges, is_whole, strict=True)
    ]
    values = np.vstack([hypercube(spans, points, seed=1), hypercube(spans, test_points, seed=2)])
    values = np.where(is_whole, values.round(), values)
    names = [f"point {n + 1}" for n in range(points)]
    names += [f"test point {n + 1}" for n in range(test_points)]
    parameters, changes = [each.name for each in ranges], {REFERENCE: list[Change]()}
    for name, row in zip(names, values.tolist(), strict=True):
        changes[name] = [Change(0.0, dict(zip(parameters, row, strict=True)), name)]
    ends = tuple(Change(0.0, {r.name: end}, r.where) for r in ranges for end in (r.low, r.high))
    scenarios = Scenarios("sweep", changes, notices, ends)
    projection = project(campaign, scenarios, db, draws=draws, listed=False, **running)
    return Sweep(projection, ranges, values, points)


def _are_whole(ranges: Sequence[Range], campaign: str, db: Location) -> list[bool]:
    with open_database(db) as database:
        lineage = Lineage(database.read(campaign), database)
    for each in ranges:
        if each.name in lineage.priors and lineage.priors[each.name].family.categories:
            raise InputError(
                f"{each.where}: {each.name} is categorical, so it has no range. Compare its "
                "categories as scenarios, with calib project."
            )
    return [each.name in lineage.whole for each in ranges]


def hypercube(ranges: Sequence[Range], points: int, seed: int) -> Floats:
    """(points, parameters), with one point in each of as many equal slices of every range."""
    from scipy.stats import qmc  # slow to import, and `calib.run` does not need it

    unit = qmc.LatinHypercube(len(ranges), seed=seed).random(points)
    return qmc.scale(unit, [each.low for each in ranges], [each.high for each in ranges])


def _check_counts(parameters: int, points: int, test_points: int, draws: int) -> None:
    least = {
        "points": (points, meta_model.points_needed(parameters, quadratic=False), "to fit a line"),
        "test points": (test_points, meta_model.FEWEST_TEST_POINTS, "to judge a fit"),
        "draws": (draws, 2, "to measure the noise"),
    }
    for what, (count, fewest, purpose) in least.items():
        check_count(f"the number of {what}", count)
        if count < fewest:
            raise InputError(f"A sweep needs at least {fewest} {what} {purpose}, not {count}.")
    if (runs := (points + test_points + 1) * draws) > MOST_RUNS:
        raise InputError(f"That would take {runs:,} runs, over the limit of {MOST_RUNS:,}.")
