"""What SQLite and PostgreSQL each do in their own way."""

from pathlib import Path
from typing import Protocol

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from calib.errors import CalibError, InputError

# A dying process, or a reader asking whether a campaign runs, may hold its lock for a moment.
LOCK_PATIENCE_SECONDS = 1.0


class Backend(Protocol):
    location: str  # safe to print
    folder: Path  # what stored paths are relative to; for a server, nothing

    def exists(self) -> bool:
        """Whether there is anything to look into."""

    def doubt(self) -> str | None:
        """Why it may lack some of what was stored."""

    def connect(self, *, write: bool) -> Connection:
        """A new connection. A reading one leaves no trace, and sees a snapshot at a time."""

    def close_writer(self, connection: Connection) -> None: ...

    def has_room(self, tables: set[str]) -> bool:
        """Whether our schema may be created where these tables and views already are."""

    def lock_schema(self, connection: Connection) -> None:
        """Keep others from creating or upgrading the schema until this transaction ends."""

    def lock(self, connection: Connection, campaign: str) -> bool:
        """Try to take a campaign's lock, until `close_writer` or the death of this process."""

    def is_locked(self, campaign: str) -> bool: ...

    def is_outage(self, error: DBAPIError) -> bool:
        """Whether a new connection may succeed where this one failed."""

    def explain(self, error: DBAPIError) -> CalibError: ...


def not_ours(location: str) -> InputError:
    return InputError(
        f"{location} is not a calib database, and was left untouched. Choose another with --db."
    )
