"""Keeps numba's compilation out of a run's time, and has only one worker do what can be cached."""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

from calib.model.import_hook import when_imported


class Compilation:
    """`announce` hears True when compiling starts, and False when it ends."""

    def __init__(self, announce: Callable[[bool], None]) -> None:
        self.seconds = 0.0
        self._announce = announce
        self._depth = 0  # callees are compiled within their callers
        self._lock: ExitStack | None = None
        when_imported("numba", self._attach)

    def _attach(self, _: Any) -> None:
        from numba.core import caching, event

        class Listener(event.Listener):
            on_start, on_end = self._started, self._ended

        event.register("numba:compiler_lock", Listener())
        load = caching.Cache.load_overload

        def load_or_wait(cache: Any, *signature: Any) -> Any:
            """On a miss, wait for whoever is compiling, who may well fill the cache."""
            found = load(cache, *signature)
            if found is None and self._depth and self._lock is None:
                self._take_lock(cache.cache_path)
                found = load(cache, *signature)
            return found

        caching.Cache.load_overload = load_or_wait  # type: ignore[method-assign,assignment]

    def _take_lock(self, folder: str) -> None:
        import locket

        self._lock = ExitStack()
        with suppress(OSError):  # without the lock, work is merely done twice
            self._lock.enter_context(locket.lock_file(os.path.join(folder, "compiling.lock")))

    def _started(self, _: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._since = time.perf_counter()
            self._announce(True)

    def _ended(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            if self._lock is not None:
                self._lock.close()
                self._lock = None
            self.seconds += time.perf_counter() - self._since
            self._announce(False)
