"""The parameter sets that an export holds: posterior draws, or the best runs."""

from typing import Any, NamedTuple

import numpy as np

from calib import wording
from calib.results.posterior import columns
from calib.results.posterior.analysis import Analysis, check_count
from calib.storage.records import StoredCampaign

NOT_A_SAMPLE = "closest run; not a posterior sample"


class Ranked(NamedTuple):
    """What a best run is written with, beside its parameters."""

    rank: int
    run: int
    squared_error: float
    note: str
    seed: int | None  # an imported run may have none


class Selection(NamedTuple):
    sets: list[dict[str, Any]]
    ranking: list[Ranked] | None  # None for posterior draws
    description: str
    warnings: list[str]


def draws(analysis: Analysis, count: int) -> Selection:
    values = analysis.draws(count)
    sets = columns.rows(analysis.stored.priors, values)
    noun = "provisional draw" if analysis.provisional else "posterior draw"
    description = wording.count(count, f"equally weighted {noun}")
    warnings = analysis.repeats_warning(values)
    if stage := analysis.stored.stage:
        warnings.append(
            f'These are the stage\'s own parameters, without those of "{stage.earlier}", with '
            "which they may trade off. To run both together, use calib project."
        )
    return Selection(sets, None, description, warnings)


def best(analysis: Analysis, count: int) -> Selection:
    """Single runs, with the fixed values too: all that it takes to make each one again."""
    check_count("the number of best runs", count)
    analysis.require_draws()
    runs = analysis.stored.runs
    errors = analysis.squared_errors(runs.target_outputs)
    good = np.flatnonzero(~np.isin(runs.numbers, list(runs.failures)))
    rows = good[np.argsort(errors[good], kind="stable")[:count]]
    stored, own = analysis.stored, columns.rows(analysis.stored.priors, runs.parameters[rows])
    pairs = zip(runs.numbers[rows], own, strict=True)
    sets = [_inherited(stored, number) | values | stored.fixed for number, values in pairs]
    ranking = [
        Ranked(rank, int(runs.numbers[row]), float(errors[row]), NOT_A_SAMPLE, runs.seed(row))
        for rank, row in enumerate(rows, start=1)
    ]
    description = f"the {wording.count(len(rows), 'run')} closest to the targets"
    short = [f"Only {wording.count(len(rows), 'run')} succeeded."] if len(rows) < count else []
    if (stage := analysis.stored.stage) and stage.restarts:
        short.append(
            f'These runs went on from saved states of "{stage.earlier}", so their parameters and '
            "seeds alone do not make them again."
        )
    return Selection(sets, ranking, f"{description} (not a posterior sample)", short)


def _inherited(stored: StoredCampaign, run: int) -> dict[str, Any]:
    origin = stored.origin_of(int(run))
    return origin.params if origin else {}
