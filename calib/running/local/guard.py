"""A small process that ends the workers if their parent dies, and removes their scratch folders.

A worker deep in compiled code cannot notice that for itself. The guard only waits on a pipe, which
the operating system closes however the parent ends.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress

from calib.processes import end_tree, start_module
from calib.running.local.messages import SCRATCH


class Guard:
    def __init__(self) -> None:
        self._turn = threading.Lock()
        self.folder = tempfile.mkdtemp(prefix="calib-")
        self._process = start_module(
            __name__,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {SCRATCH: self.folder},
        )

    def watch(self, pid: int) -> None:
        self._tell(pid)

    def forget(self, pid: int) -> None:
        self._tell(-pid)

    def close(self) -> None:
        with self._turn:
            self._process.communicate()

    def _tell(self, number: int) -> None:
        assert self._process.stdin
        with self._turn, suppress(OSError, ValueError):
            self._process.stdin.write(b"%d\n" % number)
            self._process.stdin.flush()


def main() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # job schedulers send it to every process
    watched = set()
    for number in map(int, sys.stdin):
        if number > 0:
            watched.add(number)
        else:
            watched.discard(-number)
    for pid in watched:
        end_tree(pid)
    shutil.rmtree(os.environ[SCRATCH], ignore_errors=True)
