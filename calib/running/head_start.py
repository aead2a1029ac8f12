"""A pool that has made some of its runs before they are asked for."""

from collections.abc import Iterable
from queue import SimpleQueue

from calib.model.records import Job, ModelDescription, Outcome
from calib.running.pool import Pool
from calib.running.queues import drain


class HeadStart(Pool):
    def __init__(self, pool: Pool, made: Iterable[tuple[Job, Outcome]]) -> None:
        self._pool = pool
        self._made = {job.number: (job, outcome) for job, outcome in made}
        self._ready: SimpleQueue[Outcome] = SimpleQueue()

    @property
    def workers(self) -> int:
        return self._pool.workers

    @property
    def retries(self) -> int:
        return self._pool.retries

    @property
    def bad_workers(self) -> list[str]:
        return self._pool.bad_workers

    def describe(self) -> ModelDescription:
        return self._pool.describe()

    def submit(self, jobs: Iterable[Job]) -> None:
        new = []
        for job in jobs:
            made, outcome = self._made.pop(job.number, (None, None))
            if outcome and made == job:
                self._ready.put(outcome)
            else:
                new.append(job)
        self._pool.submit(new)

    def collect(self, wait_seconds: float) -> list[Outcome]:
        return drain(self._ready, 0) or self._pool.collect(wait_seconds)

    def close(self) -> None:
        self._pool.close()
