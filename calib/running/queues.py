"""Taking things from a queue in batches."""

import queue
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")


def drain(arrivals: "queue.SimpleQueue[T]", wait_seconds: float) -> list[T]:
    """All that is there, waiting up to this long for the first."""
    taken = []
    with suppress(queue.Empty):
        taken.append(arrivals.get(timeout=wait_seconds))
        taken += [arrivals.get_nowait() for _ in range(arrivals.qsize())]
    return taken
