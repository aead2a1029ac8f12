"""The parameter sets that an export holds: posterior draws, or the best runs."""

from typing import Any, NamedTuple

import numpy as np

from calib.results import wording
from calib.results.analysis import Analysis, check_count

NOT_A_SAMPLE = "closest run; not a posterior sample"


class Ranked(NamedTuple):
    """What a best run is written with, beside its parameters."""

    rank: int
    run: int
    squared_error: float
    note: str
    seed: int


class Selection(NamedTuple):
    sets: list[dict[str, Any]]
    ranking: list[Ranked] | None  # None for posterior draws
    description: str
    warnings: list[str]


def draws(analysis: Analysis, count: int) -> Selection:
    values = analysis.draws(count)
    sets = [dict(zip(analysis.parameter_names, row, strict=True)) for row in values.tolist()]
    noun = "provisional draw" if analysis.provisional else "posterior draw"
    description = wording.count(count, f"equally weighted {noun}")
    return Selection(sets, None, description, analysis.repeats_warning(values))


def best(analysis: Analysis, count: int) -> Selection:
    """Single runs, with the fixed values too: all that it takes to make each one again."""
    check_count("the number of best runs", count)
    analysis.require_draws()
    runs = analysis.stored.runs
    errors = analysis.squared_errors(runs.target_outputs)
    good = np.flatnonzero(~np.isin(runs.numbers, list(runs.failures)))
    rows = good[np.argsort(errors[good], kind="stable")[:count]]
    sets = [
        dict(zip(analysis.parameter_names, values, strict=True)) | analysis.stored.fixed
        for values in runs.parameters[rows].tolist()
    ]
    ranking = [
        Ranked(rank, int(runs.numbers[row]), float(errors[row]), NOT_A_SAMPLE, int(runs.seeds[row]))
        for rank, row in enumerate(rows, start=1)
    ]
    description = f"the {wording.count(len(rows), 'run')} closest to the targets"
    short = [f"Only {wording.count(len(rows), 'run')} succeeded."] if len(rows) < count else []
    return Selection(sets, ranking, f"{description} (not a posterior sample)", short)
