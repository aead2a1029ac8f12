"""What runs within a Dask worker: each of its threads hands jobs to a process of ours."""

import asyncio
import pickle
import shutil
import tempfile
import threading
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from distributed import WorkerPlugin, get_worker

from calib.errors import CalibError
from calib.model.records import Job, Outcome, Recipe, Seat
from calib.running.cluster.model_archive import ModelArchive
from calib.running.local.guard import Guard
from calib.running.local.worker import Closed, Worker

LEASE_CHECK_SECONDS = 2.0
PLACE = "Dask worker "  # and its address


def simulate(job: bytes, plugin_name: bytes) -> Outcome | CalibError | None:
    """The task. None means that this worker is leaving or resting: give the job to another."""
    dask_worker = get_worker()
    plugin: Any = dask_worker.plugins.get(plugin_name.decode())
    try:
        return None if plugin is None else plugin.run(pickle.loads(job))
    except Closed:
        return None
    except (CalibError, OSError) as error:
        return CalibError(f"On the Dask worker {dask_worker.address}: {error}")


def renew(plugin_name: str, number: int, rests: bool, dask_worker: Any) -> None:
    if plugin := dask_worker.plugins.get(plugin_name):
        plugin.renew(number, rests)


class ModelPlugin(WorkerPlugin):
    """Dask copies a plugin to every worker, also to those that join later.

    The client holds a task with the plugin's name. The scheduler forgets that when the client
    goes, however it goes, and the plugins then remove themselves.
    """

    def __init__(self, name: str, archive: ModelArchive, fingerprint: str | None) -> None:
        self.name = name
        self._archive = archive
        self._fingerprint = fingerprint

    async def setup(self, worker: Any) -> None:
        self._scratch = Path(tempfile.mkdtemp(prefix="calib-", dir=worker.local_directory))
        self._place = PLACE + worker.address
        self._threads = worker.state.nthreads
        self._resting: set[int] = set()
        self._guard = Guard()
        self._turn = threading.Condition()
        self._workers: list[Worker] = []
        self._idle: list[Worker] = []
        self._closed = False
        self._lease = asyncio.create_task(self._leave_with_client(worker))

    async def teardown(self, worker: Any) -> None:
        with self._turn:
            self._closed = True
            self._turn.notify_all()
        await asyncio.to_thread(self._clear_away)

    def run(self, job: Job) -> Outcome:
        with self._turn:
            worker = self._turn.wait_for(self._free_worker)
            assert worker
            self._idle.remove(worker)
        try:
            self._fingerprint = self._fingerprint or worker.describe().fingerprint
            return worker.run(job)
        finally:
            with self._turn:
                self._idle.append(worker)
                self._turn.notify_all()

    def renew(self, number: int, rests: bool) -> None:
        with self._turn:
            self._workers[number].renew()
            self._resting = self._resting | {number} if rests else self._resting - {number}
            self._turn.notify_all()

    @cached_property
    def _recipe(self) -> Recipe:
        """Within a task, whose errors reach the client even from a worker that joined late."""
        return self._archive.unpack(self._scratch)

    def _free_worker(self) -> Worker | None:
        if self._closed or len(self._resting) == self._threads:
            raise Closed
        free = [worker for worker in self._idle if worker.seat.number not in self._resting]
        if not free and len(self._workers) < self._threads:
            seat = Seat(self._place, len(self._workers))
            free = [Worker(self._recipe, self._guard, self._fingerprint, False, seat)]
            self._workers += free
            self._idle += free
        return free[-1] if free else None

    def _clear_away(self) -> None:
        for worker in self._workers:
            worker.close()
        self._guard.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    async def _leave_with_client(self, worker: Any) -> None:
        while not self._closed:
            await asyncio.sleep(LEASE_CHECK_SECONDS)
            with suppress(OSError):  # Dask closes a worker that has lost its scheduler
                states = await worker.scheduler.get_task_status(keys=[self.name])
                if states[self.name] is None and not self._closed:
                    with suppress(Exception):  # another plugin may have been first
                        await worker.scheduler.unregister_worker_plugin(name=self.name)
