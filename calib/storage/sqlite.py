"""A database in one SQLite file.

While a campaign runs the file is in write-ahead mode, so that readers and the writer never wait
for each other. The last writer puts it back, which leaves one file that reads anywhere.

The file is only ever opened through SQLite: closing it any other way would drop this process's
POSIX locks on it.
"""

import os
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import quote

from sqlalchemy import Connection, NullPool, create_engine, event
from sqlalchemy.exc import DBAPIError

from calib.errors import CalibError, InputError
from calib.storage.backend import not_ours
from calib.storage.file_lock import FileLock, is_busy

_BUSY_SECONDS = 60.0  # how long to wait for another program's transaction
_TIDY_SECONDS = 0.5  # how long to wait for readers before leaving write-ahead mode
_SMALLEST_DATABASE_BYTES = 512


class SQLite:
    def __init__(self, path: Path) -> None:
        self.location = str(path)
        self._path = path.expanduser().resolve()
        self.folder = self._path.parent
        self._locks: dict[Connection, FileLock] = {}
        if self._path.is_dir():
            raise InputError(f"{path} is a folder. Name a file, such as {path / 'calib.db'}.")

    def exists(self) -> bool:
        if not self._path.exists():
            return False
        size = self._path.stat().st_size
        # SQLite would take a file of one byte for an empty database, and write over it.
        if not self._path.is_file() or 0 < size < _SMALLEST_DATABASE_BYTES:
            raise not_ours(self.location)
        return size > 0

    def inspect_only(self) -> Connection:
        return self._wrapped(self._open("mode=ro" if self._has_log() else "immutable=1"), "BEGIN")

    def connect(self, *, write: bool) -> Connection:
        try:
            if write:
                return self._wrapped(self._open_for_writing(), "BEGIN IMMEDIATE")
            return self._wrapped(self._open_for_reading(), "BEGIN")
        except sqlite3.Error as error:
            raise self._explained(error) from None

    def close_writer(self, connection: Connection) -> None:
        # If this fails, as on a full disk, the log stays beside the file and nothing is lost.
        if not connection.invalidated and (raw := connection.connection.driver_connection):
            with suppress(sqlite3.Error):
                raw.execute("PRAGMA busy_timeout = 0")
                raw.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                _set_journal_mode(raw, "DELETE", _TIDY_SECONDS)
        connection.close()
        if lock := self._locks.pop(connection, None):
            lock.release()

    def has_room(self, tables: set[str]) -> bool:
        return not tables

    def lock_schema(self, connection: Connection) -> None:
        """A writing transaction already excludes every other."""

    def lock(self, connection: Connection, campaign: str) -> bool:
        lock = FileLock(self._path, campaign)
        try:
            taken = lock.acquire()
        except sqlite3.Error as error:
            raise self._explained(error) from None
        if taken:
            self._locks[connection] = lock
        return taken

    def is_locked(self, campaign: str) -> bool:
        return FileLock(self._path, campaign).is_held()

    def is_outage(self, error: DBAPIError) -> bool:
        return False

    def explain(self, error: DBAPIError) -> CalibError:
        return self._explained(error.orig)

    def _has_log(self) -> bool:
        return Path(f"{self._path}-wal").exists()

    def _open(self, options: str) -> sqlite3.Connection:
        # An empty authority, so that a Windows share's //server stays part of the path.
        path = quote(os.fsencode(self._path.as_posix()), safe="/:")
        uri = f"file://{'' if path.startswith('/') else '/'}{path}?{options}"
        try:
            return sqlite3.connect(
                uri, uri=True, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
            )
        except sqlite3.Error as error:
            raise self._explained(error) from None

    def _open_for_reading(self) -> sqlite3.Connection:
        # With leave to write, SQLite tidies up after a killed run. It does without if need be.
        try:
            with closing(self._open("mode=rw")) as trial:
                trial.execute("PRAGMA schema_version")
            options = "mode=rw"
        except sqlite3.OperationalError as error:
            if self._has_log() or is_busy(error):
                raise
            options = "immutable=1"  # in write-ahead mode, in a folder that can take no log
        raw = self._open(options)
        raw.execute("PRAGMA query_only = ON")
        return raw

    def _open_for_writing(self) -> sqlite3.Connection:
        if not self._path.parent.is_dir():
            raise InputError(f"{self.location}: its folder does not exist. Create it first.")
        raw = self._open("mode=rwc")
        try:
            if raw.execute("PRAGMA page_count").fetchall() == [(0,)]:
                raw.execute("PRAGMA auto_vacuum = FULL")  # deleting a campaign shrinks the file
            _set_journal_mode(raw, "WAL", _BUSY_SECONDS)
            raw.execute("PRAGMA synchronous = FULL")
            raw.execute("PRAGMA foreign_keys = ON")
        except sqlite3.Error:
            raw.close()
            raise
        return raw

    @staticmethod
    def _wrapped(raw: sqlite3.Connection, begin: str) -> Connection:
        engine = create_engine("sqlite://", creator=lambda: raw, poolclass=NullPool)
        event.listen(engine, "begin", lambda connection: connection.exec_driver_sql(begin))
        return engine.connect()

    def _explained(self, error: BaseException | None) -> CalibError:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_NOTADB:
            return not_ours(self.location)
        if code == sqlite3.SQLITE_CORRUPT:
            return InputError(f"{self.location} is damaged ({error}). Was it copied in part?")
        if code in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN):
            return InputError(
                f"{self.location}: {error}. Check the permissions of the file and its folder, "
                "or choose another database with --db."
            )
        if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            return CalibError(
                f"{self.location}: {error}. Is the disk full, or a quota reached? Everything "
                "stored so far is safe: make room, then give the same command again."
            )
        if code == sqlite3.SQLITE_BUSY:
            return CalibError(
                f"{self.location} is locked by another program. Close that program, "
                "then give the same command again."
            )
        return CalibError(f"{self.location}: {error}")


def _set_journal_mode(raw: sqlite3.Connection, mode: str, patience_seconds: float) -> None:
    """SQLite's own busy timeout does not cover every step of this change."""
    deadline = time.monotonic() + patience_seconds
    while True:
        try:
            raw.execute("PRAGMA schema_version")
            raw.execute(f"PRAGMA journal_mode = {mode}")
            raw.execute("PRAGMA schema_version")  # opens the log, so nobody can switch back
            return
        except sqlite3.OperationalError as error:
            if not is_busy(error) or time.monotonic() > deadline:
                raise
        time.sleep(0.02)
