"""A worker process as its parent sees it: it takes a job at a time, and is replaced if it dies."""

import os
import queue
import shutil
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from functools import lru_cache
from typing import IO, Any

from calib import processes
from calib.errors import CalibError, InputError, harmless
from calib.model.outputs import OutputLabel
from calib.model.records import Job, ModelDescription, Outcome, Recipe, Seat
from calib.running.local import messages
from calib.running.local.guard import Guard
from calib.running.local.messages import Says

# Kills come from people, schedulers and a lack of memory. Only the last follows one job around.
MOST_KILLS = 4
_LIVENESS_SECONDS = 0.5  # a dead worker's forked children can keep its pipe open

_ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_ENVIRONMENT = dict.fromkeys(_ONE_THREAD, "1") | {
    "PYTHONHASHSEED": "0",  # the order of a set must not differ between workers
    "MPLBACKEND": "Agg",
    "PYTHONIOENCODING": "utf-8",  # as its printing is read, whatever the code page
}


class Closed(Exception):
    """The worker was closed, so its job has no outcome."""


class _Ended(Exception):
    """The process gave no answer. `status` is None if it ran out of time."""

    def __init__(self, status: int | None) -> None:
        self.status = status
        self.from_outside = status is not None and processes.was_killed(status, is_ours=True)


class Worker:
    """One thread uses it at a time, but any thread may close it."""

    def __init__(
        self, recipe: Recipe, guard: Guard, fingerprint: str | None, echo: bool, seat: Seat
    ) -> None:
        self.seat = seat
        self._recipe = recipe
        self._guard = guard
        self._fingerprint = fingerprint  # what the model must have whenever it is loaded
        self._echo = echo
        self._turn = threading.Lock()
        self._closed = False
        self._process: _Process | None = None
        self._processes = 0

    def describe(self) -> ModelDescription:
        """Load the model if need be. An InputError says why it cannot be."""
        kills = 0
        while self._process is None or self._process.is_spent or not self._process.is_alive():
            process = self._replace_process()
            try:
                self._description = self._same_model(process.ask(self._recipe, None))
            except _Ended as ended:
                printed = self._end_process()
                kills += 1
                if not ended.from_outside or kills == MOST_KILLS:
                    raise InputError(
                        f"The model {self._recipe.name} cannot be loaded: its process "
                        f"{processes.fate(ended.status or 0)}.{printed}"
                    ) from None
            except CalibError:
                self._end_process()
                raise
        return self._description

    def run(self, job: Job) -> Outcome:
        outcome = self._outcome(job)
        if job.is_retry and outcome.outputs is None:
            self.renew()  # it may be the run that spoils a process
        error = outcome.error and harmless(outcome.error)
        return outcome._replace(error=error, seat=self.seat, process=self._processes)

    def renew(self) -> None:
        """From any thread: the next job gets a new process."""
        if process := self._process:
            process.is_spent = True

    def close(self) -> None:
        with self._turn:
            self._closed = True
            if self._process:
                self._process.end()

    def _outcome(self, job: Job) -> Outcome:
        kills = 0
        while True:
            self.describe()
            process, started = self._process, time.monotonic()
            if process is None:
                raise Closed
            try:
                return process.ask(job, self._recipe.timeout_seconds)
            except _Ended as ended:
                seconds, printed = time.monotonic() - started, self._end_process()
                kills += 1
                if not ended.from_outside or kills == MOST_KILLS:
                    return Outcome(job.number, None, seconds, self._explain(ended) + printed)

    def _same_model(self, description: ModelDescription) -> ModelDescription:
        self._fingerprint = self._fingerprint or description.fingerprint
        # A callable travels whole, so it cannot have changed.
        if description.fingerprint != self._fingerprint and self._recipe.kind != "callable":
            raise CalibError(
                f"The model {self._recipe.name} is not the one that this run began with: it has "
                "been edited, or another version is installed there. Put it back, and run again."
            )
        return description

    def _explain(self, ended: _Ended) -> str:
        if ended.status is None:
            return f"The model timed out after {self._recipe.timeout_seconds:g} s."
        if ended.from_outside:
            return (
                f"The model was killed on each of {MOST_KILLS} tries, perhaps for lack of memory: "
                f"its process {processes.fate(ended.status)}."
            )
        return f"The model's process {processes.fate(ended.status)} without an answer."

    def _replace_process(self) -> "_Process":
        self._end_process()
        with self._turn:
            if self._closed:
                raise Closed
            self._process = _Process(self._guard, self._echo)
            self._processes += 1
            return self._process

    def _end_process(self) -> str:
        """Returns its last words, to follow a message."""
        with self._turn:
            if self._closed:
                raise Closed
            process, self._process = self._process, None
            if process is None:
                return ""
            process.end()
        printed = process.printed.text()
        return f"\nIt last printed:\n{printed}" if printed else ""


