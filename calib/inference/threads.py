"""Spreads the emulators' work over the cores, which the workers leave idle while they wait on it.

Each task has its own random stream, so the result is the same on any number of cores.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from functools import cache, partial
from os import getpid
from threading import Event
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from calib.processes import usable_cores

Found = TypeVar("Found")

_MOST_THREADS = 6  # a panel has no more members, and each thread holds a network's examples
_WAKE_SECONDS = 0.25  # Windows delivers Ctrl-C only between waits
_ABANDONED: ContextVar[Event | None] = ContextVar("abandoned", default=None)


def at_once(tasks: Iterable[Callable[[], Found]]) -> list[Found]:
    """The tasks' results, in order. No task may itself call this with several."""
    tasks = list(tasks)
    if len(tasks) == 1:
        return [tasks[0]()]
    abandoned = Event()

    def run(task: Callable[[], Found]) -> Found:
        _ABANDONED.set(abandoned)
        stop_if_abandoned()
        return task()

    try:
        # The context holds numpy's handling of floating-point errors.
        futures = [_threads(getpid()).submit(copy_context().run, run, task) for task in tasks]
        while wait(futures, _WAKE_SECONDS).not_done:
            pass
        return [future.result() for future in futures]
    finally:
        abandoned.set()


def stop_if_abandoned() -> None:
    """For a long task to call now and then, or Ctrl-C would have to wait for its end."""
    if (abandoned := _ABANDONED.get()) and abandoned.is_set():
        raise CancelledError


@cache
def _threads(process: int) -> ThreadPoolExecutor:
    """One for each process, since a fork has none of its parent's threads."""
    count = min(usable_cores(), _MOST_THREADS)
    # Found here: a thread that lists the libraries while another imports one can hang for good.
    openmp = ThreadpoolController().select(user_api="openmp")
    # A limit that the caller has set on a BLAS built with OpenMP holds only in its own thread.
    return ThreadPoolExecutor(count, "emulators", partial(openmp.limit, limits=1))
