"""Reading one campaign's rows back into records."""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, timedelta
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from sqlalchemy import Connection, RowMapping, Select, Table, false, func, inspect, select, text

from calib.errors import CalibError, InputError, suggestion
from calib.inference.records import Batch, Floats, Generation, Posterior
from calib.inputs.earlier import IMPORTED, Account
from calib.inputs.stage import Stage
from calib.methods import FIT_TO
from calib.model.outputs import Outputs
from calib.model.packed import Packed
from calib.storage import encoding, projection_outputs, schema
from calib.storage.records import (
    BatchProgress,
    ModelPlace,
    PlannedRun,
    Progress,
    ProjectionPlan,
    Provenance,
    ReadOutputs,
    Status,
    StoredCampaign,
    StoredProjection,
    StoredRuns,
)
from calib.storage.run_outputs import RunOutputs
from priors import JointPrior
from targets import Label, Target

_planned, _finished = schema.planned_runs.c, schema.finished_runs.c
_OUTCOME_OF_PLAN = (_finished.campaign_id == _planned.campaign_id) & (
    _finished.number == _planned.number
)

_MOST_READ_AT_ONCE = 4_000_000  # numbers
_NUMBERS_A_LABEL = 50  # that take as much memory

ReadProjected = Callable[[Sequence[ProjectionPlan]], Mapping[str, Outputs]]


class UnknownCampaign(InputError):
    """No campaign of that name is stored."""


def find(connection: Connection, name: str, location: str) -> "CampaignReader":
    campaigns = schema.campaigns
    query = _all_of(connection, campaigns).where(campaigns.c.name == encoding.storable(name))
    if row := connection.execute(query).mappings().first():
        return CampaignReader(connection, row)
    names = list(connection.scalars(select(campaigns.c.name).order_by(campaigns.c.id)))
    hint = suggestion(name, names) or f" It holds {', '.join(names[:10]) or 'none'}."
    raise UnknownCampaign(f'There is no campaign "{name}" in {location}.{hint}')


def _all_of(connection: Connection, table: Table) -> Select[Any]:
    """Less the columns that a later schema added, since a reader does not upgrade a database."""
    if not any(column.server_default for column in table.columns):
        return table.select()
    stored = connection.execute(select(text("*")).select_from(table).where(false())).keys()
    return select(*(column for column in table.columns if column.name in stored))


