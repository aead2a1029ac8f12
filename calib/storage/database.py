"""Opening a database, and what can be asked of it."""

import logging
import os
import re
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from sqlalchemy import Connection, select
from sqlalchemy.exc import DBAPIError

from calib.errors import InputError
from calib.inference.records import Integers
from calib.model.outputs import Outputs
from calib.storage import reading, reusing, schema, versions
from calib.storage.backend import LOCK_PATIENCE_SECONDS, Backend
from calib.storage.postgres import PostgreSQL
from calib.storage.records import OutputTable, Progress, ProjectionPlan, ReadOutputs, StoredCampaign
from calib.storage.sqlite import SQLite

Location = str | os.PathLike[str] | None

_log = logging.getLogger(__name__)


class AlreadyRunning(InputError):
    """Another process holds the campaign's lock."""


@contextmanager
def open_database(location: Location = None, *, write: bool = False) -> Iterator["Database"]:
    """Open a path or a URL; by default CALIB_DB, or calib.db. Only `write` creates anything."""
    address = os.fspath(location or os.environ.get("CALIB_DB") or "calib.db")
    yield Database(_backend_for(address), write=write)


def safe_address(address: str) -> str:
    """Without any password."""
    backend = _backend_for(address)
    may_hold_one = isinstance(backend, PostgreSQL) and re.search(r"(?i):.*:.*@|password", address)
    return backend.location if may_hold_one else address


def _backend_for(address: str) -> Backend:
    # A URL that has been through pathlib has lost a slash.
    if found := re.match(r"(?i)\s*postgres(?:ql)?(?:\+\w+)?:[/\\]{1,2}", address):
        return PostgreSQL("postgresql://" + address[found.end() :].strip())
    if address.startswith("sqlite:///"):
        address = address.removeprefix("sqlite:///")
    if address in ("", ":memory:") or re.search(r"\w\w://|\b(password|dbname)\s*=", address):
        raise InputError(  # without the address, which may hold a password
            "The database must be the path of a SQLite file, "
            "or a URL such as postgresql://USER@HOST/NAME."
        )
    return SQLite(Path(address))


class Database:
    """Holds no connection between calls, so it is never in the way of a running campaign."""

    def __init__(self, backend: Backend, *, write: bool) -> None:
        self.backend = backend
        self.location = backend.location  # safe to print
        self.folder = backend.folder
        revision = None
        if backend.exists():
            with self.explaining_errors(), backend.connect(write=False) as connection:
                revision = versions.stored_revision(connection, backend)
        self._has_schema = write or revision is not None
        if doubt := backend.doubt():
            if not (write or (revision and self.names())):
                raise InputError(doubt)
            _log.warning(doubt)
        # A reader may have no leave to write, and can do without the tables that came later.
        if (write and revision != schema.REVISIONS[-1]) or revision == "base":
            with self.explaining_errors():
                connection = backend.connect(write=True)
                try:
                    with connection.begin():
                        versions.make_current(connection, backend)
                finally:
                    backend.close_writer(connection)

    def names(self) -> list[str]:
        """The stored campaigns, oldest first."""
        if not self._has_schema:
            return []
        with self.snapshot() as connection:
            campaigns = schema.campaigns.c
            return list(connection.scalars(select(campaigns.name).order_by(campaigns.id)))

    def read(self, name: str) -> StoredCampaign:
        """A whole campaign as it stood at one moment."""
        running = self._is_running(name)
        with self.snapshot() as connection:
            stored = reading.find(connection, name, self.location)
            projected = partial(self._read_projected, name)
            whole = stored.whole(running, self.folder, self.output_reader(stored), projected)
            return replace(whole, hints=reusing.hints_of(stored))

    def output_reader(self, stored: reading.CampaignReader) -> ReadOutputs:
        return partial(self._read_outputs, stored.row["name"], stored.row["created"])

    def progress(self, name: str) -> Progress:
        running = self._is_running(name)
        with self.snapshot() as connection:
            return reading.find(connection, name, self.location).progress(running)

    def has_begun(self, name: str) -> bool:
        with self.snapshot() as connection:
            return reading.find(connection, name, self.location).has_begun()

    def progress_of_all(self) -> list[Progress]:
        found = []
        for name in self.names():
            with suppress(reading.UnknownCampaign):  # deleted meanwhile
                found.append(self.progress(name))
        return found

    def deletable(self, name: str) -> tuple[int, int]:
        """How many projections and saved states would go with it, or else an InputError."""
        self.progress(name)
        with self.snapshot() as connection:
            return self._unneeded(connection, name).projection_counts()

    def delete(self, name: str, *, only_projections: bool = False) -> None:
        """Remove a campaign with all its runs, or only its projections and burn-ins."""
        self.progress(name)  # a wrong name must not create or touch a file
        with self.explaining_errors():
            connection = self.locked_connection(name, "Stop it before deleting it.")
            try:
                with connection.begin():
                    number, campaigns = self._unneeded(connection, name).id, schema.campaigns
                    for table in schema.PROJECTION_TABLES:
                        connection.execute(table.delete().where(table.c.campaign_id == number))
                    if not only_projections:
                        connection.execute(campaigns.delete().where(campaigns.c.id == number))
            finally:
                self.backend.close_writer(connection)

    def locked_connection(self, name: str, advice: str) -> Connection:
        """A writing connection that holds the campaign's lock until `backend.close_writer`."""
        connection = self.backend.connect(write=True)
        deadline = time.monotonic() + LOCK_PATIENCE_SECONDS
        try:
            while not self.backend.lock(connection, name):
                if time.monotonic() > deadline:
                    raise AlreadyRunning(
                        f'The campaign "{name}" is already running in {self.location}. {advice}'
                    )
                time.sleep(0.02)
        except BaseException:
            self.backend.close_writer(connection)
            raise
        return connection

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except DBAPIError as error:
            raise self.backend.explain(error) from None

    def _read_outputs(
        self, name: str, created: datetime, numbers: Integers, names: Collection[str] | None
    ) -> OutputTable:
        with self.snapshot() as connection:
            stored = reading.find(connection, name, self.location)
            if stored.row["created"] != created:
                raise InputError(
                    f'"{name}" has been fitted afresh since it was read. Load it again.'
                )
            return stored.outputs.table(numbers, names)

    def _read_projected(self, name: str, plans: Sequence[ProjectionPlan]) -> Mapping[str, Outputs]:
        with self.snapshot() as connection:
            stored = reading.find(connection, name, self.location)
            now = [plan.runs for plan in stored.plans()]
            if any(plan.runs not in now for plan in plans):
                raise InputError(
                    f'The projections of "{name}" have changed since it was read. Load it again.'
                )
            return stored.projected(plans)

    def _unneeded(self, connection: Connection, name: str) -> reading.CampaignReader:
        stored = reading.find(connection, name, self.location)
        if later := ", ".join(f'"{each}"' for each in stored.later_stages()):
            raise InputError(
                f'"{name}" and its burn-ins are needed by what comes after it: {later}. '
                "Delete that first."
            )
        return stored

    def _is_running(self, name: str) -> bool:
        """Asked before the snapshot, so that a campaign just finishing never looks stopped."""
        if not self._has_schema:
            state = "holds no campaigns" if self.backend.exists() else "does not exist"
            raise reading.UnknownCampaign(
                f'There is no campaign "{name}": {self.location} {state}. '
                "Name the right database with --db, or start the campaign with calib run."
            )
        with self.explaining_errors():
            return self.backend.is_locked(name)

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        with self.explaining_errors(), self.backend.connect(write=False) as connection:
            yield connection
