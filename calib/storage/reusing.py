"""Reading the runs that a campaign could lend, and copying those that another takes."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, select

from calib.errors import CalibError
from calib.inference.records import Floats
from calib.inputs.campaign import Campaign
from calib.inputs.earlier import Account, Earlier, Maker, Part, Use
from calib.inputs.matching import match
from calib.inputs.stage import Stage
from calib.model.interference import twins_within_batches
from calib.model.outputs import LAYOUTS_KEPT
from calib.storage import encoding, layouts, schema
from calib.storage.reading import CampaignReader
from calib.storage.records import NO_SEED
from targets import Label, Target

_RUNS_A_COPY = 200  # each may have a million outputs
_finished = schema.finished_runs.c


class Holder(NamedTuple):
    """A stored campaign. SQLite may give the id of a deleted one to the next."""

    id: int
    created: Any


class OldRun(NamedTuple):
    holder: Holder
    number: int  # there
    maker: Maker
    run: int  # its number in its maker
    seed: int | None
    values: list[Any]  # of its maker's parameters, as the model was given them
    error: str | None  # of a run that has no outputs
    outputs: Floats  # at the targets that were asked for
    lacking: Label | None  # the first of those that it has no output for


class Taken(NamedTuple):
    """An old run, as the campaign that takes it sees it."""

    old: OldRun
    use: Use
    parameters: tuple[float, ...]  # in the order of the new priors
    error: str | None


class Selection(NamedTuple):
    account: Account
    sets: list[list[Taken]]  # in the order of their numbers; only evidence has every replicate


def old_runs(stored: CampaignReader, targets: Sequence[Target]) -> Iterator[OldRun]:
    """Those that it has reused, and then its own."""
    holder, own = Holder(stored.id, stored.row["created"]), maker_of(stored)
    rows, outputs = stored.finished_rows(every=True), stored.every_output
    at_targets = outputs.at_targets(np.array([row.number for row in rows], np.int64), targets)
    provenance, priors = stored.provenance(), stored.priors()
    sets = encoding.unpack_floats([row.parameters for row in rows], len(priors))
    if not stored.is_done():  # so none of its runs has been repeated
        first = sum(row.number < 0 for row in rows)
        batches = [row.generation for row in rows[first:]]
        found_twins = twins_within_batches(batches, sets[first:], at_targets[first:])
        own = own._replace(interfered=bool(found_twins))

    @lru_cache(LAYOUTS_KEPT)
    def lacking(layout: int) -> Label | None:
        positions = match(targets, outputs.labels(layout), strict=False).positions
        return next((t.label for t, met in zip(targets, positions, strict=True) if not met), None)

    for row, values, found in zip(rows, sets.tolist(), at_targets, strict=True):
        named = priors.as_given(values)
        as_made = own, row.number, [named[name] for name in own.parameters]
        maker, run, given = provenance.get(row.number, as_made)
        has_outputs = row.layout is not None
        yield OldRun(
            holder,
            row.number,
            maker,
            run,
            seed=None if row.seed == NO_SEED else row.seed,
            values=given,
            error=None if has_outputs else row.error,
            outputs=found,
            lacking=lacking(row.layout) if has_outputs and np.isnan(found).any() else None,
        )


def maker_of(stored: CampaignReader) -> Maker:
    row, place, posterior = stored.row, stored.model_place(), stored.posterior()
    findings = posterior.findings if posterior else ()
    return Maker(
        name=row["name"],
        created=row["created"].isoformat(),
        method=row["method"],
        model=row["model"],
        fingerprint=row["model_fingerprint"],
        code=place.code,
        folder=place.folder,
        parameters=[prior.name for prior in stored.priors() if prior.name not in stored.unpassed()],
        fixed=json.loads(row["fixed"]),
        replicates=row["replicates"],
        stage=stage_key(stored.stage()),
        interfered=any(finding.code == "runs_interfered" for finding in findings),
        wall_seconds=sum(attempt["seconds"] for attempt in stored.attempts()),
    )


def stage_key(stage: Stage | None) -> str:
    """The same wherever a set of the same number starts from the same draw and state."""
    if stage is None:
        return ""
    return hashlib.sha256(encoding.to_json(stage.origins).encode()).hexdigest()


def store(
    connection: Connection, campaign_id: int, campaign: Campaign, selection: Selection
) -> None:
    """Copies, so that the campaigns that they come from may be deleted."""
    account, sets, replicates = selection.account, selection.sets, campaign.replicates
    numbered = [
        ((position - len(sets)) * replicates + replicate, taken)
        for position, runs in enumerate(sets)
        for replicate, taken in enumerate(runs)
    ]
    used = next((number for number, taken in numbered if taken.use != "left out"), 0)
    evidence = next((number for number, taken in numbered if taken.use == "evidence"), 0)
    text = encoding.account_to_json(replace(account, first_hint=used, first_evidence=evidence))
    connection.execute(schema.campaigns.update().filter_by(id=campaign_id), {"reuse": text})
    makers = {(maker.name, maker.created): i for i, maker in enumerate(account.makers)}
    copied: set[int | None] = {None}  # layouts, of which a failed run has none
    by_holder = defaultdict(list)
    for number, taken in numbered:
        by_holder[taken.old.holder].append((number, taken))
    for holder, runs in by_holder.items():
        stored = _still_there(connection, holder)
        for start in range(0, len(runs), _RUNS_A_COPY):
            some = runs[start : start + _RUNS_A_COPY]
            copies = _copies(connection, holder, some, makers)
            for key in {row["layout"] for row in copies[schema.finished_runs]} - copied:
                labels = stored.outputs.labels(key)
                copies[schema.output_labels] += layouts.rows_of(key, labels, campaign.targets)
                copied.add(key)
            for table, rows in copies.items():
                connection.execute(table.insert().values(campaign_id=campaign_id), rows)


def earlier_of(stored: CampaignReader) -> Earlier | None:
    """What a campaign has taken, as inference needs it."""
    account, replicates, provenance = stored.account, stored.row["replicates"], stored.provenance()
    if not account.makers:
        return None
    taken = [row for row in stored.finished_rows(every=True) if row.number < 0]
    rows = [row for row in taken if row.number >= account.first_hint]
    fitted = [target for target in stored.targets() if target.role == "fit"]
    numbers = np.array([row.number for row in rows], np.int64)
    outputs = stored.every_output.at_targets(numbers, fitted)
    outputs[[row.error is not None for row in rows]] = np.nan
    parameters = encoding.unpack_floats([row.parameters for row in rows], len(stored.priors()))

    def kind(row: int) -> tuple[Use, str]:
        number = rows[row].number
        use: Use = "hints" if number < account.first_evidence else "evidence"
        return use, repr(provenance[number].maker[:2])

    parts = []
    for (use, _), members in groupby(range(len(rows)), kind):
        own = list(members)
        _, firsts, counts = np.unique(
            numbers[own] // replicates, return_index=True, return_counts=True
        )
        means = np.add.reduceat(outputs[own], firsts) / counts[:, None]
        parts.append(Part(use, parameters[own][firsts], means))
    return Earlier(account, tuple(parts), frozenset(row.seed for row in taken))


def hints_of(stored: CampaignReader) -> tuple[Part, ...]:
    has_hints = stored.account.first_hint < stored.account.first_evidence
    earlier = earlier_of(stored) if has_hints else None
    return tuple(part for part in earlier.parts if part.use == "hints") if earlier else ()


def _still_there(connection: Connection, holder: Holder) -> CampaignReader:
    query = schema.campaigns.select().filter_by(**holder._asdict())
    # On PostgreSQL this keeps it from being deleted until the copy is whole.
    if row := connection.execute(query.with_for_update(read=True)).mappings().first():
        return CampaignReader(connection, row)
    raise CalibError("A campaign was deleted while its runs were being reused. Try again.")


def _copies(
    connection: Connection,
    holder: Holder,
    runs: Sequence[tuple[int, Taken]],
    makers: dict[tuple[str, str], int],
) -> dict[Any, list[dict[str, Any]]]:
    """The new rows of each table."""
    query = select(_finished.number, _finished.seconds, _finished.layout, _finished.outputs).where(
        _finished.campaign_id == holder.id,
        _finished.number.in_([taken.old.number for _, taken in runs]),
    )
    outcomes = {row["number"]: row for row in connection.execute(query).mappings()}
    rows = defaultdict(list)
    for number, (old, _, parameters, error) in runs:
        key, seed = {"number": number}, NO_SEED if old.seed is None else old.seed
        plan = {"generation": -1, "seed": seed, "parameters": encoding.pack_floats(parameters)}
        origin = {"maker": makers[old.maker.name, old.maker.created], "run": old.run}
        rows[schema.planned_runs].append(key | plan)
        rows[schema.finished_runs].append(
            dict(outcomes[old.number], **key, attempt=-1, error=error)
        )
        rows[schema.reused_runs].append(key | origin | {"parameters": encoding.to_json(old.values)})
    return rows
