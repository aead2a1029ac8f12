"""What is run once a campaign is done: burn-ins, their saved states, and projections.

A run is stored under a hash of all that determines it, so whatever asks for it again finds it.
"""

import json
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from calib.errors import CalibError, InputError, suggestion
from calib.inputs.scenarios import REFERENCE
from calib.model.packed import Packed
from calib.storage import encoding, layouts, reading, schema
from calib.storage.database import Database, Location, open_database
from calib.storage.records import ProjectionPlan
from calib.storage.writing import insert_if_new
from targets import Label

STATE_FORMAT = 1  # an .npz archive; what its arrays mean is the model's own affair


class ProjectionRun(NamedTuple):
    key: str
    seed: int
    seconds: float
    outputs: Packed
    state: bytes | None
    state_key: str = ""  # if that is not `key`


@contextmanager
def open_projection_store(database: Database, name: str) -> Iterator["ProjectionStore"]:
    """Holds the campaign's lock, so that it is neither deleted nor taken further meanwhile."""
    with database.explaining_errors():
        advice = "A projection or a later stage counts as running it; wait for that to end."
        connection = database.locked_connection(name, advice)
        try:
            yield ProjectionStore(connection, name, database.location)
        finally:
            database.backend.close_writer(connection)


def delete_projection(
    campaign: str, name: str, db: Location, confirm: Callable[[], None] = lambda: None
) -> int:
    """Remove it with the runs of its scenarios, and say how many those were. `confirm` may raise.

    Runs that another projection uses are kept. So are the burn-ins and the reference's runs, which
    serve later projections, sweeps and stages.
    """
    with open_database(db) as database:
        database.progress(campaign)  # a wrong name must not create or touch a file
        with open_projection_store(database, campaign) as store:
            if name not in (plans := store.plans()):
                hint = suggestion(name, plans) or f" It has {', '.join(plans) or 'none'}."
                raise InputError(f'"{campaign}" has no projection "{name}".{hint}')
            confirm()
            own = plans.pop(name).runs
            kept = [own[REFERENCE], *(keys for p in plans.values() for keys in p.runs.values())]
            keys = store.outputs(set().union(*own.values()).difference(*kept))
            store.delete(keys, names=[name])
    return len(keys)


def read_states(database: Database, name: str, keys: Collection[str]) -> dict[str, bytes]:
    with database.snapshot() as connection:
        return {key: _state(connection, [name], key) for key in set(keys)}


class ProjectionStore:
    """Every method is one transaction."""

    def __init__(self, connection: Connection, name: str, location: str) -> None:
        self._connection = connection
        with connection.begin():
            self._stored = reading.find(connection, name, location)
            self._owners, earlier = [name], self._stored.earlier()
            while earlier:
                self._owners.append(earlier.row["name"])
                earlier = earlier.earlier()

    def outputs(self, keys: Collection[str]) -> dict[str, Packed]:
        """Of those runs that are stored."""
        with self._connection.begin():
            return self._stored.projection_outputs(keys)

    def state_keys(self) -> set[str]:
        states = schema.saved_states.c
        query = select(states.key).where(states.campaign_id == self._stored.id)
        with self._connection.begin():
            return set(self._connection.scalars(query))

    def state(self, key: str) -> bytes:
        """One of this campaign's, or of one that it comes after."""
        with self._connection.begin():
            return _state(self._connection, self._owners, key)

    def record(self, runs: Sequence[ProjectionRun]) -> None:
        label_lists = {labels: _layout_row(labels) for labels in {tuple(r.outputs) for r in runs}}
        rows = [
            {"key": run.key, "seed": run.seed, "seconds": run.seconds}
            | {"layout": label_lists[tuple(run.outputs)]["layout"]}
            | {"outputs": run.outputs.packed}
            for run in runs
        ]
        states = [
            {"key": r.state_key or r.key, "format": STATE_FORMAT, "arrays": r.state}
            for r in runs
            if r.state
        ]
        with self._connection.begin():
            self._insert(schema.projection_labels, list(label_lists.values()))
            self._insert(schema.projection_runs, rows)
            self._insert(schema.saved_states, states)

    def finish(self, plan: ProjectionPlan) -> None:
        """Store a projection, in place of any of the same name. That one's runs are kept."""
        table = schema.projections
        row = {"name": plan.name, "created": encoding.now(), "plan": encoding.plan_to_json(plan)}
        with self._connection.begin():
            its = (table.c.campaign_id == self._stored.id) & (table.c.name == plan.name)
            self._connection.execute(table.delete().where(its))
            self._insert(table, [row])

    def plans(self) -> dict[str, ProjectionPlan]:
        with self._connection.begin():
            return {plan.name: plan for plan in self._stored.plans()}

    def delete(
        self, runs: Collection[str], states: Collection[str] = (), names: Collection[str] = ()
    ) -> None:
        """Remove the runs and states with these keys, and the projections with these names."""
        doomed = (
            (schema.projections, "name", names),
            (schema.projection_runs, "key", runs),
            (schema.saved_states, "key", states),
        )
        with self._connection.begin():
            for table, column, values in doomed:
                for value in values:
                    its = table.c.campaign_id == self._stored.id, table.c[column] == value
                    self._connection.execute(table.delete().where(*its))

    def _insert(self, table: Any, rows: Sequence[Mapping[str, Any]]) -> None:
        if rows:
            owned = [{**row, "campaign_id": self._stored.id} for row in rows]
            self._connection.execute(insert_if_new(table, self._connection.dialect.name), owned)


@lru_cache(maxsize=1)
def _layout_row(plain_labels: Sequence[Any]) -> dict[str, Any]:
    labels = [Label(*label) for label in plain_labels]
    return {"layout": layouts.key_of(labels), "labels": json.dumps(labels)}


def _state(connection: Connection, owners: Sequence[str], key: str) -> bytes:
    states, campaigns = schema.saved_states.c, schema.campaigns.c
    ids = select(campaigns.id).where(campaigns.name.in_(owners))
    query = select(states.format, states.arrays).where(states.campaign_id.in_(ids))
    row = connection.execute(query.where(states.key == key)).first()
    if row is None:
        raise CalibError(f'The database is damaged: a saved state of "{owners[-1]}" is missing.')
    if row.format != STATE_FORMAT:
        raise InputError(
            f"The saved states are in format {row.format}, but this release reads only "
            f"{STATE_FORMAT}. Upgrade calib."
        )
    return bytes(row.arrays)
