"""A pool of workers that run one model."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from calib.errors import InputError
from calib.inputs.campaign import ModelSource
from calib.running.loading import LOADING_FLAG
from calib.running.processes import usable_cores
from calib.running.recipes import recipe_for
from calib.running.records import Job, ModelDescription, Outcome


class Pool(ABC):
    @property
    @abstractmethod
    def workers(self) -> int:
        """How many simulations can run at once."""

    @abstractmethod
    def describe(self) -> ModelDescription:
        """Load the model, without running it. An InputError says why it cannot be loaded."""

    @abstractmethod
    def submit(self, jobs: Iterable[Job]) -> None:
        """Queue jobs, without waiting for them. Any thread may call this."""

    @abstractmethod
    def collect(self, wait_seconds: float) -> list[Outcome]:
        """The outcomes that have arrived, waiting up to this long for the first."""

    @abstractmethod
    def close(self) -> None:
        """End all that is running, at once."""

    def run_all(self, jobs: Iterable[Job]) -> list[Outcome]:
        """The outcomes of jobs with distinct numbers, in the jobs' order."""
        jobs = list(jobs)
        self.submit(jobs)
        outcomes: dict[int, Outcome] = {}
        while len(outcomes) < len(jobs):
            outcomes |= {outcome.number: outcome for outcome in self.collect(1.0)}
        return [outcomes[job.number] for job in jobs]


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
    recipe = recipe_for(model_source, timeout_seconds)
    pool: Pool
    if scheduler is None:
        from calib.running.local import LocalPool

        pool = LocalPool(recipe, workers or usable_cores(), echo)
    else:
        from calib.running.cluster import ClusterPool

        pool = ClusterPool(recipe, scheduler)
    with closing(pool):
        yield pool
