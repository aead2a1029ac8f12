"""A campaign held as it is stored, to take results that were made elsewhere."""

import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace

from sqlalchemy import Connection

from calib.inputs.campaign import Campaign
from calib.model.outputs import Outputs
from calib.storage import claiming, reading
from calib.storage.database import Database
from calib.storage.records import FinishedRun
from calib.storage.writing import Writer
from targets import Target


@contextmanager
def telling(database: Database, campaign: Campaign) -> Iterator["Plans"]:
    """Under the campaign's lock. Nothing is written before `store`."""
    with database.explaining_errors():
        connection = database.locked_connection(campaign.name, "Tell it once that has ended.")
        try:
            connection.begin()
            yield Plans(database, connection, campaign)
        finally:
            if not connection.closed:
                connection.rollback()
                database.backend.close_writer(connection)


class Plans:
    """`campaign` has the stored inputs. Until a run has succeeded, its targets are the file's."""

    def __init__(self, database: Database, connection: Connection, campaign: Campaign) -> None:
        self._database, self._connection = database, connection
        self._stored = stored = reading.find(connection, campaign.name, database.location)
        self.labels = list(stored.settled_labels())
        self.fingerprint: str = stored.row["model_fingerprint"]
        self.runs = {run.number: run for run in stored.planned()}
        self.given_up = set(stored.given_up())
        errors = stored.errors()
        self.finished = set(errors)
        self.failed = {number for number, error in errors.items() if error is not None}
        if self.labels or {p.name for p in campaign.priors} != {p.name for p in stored.priors()}:
            campaign = replace(campaign, targets=stored.targets(), target_rows=())
        self.campaign = replace(
            campaign,
            priors=stored.priors(),
            unpassed=stored.unpassed(),
            fixed=json.loads(stored.row["fixed"]),
            replicates=stored.row["replicates"],
            simulations=stored.row["budget"],
        )

    def outputs_of(self, numbers: Collection[int]) -> dict[int, Outputs | None]:
        """Of those runs that are finished. None is a failure."""
        failed: dict[int, Outputs | None] = dict.fromkeys(self.failed.intersection(numbers))
        return failed | self._stored.outputs.whole(self.finished.intersection(numbers))

    def store(self, runs: Sequence[FinishedRun], targets: Sequence[Target]) -> None:
        """All the runs in one transaction, and nothing after it."""
        campaign = replace(self.campaign, targets=tuple(targets))
        claimed = claiming.reopen(self._connection, self._stored, campaign)
        self._connection.commit()
        with closing(Writer(self._database, self._connection, claimed)) as writer:
            writer.record(runs)
