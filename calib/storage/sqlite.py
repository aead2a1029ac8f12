"""A database in one SQLite file.

While a campaign runs the file is in write-ahead mode, so that readers and the writer never wait
for each other. The last writer puts it back, which leaves one file that reads anywhere. Readers
never write, and so never tidy away the log of a writer whose locks they cannot see.

The file is only ever opened through SQLite: closing it any other way would drop this process's
POSIX locks on it.
"""

import hashlib
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from sqlalchemy import Connection, NullPool, create_engine, event
from sqlalchemy.exc import DBAPIError

from calib.errors import CalibError, InputError
from calib.storage.backend import not_ours
from calib.storage.file_lock import FileLock, is_busy, uri_of
from calib.storage.writer_marks import WriterMark, marks_on

_BUSY_SECONDS = 60.0  # how long to wait for another program's transaction
_TIDY_SECONDS = 0.5  # how long to wait for readers before leaving write-ahead mode
_SMALLEST_DATABASE_BYTES = 512
_LOG_HEADER_BYTES = 32


class SQLite:
    def __init__(self, path: Path) -> None:
        self.location = str(path)
        self._path = path.expanduser().resolve()
        self.folder = self._path.parent
        self._locks: dict[Connection, FileLock] = {}
        self._marks: dict[Connection, WriterMark] = {}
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

    def doubt(self) -> str | None:
        if self._has_log() or marks_on(self._path) or not (self.exists() and self._wants_log()):
            return None
        return (
            f"{self.location} was left in the middle of a run, but has no {self._path.name}-wal "
            "beside it. If it is a copy, copy that file too: it holds the latest runs. If not, "
            "the next calib run puts it in order."
        )

    def connect(self, *, write: bool) -> Connection:
        try:
            if write:
                return self._writer()
            return self._wrapped(self._open_for_reading(), "BEGIN")
        except sqlite3.Error as error:
            raise self._explained(error) from None

    def close_writer(self, connection: Connection) -> None:
        # If this fails, as on a full disk, the log stays beside the file and nothing is lost.
        if not connection.invalidated and (raw := connection.connection.driver_connection):
            with suppress(sqlite3.Error, CalibError):
                self._marks[connection].confirm()
                raw.execute("PRAGMA busy_timeout = 0")
                raw.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                _set_journal_mode(raw, "DELETE", _TIDY_SECONDS)
        connection.close()
        if lock := self._locks.pop(connection, None):
            lock.release()
        if mark := self._marks.pop(connection, None):
            mark.remove()

    def has_room(self, tables: set[str]) -> bool:
        return not tables

    def lock_schema(self, connection: Connection) -> None:
        """A writing transaction already excludes every other."""

    def lock(self, connection: Connection, campaign: str) -> bool:
        lock = FileLock(self._lock_file(campaign))
        try:
            taken = lock.acquire()
        except sqlite3.Error as error:
            raise self._explained(error) from None
        if taken:
            self._locks[connection] = lock
        return taken

    def is_locked(self, campaign: str) -> bool:
        file = self._lock_file(campaign)
        if FileLock(file).is_held():
            return True
        return file.exists() and any(mark.is_far for mark in marks_on(self._path))

    def is_outage(self, error: DBAPIError) -> bool:
        return False

    def explain(self, error: DBAPIError) -> CalibError:
        return self._explained(error.orig)

    def _has_log(self) -> bool:
        return Path(f"{self._path}-wal").exists()

    def _lock_file(self, campaign: str) -> Path:
        digest = hashlib.sha256(campaign.encode(errors="replace")).hexdigest()[:16]
        return Path(f"{self._path}-{digest}.lock")

    def _wants_log(self) -> bool:
        """Whether it is in write-ahead mode, in which it cannot be opened without locks."""
        try:
            with closing(self._open("mode=ro&nolock=1")) as trial:
                trial.execute("PRAGMA schema_version")
        except sqlite3.Error as error:
            return error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_CANTOPEN
        return False

    def _open(self, options: str) -> sqlite3.Connection:
        uri = uri_of(self._path, options)
        try:
            return sqlite3.connect(
                uri, uri=True, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
            )
        except sqlite3.Error as error:
            raise self._explained(error) from None

    def _open_for_reading(self) -> sqlite3.Connection:
        marks = marks_on(self._path)
        if any(mark.is_near for mark in marks):
            return self._open("mode=ro")
        if self._has_log():
            with suppress(FileNotFoundError):
                # A kill can leave a log's header alone, which SQLite cannot read without writing.
                if marks and Path(f"{self._path}-wal").stat().st_size == _LOG_HEADER_BYTES:
                    return self._open("immutable=1")
            # Seeing no lock, SQLite would rebuild the log's index under a far writer's feet.
            has_index = Path(f"{self._path}-shm").exists()
            return self._open("mode=ro&readonly_shm=1" if marks and has_index else "mode=ro")
        # Otherwise it would start a log, or fail to undo a kill during a change of mode.
        is_left = Path(f"{self._path}-journal").exists() or self._wants_log()
        return self._open("immutable=1" if is_left else "mode=ro")

    def _writer(self) -> Connection:
        if not self._path.parent.is_dir():
            raise InputError(f"{self.location}: its folder does not exist. Create it first.")
        mark = WriterMark(self._path)
        try:
            connection = self._wrapped(self._open_for_writing(), "BEGIN IMMEDIATE")
        except BaseException:
            mark.remove()
            raise
        event.listen(connection, "begin", lambda _: mark.confirm())
        self._marks[connection] = mark
        return connection

    def _open_for_writing(self) -> sqlite3.Connection:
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
