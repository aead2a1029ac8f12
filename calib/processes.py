"""Starting, ending and reading the fate of processes."""

import codecs
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import psutil

from calib.errors import harmless

TAIL_BYTES = 4000

# HUP, INT, KILL and TERM, directly or as a wrapping shell reports them. On Windows, what
# psutil and Ctrl-C leave.
_OUTSIDE_STATUSES = (15, 0xC000013A) if os.name == "nt" else (-1, -2, -9, -15, 137, 143)


def start_module(module: str, **options: Any) -> "subprocess.Popen[bytes]":
    """Call a module's `main` in a fresh Python, in a process group that Ctrl-C misses."""
    home = str(Path(__file__).parents[1])
    code = f"import sys; sys.path.append({home!a}); from {module} import main; main()"
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code], stdin=subprocess.PIPE, start_new_session=True, **options
    )


def end_tree(pid: int) -> None:
    """Kill a process, its descendants, and those in its group whose parents have gone."""
    family = []
    with suppress(psutil.Error):
        leader = psutil.Process(pid)
        family = [leader, *leader.children(recursive=True)]
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
    for process in family:
        with suppress(psutil.Error):
            process.kill()


def was_killed(status: int, *, is_ours: bool = False) -> bool:
    """Whether a process was ended from outside, and not by a fault of its own.

    taskkill and the Task Manager leave 1, which from any program but ours is an ordinary error.
    """
    return status in _OUTSIDE_STATUSES or (is_ours and os.name == "nt" and status == 1)


def fate(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    return f"ended on signal {-status} ({signal.strsignal(-status)})"


def usable_cores() -> int:
    """The cores that this process may use, within a batch job's or a container's allowance."""
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


class Tail:
    """Drains a pipe and keeps the end, so that no amount of printing blocks or fills memory."""

    def __init__(self, pipe: IO[bytes], echo: bool = False) -> None:
        self._end = b""
        self._thread = threading.Thread(target=self._drain, args=(pipe, echo), daemon=True)
        self._thread.start()

    def clear(self) -> None:
        self._end = b""

    def text(self) -> str:
        """The last that was written, once the writer has ended."""
        self._thread.join(timeout=1)  # a stray child may hold the pipe open
        return self._end.decode(errors="replace").strip()

    def _drain(self, pipe: IO[bytes], echo: bool) -> None:
        decoder = codecs.getincrementaldecoder("utf-8")("replace")
        with pipe:
            while chunk := os.read(pipe.fileno(), 65536):
                self._end = (self._end + chunk)[-TAIL_BYTES:]
                if echo:
                    with suppress(OSError, ValueError):
                        print(harmless(decoder.decode(chunk)), end="", file=sys.stderr, flush=True)
