"""Workers on this machine, each looked after by a thread, and started only when there is work."""

import heapq
import queue
import socket
import threading
from collections import Counter
from collections.abc import Iterable

from calib.model.records import Job, ModelDescription, Outcome, Recipe, Seat
from calib.running.local.guard import Guard
from calib.running.local.worker import Closed, Worker
from calib.running.pool import SeatedPool, runs_ahead
from calib.running.queues import drain


class LocalPool(SeatedPool):
    def __init__(self, recipe: Recipe, size: int, echo: bool) -> None:
        self._recipe = recipe
        self._size = size
        self._echo = echo
        self._guard = Guard()
        self._workers: list[Worker] = []
        self._add_worker(None)
        self._threads: list[threading.Thread] = []
        self._description: ModelDescription | None = None
        self._changed = threading.Condition()
        self._waiting: list[Job] = []  # a heap
        self._unfinished = 0
        self._closed = False
        self._resting: set[Seat] = set()
        self._unstored: Counter[Seat] = Counter()
        self._collected: list[Seat] = []
        self._arrivals: queue.SimpleQueue[Outcome] = queue.SimpleQueue()
        self._error: Exception | None = None

    @property
    def workers(self) -> int:
        return self._size - len(self._resting)

    def describe(self) -> ModelDescription:
        self._description = self._description or self._workers[0].describe()
        return self._description

    def submit(self, jobs: Iterable[Job]) -> None:
        fingerprint = self.describe().fingerprint
        with self._changed:
            for job in jobs:
                heapq.heappush(self._waiting, job)
                self._unfinished += 1
            wanted = min(self._size, self._unfinished + len(self._resting))
            while not self._closed and len(self._threads) < wanted:
                if self._threads:
                    self._add_worker(fingerprint)
                thread = threading.Thread(target=self._work, args=(self._workers[-1],), daemon=True)
                thread.start()
                self._threads.append(thread)
            self._changed.notify_all()

    def collect(self, wait_seconds: float) -> list[Outcome]:
        if self._error and self._arrivals.empty():
            raise self._error
        with self._changed:
            self._unstored.subtract(self._collected)
            self._changed.notify_all()
        outcomes = drain(self._arrivals, wait_seconds)
        self._collected = [outcome.seat for outcome in outcomes]
        return outcomes

    def renew(self, seat: Seat, *, rests: bool) -> None:
        with self._changed:
            next(worker for worker in self._workers if worker.seat == seat).renew()
            self._resting = self._resting | {seat} if rests else self._resting - {seat}
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        for worker in self._workers:
            worker.close()
        for thread in self._threads:
            thread.join()
        self._guard.close()

    def _add_worker(self, fingerprint: str | None) -> None:
        seat = Seat(f"worker {len(self._workers) + 1} on {socket.gethostname()}")
        self._workers.append(Worker(self._recipe, self._guard, fingerprint, self._echo, seat))

    def _work(self, worker: Worker) -> None:
        try:
            worker.describe()  # before taking a job that a ready worker could do sooner
            ahead = 1
            while True:
                outcome = worker.run(self._next_job(worker.seat, ahead))
                ahead = runs_ahead(outcome)
                with self._changed:
                    self._unfinished -= 1
                    self._unstored[worker.seat] += 1
                self._arrivals.put(outcome)
        except Closed:
            pass
        except Exception as error:
            self._error = error

    def _next_job(self, seat: Seat, ahead: int) -> Job:
        def may_go_on() -> bool:
            is_free = seat not in self._resting and self._unstored[seat] < ahead
            return self._closed or (is_free and bool(self._waiting))

        with self._changed:
            self._changed.wait_for(may_go_on)
            if self._closed or self._error:
                raise Closed
            return heapq.heappop(self._waiting)
