"""What a running campaign shows on standard error."""

import sys
import time
from contextlib import suppress
from typing import NamedTuple

from tqdm import tqdm

from calib.errors import harmless

LOG_LINE_SECONDS = 30.0

_COUNTS = "{n:,}/{total:,} simulations, {elapsed} gone{postfix}"


class Fitting(NamedTuple):
    """Inference's own work."""

    now: bool = False
    seconds: float = 0.0
    seconds_left: float = 0.0


NO_FITTING = Fitting()


def say(text: str) -> None:
    """Print above any bar. A log that cannot be written to must not stop the campaign."""
    with suppress(OSError):
        tqdm.write(harmless(text), file=sys.stderr)


class Progress:
    """A bar on a terminal or in a notebook, and a line now and then in a log file."""

    def __init__(self, name: str, total: int, finished: int, shown: bool) -> None:
        self._name = name
        self._total = total
        self._initial = finished
        self._shown = shown
        self._started = self._logged = time.monotonic()
        self._first_arrival: tuple[float, int] | None = None  # its time, and the count then
        self._state = (finished, "")
        self._live = shown and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self._bar = tqdm(
            desc=name,
            total=total,
            initial=finished,
            disable=not self._live,
            bar_format="{desc}: {percentage:3.0f}%|{bar}| " + _COUNTS,
            dynamic_ncols=True,
            miniters=0,
        )

    def note(self, text: str) -> None:
        if self._shown:
            say(text)

    def show(self, finished: int, failed: int, workers: int, fitting: Fitting = NO_FITTING) -> None:
        remarks = ["fitting"] if fitting.now else []
        remarks += [self._outlook(finished, fitting) if workers else "waiting for workers"]
        remarks += [f"{failed:,} failed"] if failed else []
        self._state = (finished, ", ".join(filter(None, remarks)))
        if self._live:
            with suppress(OSError):
                self._bar.set_postfix_str(self._state[1], refresh=False)
                self._bar.update(finished - self._bar.n)
        elif time.monotonic() - self._logged >= LOG_LINE_SECONDS:
            self._log()

    def close(self) -> None:
        with suppress(OSError):
            self._bar.close()
        if not self._live:
            self._log()

    def _outlook(self, finished: int, fitting: Fitting) -> str:
        """By the mean rate since the first arrival, which leaves out loading and compiling."""
        if finished == self._initial:
            return "" if fitting.now else "starting (a first run may have to compile)"
        now = time.monotonic() - fitting.seconds  # a clock that stands still while fitting
        since, then = self._first_arrival = self._first_arrival or (now, finished)
        if finished == then < self._total:
            return "? left"
        seconds_each = max(now - since, 0) / max(finished - then, 1)
        left = seconds_each * (self._total - finished) + fitting.seconds_left
        return "" if fitting.now and left < 1 else f"{tqdm.format_interval(left)} left"

    def _log(self) -> None:
        self._logged = time.monotonic()
        finished, remarks = self._state
        line = tqdm.format_meter(
            finished,
            self._total,
            self._logged - self._started,
            prefix=self._name,
            bar_format="{desc}: " + _COUNTS,
            postfix=remarks,
        )
        self.note(line)
