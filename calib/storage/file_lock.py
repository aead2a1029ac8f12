"""An operating-system lock on an empty file beside the database.

SQLite takes it for us. That makes it the same on every system, exclusive between threads as well
as processes, and never inherited by a worker that outlives its parent.
"""

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path, PurePath
from urllib.parse import quote


def uri_of(path: PurePath, options: str) -> str:
    """With an empty authority, so that a Windows share's //server stays part of the path."""
    quoted = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{'' if quoted.startswith('/') else '/'}{quoted}?{options}"


def is_busy(error: sqlite3.Error) -> bool:
    return error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY


class FileLock:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._holder: sqlite3.Connection | None = None

    def acquire(self) -> bool:
        before = self._identity()
        holder = self._connect()
        before = before or self._identity()
        try:
            holder.execute("PRAGMA journal_mode = MEMORY")
            holder.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            holder.close()
            if is_busy(error) or before != self._identity():
                return False
            raise
        if before is None or before != self._identity():  # its last holder has just removed it
            holder.close()
            return False
        self._holder = holder
        return True

    def release(self) -> None:
        if self._holder is None:
            return
        # Windows removes only a file that nobody has open. Elsewhere it must go while locked.
        if os.name == "nt":
            self._holder.close()
        with suppress(OSError):
            self._path.unlink()
        self._holder.close()
        self._holder = None

    def is_held(self) -> bool:
        if not self._path.exists():
            return False
        try:
            uri = uri_of(self._path, "mode=ro")
            with closing(sqlite3.connect(uri, uri=True, timeout=0)) as probe:
                probe.execute("PRAGMA schema_version")
        except sqlite3.Error as error:
            return is_busy(error)
        return False

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self._path, timeout=0, isolation_level=None, check_same_thread=False)

    def _identity(self) -> int | None:
        try:
            return self._path.stat().st_ino
        except FileNotFoundError:
            return None