class CampaignReader:
    """One stored campaign, within the caller's transaction."""

    def __init__(self, connection: Connection, row: RowMapping) -> None:
        self._connection = connection
        self.row = row
        self.id: int = row["id"]
        self.every_output = RunOutputs(connection, self.id, None)  # those of hints too

    @cached_property
    def account(self) -> Account:
        return encoding.account_from_json(self.row.get("reuse", "{}"))

    @cached_property
    def outputs(self) -> RunOutputs:
        return RunOutputs(self._connection, self.id, self.account.first_evidence)

    def whole(
        self, running: bool, folder: Path, read_later: ReadOutputs, read_projected: ReadProjected
    ) -> StoredCampaign:
        """Untargeted outputs are read now if they are few, so that the database may then go."""
        row, progress, runs = self.row, self.progress(running), self.runs(read_later)
        labels = self.outputs.label_count()
        if labels * max(len(runs.numbers), _NUMBERS_A_LABEL) <= _MOST_READ_AT_ONCE:
            runs = replace(runs, read_outputs=self.outputs.table(runs.numbers, None).part)
        return StoredCampaign(
            name=row["name"],
            description=row["description"],
            status=progress.status,
            model=row["model"],
            model_fingerprint=row["model_fingerprint"],
            priors=self.priors(),
            targets=self.targets(),
            fixed=json.loads(row["fixed"]),
            seed=int(row["seed"]),
            budget=row["budget"],
            method=row["method"],
            fit_to=self.fit_to(),
            unpassed=self.unpassed(),
            batch_size=row["batch_size"],
            replicates=row["replicates"],
            versions=self._versions(),
            created=progress.created,
            wall_seconds=progress.wall_seconds,
            batches=progress.batches,
            posterior=self.posterior(),
            runs=runs,
            model_place=self.model_place(),
            database_folder=folder,
            stage=self.stage(),
            projections=self._projections(read_projected),
            generations=tuple(self.generations()),
            reuse=self.account,
        )

    def progress(self, running: bool) -> Progress:
        attempts = self.attempts()
        latest = attempts[-1]
        recent = self._count(schema.finished_runs, _finished.attempt == latest["number"])
        failures = select(_finished.error).where(
            _finished.campaign_id == self.id, _finished.number >= 0, _finished.error.is_not(None)
        )
        status: Status = "done" if self.is_done() else "running" if running else "stopped"
        if self.row["method"] == IMPORTED:
            status = "imported"
        return Progress(
            name=self.row["name"],
            status=status,
            model=self.row["model"],
            method=self.row["method"],
            budget=self.row["budget"],
            created=self.row["created"].replace(tzinfo=UTC),
            updated=latest["started"].replace(tzinfo=UTC) + timedelta(seconds=latest["seconds"]),
            wall_seconds=sum(attempt["seconds"] for attempt in attempts),
            runs_per_second=recent / latest["seconds"] if recent and latest["seconds"] else None,
            batches=self._batch_progress(),
            last_failure=self._connection.scalar(
                failures.order_by(_finished.number.desc()).limit(1)
            ),
            reuse=self.account,
        )

    def is_done(self) -> bool:
        return self._count(schema.posteriors, schema.posteriors.c.budget == self.row["budget"]) > 0

    def has_succeeded(self) -> bool:
        """In a run of its own."""
        successes = _finished.number >= 0, _finished.layout.is_not(None)
        return self._count(schema.finished_runs, *successes) > 0

    def has_begun(self) -> bool:
        """Whether anything would be lost if it were started afresh."""
        return self.has_succeeded() or bool(self._count(schema.posteriors) or self.asked())

    def settled_labels(self) -> Sequence[Label]:
        """Those of the first success that it rests on, or else of a hint. None until then."""
        hints = RunOutputs(self._connection, self.id, self.account.first_hint)
        keys = self.outputs.layouts() or hints.layouts()
        return self.outputs.labels(keys[0]) if keys else []

    def planned_count(self) -> int:
        return self._count(schema.planned_runs, _planned.number >= 0)

    def batch_count(self) -> int:
        return self._count(schema.batches)

    def attempts(self) -> Sequence[RowMapping]:
        return self._rows(schema.attempts)

    def priors(self) -> JointPrior:
        rows = self._added_rows(schema.expressions)
        relations = encoding.relations_from_rows(rows, json.loads(self.row["fixed"]))
        try:
            return JointPrior(map(encoding.prior_from_row, self._rows(schema.priors)), relations)
        except ValueError as error:
            raise CalibError(
                f'The stored priors of "{self.row["name"]}" are damaged: {error}'
            ) from None

    def targets(self) -> tuple[Target, ...]:
        return tuple(map(encoding.target_from_row, self._rows(schema.targets)))

    def fit_to(self) -> str:
        return self.row.get("fit_to", FIT_TO[0])

    def unpassed(self) -> tuple[str, ...]:
        return tuple(json.loads(self.row.get("unpassed", "[]")))

    def stage(self) -> Stage | None:
        return next(map(encoding.stage_from_row, self._rows(schema.stages)), None)

    def later_stages(self) -> list[str]:
        campaigns = schema.campaigns.c
        query = select(campaigns.name).join(schema.stages).order_by(campaigns.id)
        after_this = schema.stages.c.earlier == self.row["name"]
        return list(self._connection.scalars(query.where(after_this)))

    def projection_counts(self) -> tuple[int, int]:
        """How many projections and saved states there are."""
        return self._count(schema.projections), self._count(schema.saved_states)

    def plans(self) -> list[ProjectionPlan]:
        rows = sorted(self._rows(schema.projections), key=lambda row: row["created"])
        return [encoding.plan_from_json(row["plan"]) for row in rows]

    def projected(self, plans: Sequence[ProjectionPlan]) -> Mapping[str, Outputs]:
        runs = (keys for plan in plans for keys in (*plan.runs.values(), *plan.past))
        return self.projection_outputs(set().union(*runs))

    def projection_outputs(self, keys: Collection[str]) -> dict[str, Packed]:
        """Of those burn-ins and scenario runs that are stored, here or with an earlier stage."""
        found = projection_outputs.read(self._connection, self.id, keys)
        if (missing := set(keys) - set(found)) and (earlier := self.earlier()):
            found |= earlier.projection_outputs(missing)
        return found

    def earlier(self) -> "CampaignReader | None":
        """The campaign whose saved states this one goes on from."""
        stage = self.stage()
        return find(self._connection, stage.earlier, "") if stage and stage.restarts else None

    def batches(self) -> list[Batch]:
        first_replicates = select(_planned.parameters).where(
            _planned.campaign_id == self.id,
            _planned.number >= 0,
            _planned.number % self.row["replicates"] == 0,
        )
        sets = self._parameters(
            self._connection.scalars(first_replicates.order_by(_planned.number)).all()
        )
        batches = []
        for row in self._rows(schema.batches):
            first, count = (row[key] // self.row["replicates"] for key in ("first_run", "runs"))
            batches.append(encoding.batch_from_row(row, sets[first : first + count].copy()))
        return batches

    def generations(self) -> list[Generation]:
        return list(map(encoding.generation_from_row, self._added_rows(schema.populations)))

    def asked(self) -> dict[int, bool]:
        """The runs that `calib ask` has handed out, and whether each has been given up on."""
        return {row["number"]: row["given_up"] for row in self._added_rows(schema.asked_runs)}

    def given_up(self) -> list[int]:
        return [number for number, is_given_up in self.asked().items() if is_given_up]

    def errors(self) -> dict[int, str | None]:
        """Of every finished run of its own, by its number."""
        own = _finished.campaign_id == self.id, _finished.number >= 0
        query = select(_finished.number, _finished.error).where(*own)
        return {row.number: row.error for row in self._connection.execute(query)}

    def pending(self) -> list[PlannedRun]:
        given_up = set(self.given_up())
        return [r for r in self.planned(_finished.number.is_(None)) if r.number not in given_up]

    def planned(self, *conditions: Any) -> list[PlannedRun]:
        query = (
            select(_planned.number, _planned.parameters, _planned.seed)
            .outerjoin(schema.finished_runs, _OUTCOME_OF_PLAN)
            .where(_planned.campaign_id == self.id, _planned.number >= 0, *conditions)
            .order_by(_planned.number)
        )
        rows = self._connection.execute(query).all()
        sets = self._parameters([row.parameters for row in rows]).tolist()
        return [
            PlannedRun(row.number, tuple(values), row.seed)
            for row, values in zip(rows, sets, strict=True)
        ]

    def finished_rows(self, *, every: bool = False) -> Sequence[Any]:
        """In order of their number. `every` adds hints, and the runs that were left out."""
        plan = (_planned.number, _planned.generation, _planned.seed, _planned.parameters)
        query = (
            select(*plan, _finished.seconds, _finished.error, _finished.layout)
            .join(schema.finished_runs, _OUTCOME_OF_PLAN)
            .where(_planned.campaign_id == self.id)
            .order_by(_planned.number)
        )
        if not every:
            query = query.where(_planned.number >= self.account.first_evidence)
        return self._connection.execute(query).all()

    def provenance(self) -> dict[int, Provenance]:
        """Of each run from elsewhere, by its number here."""
        makers = self.account.makers
        return {
            row["number"]: Provenance(
                makers[row["maker"]], row["run"], json.loads(row["parameters"])
            )
            for row in (self._rows(schema.reused_runs) if makers else ())
        }

    def runs(self, read_outputs: ReadOutputs) -> StoredRuns:
        rows = self.finished_rows()
        listed, batches, seeds, parameters, seconds, errors = (
            [row[column] for row in rows] for column in range(6)
        )
        numbers = np.array(listed, dtype=np.int64)
        return StoredRuns(
            numbers=numbers,
            batches=np.array(batches, dtype=np.int64),
            seeds=np.array(seeds, dtype=np.int64),
            seconds=np.array(seconds, dtype=float),
            parameters=self._parameters(parameters),
            target_outputs=self.outputs.at_targets(numbers, self.targets(), are_its_own=True),
            failures={n: text for n, text in zip(listed, errors, strict=True) if text is not None},
            read_outputs=read_outputs,
            provenance=self.provenance(),
        )

    def model_place(self) -> ModelPlace:
        return ModelPlace(**json.loads(self.row["model_place"]))

    def _parameters(self, arrays: Sequence[bytes]) -> Floats:
        return encoding.unpack_floats(arrays, self._count(schema.priors))

    def _batch_progress(self) -> tuple[BatchProgress, ...]:
        table = schema.batches.c
        last_run = table.first_run + table.runs - 1
        its_runs = (_finished.campaign_id == self.id) & _finished.number.between(
            table.first_run, last_run
        )
        finished = select(func.count(_finished.number)).where(its_runs).scalar_subquery()
        failed = select(func.count(_finished.error)).where(its_runs).scalar_subquery()
        query = (
            select(table.purpose, table.epsilon, table.runs, finished, failed, table.started)
            .where(table.campaign_id == self.id)
            .order_by(table.number)
        )
        return tuple(
            BatchProgress(purpose, epsilon, planned, done, lost, started.replace(tzinfo=UTC))
            for purpose, epsilon, planned, done, lost, started in self._connection.execute(query)
        )

    def posterior(self) -> Posterior | None:
        rows = self._rows(schema.posteriors, schema.posteriors.c.budget == self.row["budget"])
        return encoding.posterior_from_row(rows[0]) if rows else None

    def _projections(self, read_later: ReadProjected) -> tuple[StoredProjection, ...]:
        plans = self.plans()
        outputs: Mapping[str, Outputs] = projection_outputs.ReadLater(partial(read_later, plans))
        if projection_outputs.bytes_to_hold(self._connection, self.id) <= 8 * _MOST_READ_AT_ONCE:
            outputs = self.projected(plans)
        return tuple(StoredProjection(plan, outputs) for plan in plans)

    def _versions(self) -> dict[str, str]:
        """Where attempts used different versions of a library, all of them."""
        used = defaultdict(list)
        for attempt in self.attempts():
            for library, version in json.loads(attempt["versions"]).items():
                used[library].append(version)
        return {library: ", ".join(dict.fromkeys(each)) for library, each in used.items()}

    def _rows(self, table: Table, *conditions: Any) -> Sequence[RowMapping]:
        query = _all_of(self._connection, table).where(table.c.campaign_id == self.id, *conditions)
        return self._connection.execute(query.order_by(*table.primary_key)).mappings().all()

    def _added_rows(self, table: Table) -> Sequence[RowMapping]:
        """Of a table that schema 0001 lacks."""
        return self._rows(table) if inspect(self._connection).has_table(table.name) else []

    def _count(self, table: Table, *conditions: Any) -> int:
        query = select(func.count()).where(table.c.campaign_id == self.id, *conditions)
        return self._connection.execute(query).scalar_one()