@lru_cache(maxsize=1)
def _shared(labels: tuple[OutputLabel, ...]) -> tuple[OutputLabel, ...]:
    """One copy for all the workers."""
    return labels


class _Process:
    def __init__(self, guard: Guard, echo: bool) -> None:
        self.is_spent = False
        self._labels: tuple[OutputLabel, ...] = ()
        self._folder = tempfile.mkdtemp(dir=guard.folder)
        self._popen = processes.start_module(
            "calib.running.local.serving",
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | _ENVIRONMENT | {messages.SCRATCH: self._folder},
        )
        assert self._popen.stdin and self._popen.stdout and self._popen.stderr
        guard.watch(self._popen.pid)
        self.printed = processes.Tail(self._popen.stderr, echo)
        self._guard = guard
        self._requests = self._popen.stdin
        self._heard: queue.SimpleQueue[tuple[Says, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(self._popen.stdout,), daemon=True).start()

    def is_alive(self) -> bool:
        return self._popen.poll() is None

    def ask(self, request: Recipe | Job, limit_seconds: float | None) -> Any:
        self.printed.clear()
        with suppress(OSError, ValueError):  # if it is dead, we shall hear so
            messages.send(self._requests, request)
        deadline = paused = float("inf")
        while True:
            said, value = self._next_message(deadline)
            if said is Says.STARTED:
                deadline = time.monotonic() + (limit_seconds or float("inf"))
            elif said is Says.COMPILING and value:
                deadline, paused = float("inf"), deadline - time.monotonic()
            elif said is Says.COMPILING:
                deadline = time.monotonic() + paused
            elif said is Says.SWOLLEN:
                self.is_spent = True
            elif said is Says.UNUSABLE:
                raise InputError(value)
            elif said is Says.KILLED:
                raise _Ended(value)
            elif said is Says.NOTHING:
                raise _Ended(self._exit_status())
            elif said is Says.LABELS:
                self._labels = _shared(tuple(value))
            elif said is Says.FINISHED:
                outcome, values = value
                outputs = None if values is None else dict(zip(self._labels, values, strict=True))
                return outcome._replace(outputs=outputs)
            else:
                return value

    def end(self) -> None:
        if not self._requests.closed:
            processes.end_tree(self._popen.pid)
            self._popen.wait()
            self._guard.forget(self._popen.pid)
            with suppress(OSError):
                self._requests.close()
            shutil.rmtree(self._folder, ignore_errors=True)

    def _next_message(self, deadline: float) -> tuple[Says, Any]:
        while True:
            alive, left = self.is_alive(), deadline - time.monotonic()
            with suppress(queue.Empty):
                return self._heard.get(timeout=min(max(left, 0), _LIVENESS_SECONDS))
            if not alive:
                return Says.NOTHING, None
            if left <= 0:
                raise _Ended(None)

    def _exit_status(self) -> int:
        try:
            return self._popen.wait(timeout=10)
        except subprocess.TimeoutExpired:  # it closed the pipe, and is of no more use
            return 1

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe, suppress(Exception):  # whatever went wrong, nothing more can be heard
            while True:
                self._heard.put(messages.receive(pipe))
        self._heard.put((Says.NOTHING, None))
