"""Opening the pool that a command asks for: on this machine, or on a cluster."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from calib.errors import InputError
from calib.inputs.campaign import NO_MODEL, ModelSource
from calib.model.loading import LOADING_FLAG
from calib.model.records import ModelDescription
from calib.processes import usable_cores
from calib.running.local.pool import LocalPool
from calib.running.pool import Pool, SeatedPool
from calib.running.recipes import recipe_for
from calib.running.vetting import Vetted


@contextmanager
def open_pool(
    model_source: ModelSource,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    timeout_seconds: float | None = None,
    echo: bool = True,
) -> Iterator[Pool]:
    """`scheduler` is a Dask address or Client. `echo` passes a local model's printing to stderr."""
    if LOADING_FLAG in os.environ:
        raise InputError(
            'importing it starts calib again. Put that call under `if __name__ == "__main__":`.'
        )
    if workers is not None and (type(workers) is not int or workers < 1):
        raise InputError(f"workers is {workers!r}, but must be a whole number of 1 or more.")
    if model_source == NO_MODEL:
        raise InputError(
            'the campaign\'s setting "model" is missing, so calib cannot run it. Add one, such as '
            'model = "model.py:run", or make the runs yourself with calib ask and calib tell.'
        )
    recipe = recipe_for(model_source, timeout_seconds)
    pool: SeatedPool
    if scheduler is None:
        pool = LocalPool(recipe, workers or usable_cores(), echo)
    else:
        from calib.running.cluster.pool import ClusterPool  # Dask is slow to import

        pool = ClusterPool(recipe, scheduler)
    with closing(pool):
        yield Vetted(pool)


def describe(model_source: ModelSource) -> ModelDescription:
    """For a command that runs nothing, and so can do without a model."""
    if model_source == NO_MODEL:
        return ModelDescription({}, {}, "", fingerprint="")
    with open_pool(model_source, workers=1, echo=False) as pool:
        return pool.describe()
