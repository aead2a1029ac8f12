"""Keeping a SQLite file to one machine at a time, on a disk that several share.

SQLite's log is coordinated through shared memory, and a cluster's locks may be local to each node.
So each writer also keeps an empty file beside the database, named after its host and process, and
touches it every few seconds. Those are seen from any machine.
"""

import glob
import os
import re
import socket
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from calib.errors import CalibError, InputError
from calib.storage.file_lock import FileLock

BEAT_SECONDS, STALE_SECONDS = 2.0, 30.0
_NAME = re.compile(r"-([\w.-]*)\+(\d+)\.(\d+)\+\w+\.writer")


class Mark(NamedTuple):
    path: Path
    host: str
    touched: float
    is_near: bool  # its writer shares our memory and our locks
    is_dead: bool

    @property
    def is_far(self) -> bool:
        return not (self.is_near or self.is_dead)


def marks_on(database: Path, now: float | None = None) -> list[Mark]:
    found = []
    for path in database.parent.glob(glob.escape(database.name) + "-*.writer"):
        if named := _NAME.fullmatch(path.name.removeprefix(database.name)):
            is_here = named[1] == _host()
            is_near = FileLock(path).is_held() and is_here  # opening it refreshes NFS's times
            with suppress(FileNotFoundError):
                touched = path.stat().st_mtime
                is_stale = (now or time.time()) - touched > STALE_SECONDS
                has_ended = is_here and _birth(int(named[2])) != int(named[3])
                is_dead = not is_near and (is_stale or has_ended)
                found.append(Mark(path, named[1], touched, is_near, is_dead))
    return found


class WriterMark:
    """It is made before the others are looked for, so two machines never both miss each other."""

    def __init__(self, database: Path) -> None:
        self._database = database
        process = f"{os.getpid()}.{_birth(os.getpid())}"
        self._path = Path(f"{database}-{_host()}+{process}+{uuid.uuid4().hex[:8]}.writer")
        self._lock = FileLock(self._path)
        self._removed = threading.Event()
        try:
            while not self._lock.acquire():  # another is looking at it
                time.sleep(0.01)
            threading.Thread(target=self._beat, daemon=True).start()
            self._outwait_others()
        except BaseException:
            self.remove()
            raise

    def confirm(self) -> None:
        if not self._path.exists():
            raise CalibError(
                f"While this command was held up, another took over {self._database}. "
                "This one has stopped; see calib status."
            )

    def remove(self) -> None:
        self._removed.set()
        self._lock.release()

    def _beat(self) -> None:
        while not self._removed.wait(BEAT_SECONDS):
            with suppress(OSError):
                os.utime(self._path)

    def _outwait_others(self) -> None:
        """A far mark either beats or goes stale, by the disk's own clock."""
        first: dict[Path, float] = {}
        while True:
            marks = marks_on(self._database, self._path.stat().st_mtime)
            for mark in marks:
                if mark.is_dead:
                    with suppress(OSError):
                        mark.path.unlink()
                elif mark.is_far and first.setdefault(mark.path, mark.touched) != mark.touched:
                    raise InputError(
                        f"{self._database} is being written from {mark.host}, and SQLite is safe "
                        "from only one machine at a time. Wait for that to end, give this command "
                        "a --db of its own, or use PostgreSQL."
                    )
            if not any(mark.is_far for mark in marks):
                return
            time.sleep(BEAT_SECONDS / 10)


def _host() -> str:
    return re.sub(r"[^\w.-]", "_", socket.gethostname())[:64]


def _birth(pid: int) -> int:
    """When a process began, since its number may be used again; or 0 if it has ended."""
    with suppress(psutil.Error):
        if (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
            return int(process.create_time())
    return 0
