"""Workers on a Dask cluster."""

import heapq
import itertools
import pickle
import queue
import re
import socket
import threading
import time
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

import dask
from distributed import Client, Future
from distributed.comm import get_address_host_port

from calib.errors import CalibError, InputError
from calib.model.records import Job, ModelDescription, Outcome, Recipe, Seat
from calib.running.cluster.dask_plugin import PLACE, ModelPlugin, renew, simulate
from calib.running.cluster.model_archive import ModelArchive
from calib.running.local.pool import LocalPool
from calib.running.pool import SeatedPool, runs_ahead
from calib.running.queues import drain

CONNECT_SECONDS = 5
MOST_LOSSES = 5  # of one job, each after Dask's own retries
_JOBS_A_MESSAGE = 32
_BYTES_A_MESSAGE = 8_000_000  # Dask warns from 10 MB, and a job may carry a saved state
_HEADCOUNT_SECONDS = 1.0


class ClusterPool(SeatedPool):
    def __init__(self, recipe: Recipe, scheduler: Any) -> None:
        self._recipe = recipe
        self._owns_client = not isinstance(scheduler, Client)
        self._client = _connect(scheduler) if self._owns_client else scheduler
        self._name = f"calib-{uuid.uuid4().hex}"
        self._description: ModelDescription | None = None
        self._lease: Future | None = None
        self._turn = threading.Lock()
        self._serial = itertools.count()
        self._waiting: list[Job] = []  # a heap
        self._running: dict[Future, Job] = {}
        self._confined: dict[Future, set[str]] = {}  # to these addresses, as others were resting
        self._collected = 0  # outcomes that may not yet be stored
        self._ahead = 2
        self._resting: set[Seat] = set()
        self._losses: Counter[int] = Counter()
        self._arrivals: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._threads: dict[str, int] = {}  # by address
        self._counted = -float("inf")

    @property
    def workers(self) -> int:
        return sum(self._usable().values())

    def describe(self) -> ModelDescription:
        """On this machine, since the cluster's workers may still be waiting in a queue."""
        if self._description is None:
            with closing(LocalPool(self._recipe, 1, echo=False)) as local:
                self._description = local.describe()
            self._archive = ModelArchive.pack(self._recipe, self._description.files)
        return self._description

    def submit(self, jobs: Iterable[Job]) -> None:
        with self._turn, self._explaining_loss():
            if self._lease is None:
                self._send_model()
            for job in jobs:
                heapq.heappush(self._waiting, job)
            self._top_up()

    def collect(self, wait_seconds: float) -> list[Outcome]:
        with self._turn, self._explaining_loss():
            self._collected = 0
            self._recall_stranded()
            self._top_up()
        futures = drain(self._arrivals, wait_seconds)
        with self._explaining_loss():
            answers = self._answers(futures)
        outcomes = []
        with self._turn:
            for future in filter(self._running.__contains__, futures):
                job, answer = self._running.pop(future), answers.get(future)
                self._confined.pop(future, None)
                if isinstance(answer, CalibError):
                    raise answer
                if answer is not None:
                    outcomes.append(answer)
                    self._ahead = runs_ahead(answer) if answer.outputs else self._ahead
                    continue
                # Also if only its answer was lost: Dask cannot call back when that is redone.
                if future not in answers or not self._resting:
                    self._count_loss(job, future)
                heapq.heappush(self._waiting, job)
            self._collected = len(outcomes)
        return outcomes

    def renew(self, seat: Seat, *, rests: bool) -> None:
        self._resting = self._resting | {seat} if rests else self._resting - {seat}
        with self._explaining_loss():
            where = [seat.place.removeprefix(PLACE)]
            self._client.run(
                renew, self._name, seat.number, rests, workers=where, on_error="ignore"
            )

    def close(self) -> None:
        if self._lease is not None and self._client.status == "running":
            with suppress(Exception):  # whatever is missed, the plugins leave with the lease
                self._client.cancel([*self._running, self._lease])
                self._client.sync(
                    self._client.scheduler.unregister_worker_plugin,
                    name=self._name,
                    callback_timeout=CONNECT_SECONDS,
                )
        if self._owns_client:
            with suppress(OSError):
                self._client.close(timeout=CONNECT_SECONDS)

    def _send_model(self) -> None:
        # The user's own files travel whole, and may hash otherwise in another Python.
        fingerprint = None if self.describe().files else self.describe().fingerprint
        self._lease = self._client.submit(int, key=self._name)
        try:
            self._client.register_plugin(ModelPlugin(self._name, self._archive, fingerprint))
        except Exception as error:
            raise CalibError(
                f"The model could not be sent to the Dask cluster: {error!r}. The scheduler and "
                "its workers need the same version of calib as this machine."
            ) from None

    def _usable(self) -> dict[str, int]:
        """The threads that are not resting, at each address that has any."""
        if time.monotonic() - self._counted > _HEADCOUNT_SECONDS:
            with self._explaining_loss():
                self._threads, self._counted = self._client.nthreads(), time.monotonic()
        resting = Counter(seat.place.removeprefix(PLACE) for seat in self._resting)
        return Counter(self._threads) - resting

    def _top_up(self) -> None:
        """With no workers yet, a few jobs still go, which makes an adaptive cluster grow."""
        usable = self._usable()
        threads = sum(usable.values()) or int(not self._resting)
        room = self._ahead * threads - len(self._running) - self._collected
        if room < _JOBS_A_MESSAGE and len(self._running) >= 2 * threads:
            return  # small messages are dear, and no worker is short of work
        jobs = [heapq.heappop(self._waiting) for _ in range(min(room, len(self._waiting)))]
        largest = max((len(job.state) for job in jobs if job.state), default=1)
        step = min(max(_BYTES_A_MESSAGE // largest, 1), _JOBS_A_MESSAGE)
        only = set(usable) if len(usable) < len(self._threads) else None
        for start in range(0, len(jobs), step):
            self._send(jobs[start : start + step], only)

    def _recall_stranded(self) -> None:
        """Dask would keep a job for good if every worker that it may go to has left."""
        for future in [f for f, only in self._confined.items() if only.isdisjoint(self._threads)]:
            del self._confined[future]
            heapq.heappush(self._waiting, self._running.pop(future))
            future.cancel()

    def _send(self, jobs: list[Job], only: set[str] | None) -> None:
        futures = self._client.map(
            simulate,
            [pickle.dumps(job) for job in jobs],  # or Dask would search the values for its own keys
            key=[(f"simulation-{self._name}", next(self._serial)) for _ in jobs],
            priority=-jobs[0].number,
            workers=only,
            plugin_name=self._name.encode(),
        )
        for future, job in zip(futures, jobs, strict=True):
            self._running[future] = job
            if only:
                self._confined[future] = only
            future.add_done_callback(self._arrivals.put)

    def _answers(self, futures: list[Future]) -> dict[Future, Any]:
        finished = {n: future for n, future in enumerate(futures) if future.status == "finished"}
        answers = self._client.gather(finished, errors="skip") if finished else {}
        return {finished[n]: answer for n, answer in answers.items()}

    def _count_loss(self, job: Job, future: Future) -> None:
        self._losses[job.number] += 1
        if self._losses[job.number] >= MOST_LOSSES:
            cause = future.exception() if future.status == "error" else "no answer came back"
            raise CalibError(
                f"The Dask cluster lost simulation {job.number} {MOST_LOSSES} times: {cause}\n"
                "Finished simulations are stored; run again to go on."
            )

    @contextmanager
    def _explaining_loss(self) -> Iterator[None]:
        lost = CalibError(
            "The connection to the Dask scheduler was lost. Finished simulations are stored; "
            "run again to go on, with or without a cluster."
        )
        # A client reconnects by itself, but by then the scheduler has dropped all its work.
        if self._client.status != "running" or (self._lease and self._lease.cancelled()):
            raise lost
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise lost from None
            raise


def _connect(scheduler: Any) -> Client:
    address = getattr(scheduler, "scheduler_address", scheduler)
    if not isinstance(address, str) or not re.search(r"^inproc://|:\d{1,5}/?$", address):
        raise InputError(
            f"The scheduler is {address!r}, but must be an address such as tcp://HOST:8786, "
            "or in Python a Dask Client."
        )
    if address is scheduler and address.startswith("tls://") and not _has_certificates():
        raise InputError(
            f"{address} needs certificates. Name them in Dask's configuration, under "
            "distributed.comm.tls, or in Python pass a Client that has them."
        )
    try:
        return _patient_client(scheduler, address)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "or leave the scheduler out to run on this machine."
        ) from None


def _patient_client(scheduler: Any, address: str) -> Client:
    """A wrong address is refused soon, but a scheduler that is only slow gets Dask's own limit."""
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        socket.create_connection(get_address_host_port(address), CONNECT_SECONDS).close()
    return Client(scheduler, set_as_default=False)


def _has_certificates() -> bool:
    settings = ("distributed.comm.tls.ca-file", "distributed.client.security-loader")
    return any(map(dask.config.get, settings))
