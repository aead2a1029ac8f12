"""calib with its defaults: a fresh fit at each of a doubling ladder of budgets."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
from numba.core.event import install_recorder

import calib
from benchmarks.ordinary.case import scale
from benchmarks.time_to_posterior import problems
from benchmarks.time_to_posterior.progress import Checkpoint, cpu_seconds, score

GOALS = RIGHT, TRUSTED = "right", "right and trusted"
FIRST_BUDGET, DRAWS = 100, 4000


def warm_up(case):
    fit(case, FIRST_BUDGET, seed=0)


def checkpoints(case, truth, seed, allowance):
    budget, seconds, total = FIRST_BUDGET, 0, 0
    while total + seconds < allowance:  # or else a larger fit has no hope of ending in time
        start = cpu_seconds()
        with install_recorder("numba:compile") as compiling:
            draws, is_trusted = fit(case, budget, seed)
        if compiling.buffer:  # of an emulator that the warm-up did not need, so time it again
            continue
        seconds = cpu_seconds() - start
        total += seconds
        is_right, state = score(scale(case, draws), np.full(DRAWS, 1 / DRAWS), truth)
        state += ", trusted" if is_trusted else ", untrusted"
        yield Checkpoint(RIGHT, is_right, budget, seconds, total, state)
        yield Checkpoint(TRUSTED, is_right and is_trusted, budget, seconds, total, state)
        budget *= 2


def fit(case, budget, seed):
    with tempfile.TemporaryDirectory() as folder:
        result = calib.calibrate(
            f"{problems.__name__}:labelled_run",
            [_cells(prior) for prior in case.priors],
            [_cells(target) for target in case.targets],
            fixed={"problem": case.name},
            simulations=budget,
            seed=seed,
            db=Path(folder) / "calib.db",
            workers=1,
            progress=False,
        )
        with warnings.catch_warnings(action="ignore"):  # of an untrusted fit
            return result.draws(DRAWS)[[prior.name for prior in case.priors]], result.trusted


def _cells(row):
    return {column: cell for column, cell in row.to_dict().items() if cell not in (None, "", {})}
