"""What a running campaign shows on standard error."""

import sys
import time
from contextlib import suppress

from tqdm import tqdm

LOG_LINE_SECONDS = 30.0

_COUNTS = "{n:,}/{total:,} simulations, {elapsed} gone, {remaining} left{postfix}"


def say(text: str) -> None:
    """Print above any bar. A log that cannot be written to must not stop the campaign."""
    with suppress(OSError):
        tqdm.write(text, file=sys.stderr)


class Progress:
    """A bar on a terminal or in a notebook, and a line now and then in a log file."""

    def __init__(self, name: str, total: int, finished: int, shown: bool) -> None:
        self._name = name
        self._total = total
        self._initial = finished
        self._shown = shown
        self._started = self._logged = time.monotonic()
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
            smoothing=0,  # the mean rate allows for the pauses between generations
        )

    def note(self, text: str) -> None:
        if self._shown:
            say(text)

    def show(self, finished: int, failed: int, workers: int) -> None:
        remarks = [f"{failed:,} failed"] if failed else []
        remarks += [] if workers else ["waiting for workers"]
        self._state = (finished, ", ".join(remarks))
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
            initial=self._initial,
        )
        self.note(line)
