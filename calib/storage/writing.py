"""The writing side of a running campaign.

    with open_database(db, write=True) as database:
        with claim(database, campaign, model, default_batch_size) as writer:
            campaign = writer.campaign  # from here on, use only this one
            ...

Every method is one transaction, may be called from any thread, and is safe to repeat.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from itertools import islice
from typing import Any, TypeVar

from sqlalchemy import Connection, Insert, Table, bindparam, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import DBAPIError

from calib.errors import CalibError
from calib.inference.records import Batch, Generation, Posterior
from calib.inputs.campaign import Campaign
from calib.model.outputs import LAYOUTS_KEPT, OutputLabel
from calib.model.records import ModelDescription
from calib.storage import claiming, encoding, layouts, reading, schema
from calib.storage.database import AlreadyRunning, Database
from calib.storage.records import FinishedRun, PlannedRun, StoredRuns
from calib.storage.reusing import Selection
from targets import Label

OUTAGE_PATIENCE_SECONDS = 300.0
_ROWS_A_STATEMENT = 2000

_IF_RUNNING = "Follow it with calib status, or start another with --name."

_UPDATE_ATTEMPT = schema.attempts.update().where(
    schema.attempts.c.campaign_id == bindparam("campaign"),
    schema.attempts.c.number == bindparam("attempt"),
)

_log = logging.getLogger(__name__)

T = TypeVar("T")


@contextmanager
def claim(
    database: Database,
    campaign: Campaign,
    model: ModelDescription,
    default_batch_size: int,
    selection: Selection | None = None,
) -> Iterator["Writer"]:
    """Lock a campaign, and create or resume it. An InputError says why it cannot go on.

    `default_batch_size`, in model runs, applies only to a new campaign that states none.
    `selection` holds the runs that a new one takes from elsewhere.
    """
    with database.explaining_errors():
        connection = database.locked_connection(campaign.name, _IF_RUNNING)
        try:
            with connection.begin():
                claimed = claiming.claim_rows(
                    connection, campaign, model, default_batch_size, selection
                )
                claiming.note_place(connection, claimed, model, database.folder)
        except BaseException:
            database.backend.close_writer(connection)
            raise
    writer = Writer(database, connection, claimed)
    try:
        yield writer
    finally:
        writer.close()


class Writer:
    """A claimed campaign.

    `campaign` is the one to run. Its priors and fitted targets are in the stored order, whatever
    the order of the files now, and its `batch_size` is set. `done` says that its posterior is
    stored, and `notices` what the user should hear about this resumption.
    """

    def __init__(self, database: Database, connection: Connection, claimed: claiming.Claim) -> None:
        self.campaign = claimed.campaign
        self.done = claimed.done
        self.notices = claimed.notices
        self.outdated = claimed.outdated
        self._database = database
        self._connection = connection
        self._id = claimed.campaign_id
        self._attempt = claimed.attempt
        self._started = time.monotonic()
        self._turn = threading.RLock()
        self._ended = threading.Event()
        self._layout_keys: dict[tuple[OutputLabel, ...], int] = {}  # of those known to be stored

    def batches(self) -> list[Batch]:
        return self._transact(lambda: self._stored().batches())

    def pending(self) -> list[PlannedRun]:
        """The runs that are planned but neither finished nor given up on, by their number."""
        return self._transact(lambda: self._stored().pending())

    def missing(self) -> list[int]:
        """Those of the pending runs that have been asked for."""
        asked = self._transact(lambda: self._stored().asked())
        return [run.number for run in self.pending() if run.number in asked]

    def given_up(self) -> list[int]:
        return self._transact(lambda: self._stored().given_up())

    def note_asked(self, numbers: Iterable[int]) -> None:
        self._append({schema.asked_runs: [{"number": n, "given_up": False} for n in numbers]})

    def give_up(self) -> None:
        """On every run that is missing."""
        asked, finished = schema.asked_runs, schema.finished_runs.c
        told = select(finished.number).where(finished.campaign_id == self._id)
        missing = asked.update().filter_by(campaign_id=self._id).where(asked.c.number.not_in(told))
        self._transact(lambda: self._connection.execute(missing.values(given_up=True)))

    def runs(self) -> StoredRuns:
        """Its own."""
        later = self._database.output_reader
        return self._transact(lambda: (stored := self._stored()).runs(later(stored))).own

    def generations(self) -> list[Generation]:
        return self._transact(lambda: self._stored().generations())

    def note_generation(self, number: int, generation: Generation) -> None:
        """In place of any with that number."""
        table, key = schema.populations, {"campaign_id": self._id, "number": number}

        def put() -> None:
            self._connection.execute(table.delete().filter_by(**key))
            self._connection.execute(table.insert(), key | encoding.generation_to_row(generation))

        self._transact(put)

    def start_batch(self, batch: Batch, seeds: Sequence[int]) -> list[PlannedRun]:
        """Store a batch with its runs, numbered on from the last, and return them.

        `seeds` has one for each run: `replicates` in a row for each parameter set.
        """
        sets = batch.parameters.tolist()
        parameters = [tuple(each) for each in sets for _ in range(self.campaign.replicates)]
        with self._turn:
            number, first = self._transact(self._next_batch_and_run)
            runs = [
                PlannedRun(first + offset, values, int(seed))
                for offset, (values, seed) in enumerate(zip(parameters, seeds, strict=True))
            ]
            row = {
                "number": number,
                "purpose": batch.purpose,
                "epsilon": None if batch.epsilon is None else float(batch.epsilon),
                "first_run": first,
                "runs": len(runs),
                "started": encoding.now(),
                "proposal": encoding.proposal_to_bytes(batch),
            }
            plans = [_planned_row(run, number) for run in runs]
            self._append({schema.batches: [row], schema.planned_runs: plans})
        return runs

    def record(self, runs: Iterable[FinishedRun]) -> None:
        """Store finished runs. One that is stored already keeps its first outcome."""
        with self._turn:
            new_keys: dict[tuple[OutputLabel, ...], int] = {}
            rows = [self._finished_row(run, new_keys) for run in runs]

            def insert_all() -> None:
                for labels, key in new_keys.items():
                    of_labels = layouts.rows_of(key, _as_labels(labels), self.campaign.targets)
                    self._insert(schema.output_labels, of_labels)
                self._insert(schema.finished_runs, rows)
                self._note_time()

            self._transact(insert_all)
            if new_keys:
                self._layout_keys = dict([*(self._layout_keys | new_keys).items()][-LAYOUTS_KEPT:])

    def finish(self, posterior: Posterior) -> None:
        """Store the posterior of this budget, which makes the campaign done."""
        row = encoding.posterior_to_row(posterior) | {"budget": self.campaign.simulations}
        self._append({schema.posteriors: [row]})
        self.done = True

    def close(self) -> None:
        self._ended.set()  # before waiting for a thread that may be waiting for the server
        with self._turn:
            if self._is_connected():
                with suppress(DBAPIError, CalibError), self._connection.begin():
                    self._note_time()
            self._disconnect()

    def _stored(self) -> reading.CampaignReader:
        return reading.find(self._connection, self.campaign.name, self._database.location)

    def _next_batch_and_run(self) -> tuple[int, int]:
        stored = self._stored()
        return stored.batch_count(), stored.planned_count()

    def _finished_row(self, run: FinishedRun, new_keys: dict[Any, int]) -> dict[str, Any]:
        row = {"number": int(run.number), "attempt": self._attempt, "seconds": float(run.seconds)}
        if run.error is not None or run.outputs is None:
            error = encoding.storable(run.error or "the model gave no outputs")
            return row | {"layout": None, "outputs": None, "error": error}
        labels = tuple(run.outputs)
        key = self._layout_keys.get(labels) or new_keys.get(labels)
        if key is None:
            key = new_keys[labels] = layouts.key_of(_as_labels(labels))
        outputs = encoding.pack_floats(run.outputs.values())
        return row | {"layout": key, "outputs": outputs, "error": None}

    def _append(self, rows_by_table: dict[Table, list[dict[str, Any]]]) -> None:
        def insert_all() -> None:
            for table, rows in rows_by_table.items():
                self._insert(table, rows)
            self._note_time()

        self._transact(insert_all)

    def _insert(self, table: Table, rows: Iterable[dict[str, Any]]) -> None:
        """Rows already there are skipped: a commit may arrive though its answer was lost."""
        owned = (row | {"campaign_id": self._id} for row in rows)
        while some := list(islice(owned, _ROWS_A_STATEMENT)):
            self._connection.execute(insert_if_new(table, self._connection.dialect.name), some)

    def _note_time(self) -> None:
        if self._attempt is not None:
            seconds = time.monotonic() - self._started
            values = {"campaign": self._id, "attempt": self._attempt, "seconds": seconds}
            self._connection.execute(_UPDATE_ATTEMPT, values)

    def _transact(self, work: Callable[[], T]) -> T:
        with self._turn, self._database.explaining_errors():
            deadline = time.monotonic() + OUTAGE_PATIENCE_SECONDS
            while True:
                if not self._is_connected():  # after an outage, or Ctrl-C within a statement
                    self._reconnect(deadline)
                try:
                    with self._connection.begin():
                        return work()
                except DBAPIError as error:
                    if not self._database.backend.is_outage(error) or time.monotonic() > deadline:
                        raise
                    _log.warning("Lost the connection to %s; waiting.", self._database.location)
                    self._disconnect()

    def _is_connected(self) -> bool:
        return not (self._connection.closed or self._connection.invalidated)

    def _disconnect(self) -> None:
        if not self._connection.closed:
            self._database.backend.close_writer(self._connection)

    def _reconnect(self, deadline: float) -> None:
        """The lock went with the connection, so take it again, and see that nobody else has."""
        self._disconnect()
        pause_seconds = 0.0
        while not self._ended.wait(pause_seconds):
            try:
                self._connection = self._database.locked_connection(self.campaign.name, _IF_RUNNING)
                self._refuse_if_taken_over()
                return
            except (DBAPIError, AlreadyRunning) as error:  # the holder may be our old connection
                self._disconnect()
                if time.monotonic() > deadline:
                    self._ended.set()
                    raise self._given_up(error) from None
            pause_seconds = min(0.05 + 1.5 * pause_seconds, 2.0)
        raise CalibError(f"The connection to {self._database.location} has been closed.")

    def _refuse_if_taken_over(self) -> None:
        with self._connection.begin(), suppress(reading.UnknownCampaign):
            stored = self._stored()
            if stored.id == self._id and self._attempt in (None, len(stored.attempts()) - 1):
                return
        self._ended.set()
        self._disconnect()
        raise CalibError(
            f'While the connection was down, another command took over "{self.campaign.name}". '
            "This run has stopped; see calib status."
        )

    def _given_up(self, error: Exception) -> CalibError:
        cause = self._database.backend.explain(error) if isinstance(error, DBAPIError) else error
        return CalibError(
            f"The database has been out of reach for {OUTAGE_PATIENCE_SECONDS:g} seconds. {cause}\n"
            "Everything stored so far is safe: give the same command again once it is back."
        )


@cache
def insert_if_new(table: Table, dialect: str) -> Insert:
    statement = sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)
    return statement.on_conflict_do_nothing()


def _planned_row(run: PlannedRun, batch: int) -> dict[str, Any]:
    return {
        "number": run.number,
        "generation": batch,
        "seed": run.seed,
        "parameters": encoding.pack_floats(run.parameters),
    }


def _as_labels(labels: Iterable[OutputLabel]) -> list[Label]:
    return [Label(*label) for label in labels]
