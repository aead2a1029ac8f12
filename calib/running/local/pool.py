"""Workers on this machine, each looked after by a thread, and started only when there is work."""

import heapq
import queue
import threading
from collections.abc import Iterable

from calib.model.records import Job, ModelDescription, Outcome, Recipe
from calib.running.local.guard import Guard
from calib.running.local.worker import Closed, Worker
from calib.running.pool import Pool
from calib.running.queues import drain


class LocalPool(Pool):
    def __init__(self, recipe: Recipe, size: int, echo: bool) -> None:
        self._recipe = recipe
        self._size = size
        self._echo = echo
        self._guard = Guard()
        self._workers = [Worker(recipe, self._guard, None, echo)]
        self._threads: list[threading.Thread] = []
        self._description: ModelDescription | None = None
        self._changed = threading.Condition()
        self._waiting: list[Job] = []  # a heap
        self._unfinished = 0
        self._closed = False
        self._arrivals: queue.SimpleQueue[Outcome] = queue.SimpleQueue()
        self._error: Exception | None = None

    @property
    def workers(self) -> int:
        return self._size

    def describe(self) -> ModelDescription:
        self._description = self._description or self._workers[0].describe()
        return self._description

    def submit(self, jobs: Iterable[Job]) -> None:
        fingerprint = self.describe().fingerprint
        with self._changed:
            for job in jobs:
                heapq.heappush(self._waiting, job)
                self._unfinished += 1
            while not self._closed and len(self._threads) < min(self._size, self._unfinished):
                if self._threads:
                    self._workers.append(Worker(self._recipe, self._guard, fingerprint, self._echo))
                thread = threading.Thread(target=self._work, args=(self._workers[-1],), daemon=True)
                thread.start()
                self._threads.append(thread)
            self._changed.notify_all()

    def collect(self, wait_seconds: float) -> list[Outcome]:
        if self._error and self._arrivals.empty():
            raise self._error
        return drain(self._arrivals, wait_seconds)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        for worker in self._workers:
            worker.close()
        for thread in self._threads:
            thread.join()
        self._guard.close()

    def _work(self, worker: Worker) -> None:
        try:
            worker.describe()  # before taking a job that a ready worker could do sooner
            while True:
                outcome = worker.run(self._next_job())
                with self._changed:
                    self._unfinished -= 1
                self._arrivals.put(outcome)
        except Closed:
            pass
        except Exception as error:
            self._error = error

    def _next_job(self) -> Job:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closed)
            if self._closed or self._error:
                raise Closed
            return heapq.heappop(self._waiting)
