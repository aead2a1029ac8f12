"""Creating a campaign, or deciding whether a stored one may go on with these inputs."""

import platform
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Table

from calib import __version__
from calib.errors import InputError
from calib.inputs.campaign import Campaign
from calib.inputs.earlier import IMPORTED
from calib.inputs.matching import match
from calib.inputs.strata import with_model_strata
from calib.methods import REUSING_METHOD
from calib.model.records import ModelDescription
from calib.storage import changes, encoding, layouts, reading, reusing, revisions, schema
from calib.storage.reading import CampaignReader
from calib.storage.records import ModelPlace
from priors import JointPrior
from targets import Target

_LIBRARIES = ("pyabc", "numpy", "scipy", "numba", "pandas", "scikit-learn", "sqlalchemy")
_CHANGES_SHOWN = 8


class InputsChanged(InputError):
    """A stored campaign cannot go on as it is now described."""

    def __init__(self, name: str, found: Sequence[str]) -> None:
        self.name = name
        if len(found) > _CHANGES_SHOWN:
            found = [*found[:_CHANGES_SHOWN], f"and {len(found) - _CHANGES_SHOWN} more"]
        listed = "".join(f"  - {change}\n" for change in found)
        super().__init__(
            f'The campaign "{name}" cannot go on, because its inputs have changed:\n{listed}'
            "Nothing was overwritten. Give the new inputs a name of their own with --name, undo "
            "the change, or remove the stored campaign with calib delete."
        )


@dataclass(frozen=True)
class Claim:
    campaign_id: int
    campaign: Campaign  # as it must be run: in the stored order, with the stored batch size
    attempt: int | None  # None if it was done already, and nothing has changed
    done: bool = False
    notices: tuple[str, ...] = ()
    outdated: str = ""  # what to say after the result, if its model has been corrected since


def claim_rows(
    connection: Connection,
    campaign: Campaign,
    model: ModelDescription,
    default_batch_size: int,
    selection: reusing.Selection | None = None,
) -> Claim:
    """Within the caller's transaction, and under the campaign's lock."""
    default_batch_size *= campaign.simulations > 0  # it is settled by the first budget above 0
    try:
        stored = reading.find(connection, campaign.name, "")
    except reading.UnknownCampaign:
        return _create(connection, campaign, model, default_batch_size, selection)
    # Without one successful run there is nothing to lose, and the cause may have been mended.
    is_kept = stored.has_succeeded() or stored.asked()  # whose results may yet come
    failed = 0 if is_kept else stored.progress(running=False).failed
    if stored.has_begun():
        if failed:
            _forget_own_runs(connection, stored.id)
        claimed = _resume(connection, stored, campaign, model, default_batch_size)
    else:
        # It makes way, and is deleted only once the runs that it had reused are copied.
        table, is_stored = schema.campaigns, schema.campaigns.c.id == stored.id
        connection.execute(table.update().where(is_stored), {"name": f"\n{campaign.name}"})
        claimed = _create(connection, campaign, model, default_batch_size, selection)
        connection.execute(table.delete().where(is_stored))
    notice = f"Starting afresh: none of the {failed:,} stored simulations had succeeded."
    return replace(claimed, notices=(*claimed.notices, notice)) if failed else claimed


def shortened(path: Path, database_folder: Path) -> str:
    """Relative if it can be, so that a folder with both model and database may be moved."""
    is_within = path.is_relative_to(database_folder)
    return (path.relative_to(database_folder) if is_within else path).as_posix()


def reopen(connection: Connection, stored: CampaignReader, campaign: Campaign) -> Claim:
    """To store results that were asked for, and so with no regard to the inputs."""
    if not stored.settled_labels():
        _replace_targets(connection, stored, campaign)
    attempt = len(stored.attempts())
    _add_attempt(connection, stored.id, attempt, campaign, [])
    return Claim(stored.id, campaign, attempt)


def _replace_targets(connection: Connection, stored: CampaignReader, campaign: Campaign) -> None:
    """Until a run has succeeded nothing rests on them, and their labels may still be open."""
    _store_inputs(connection, stored.id, replace(campaign, priors=stored.priors()))


def note_place(
    connection: Connection, claimed: Claim, model: ModelDescription, database_folder: Path
) -> None:
    campaign, table = claimed.campaign, schema.campaigns
    place = ModelPlace(
        campaign.model.kind,
        shortened(campaign.model.folder or Path(), database_folder),
        campaign.timeout_seconds,
        model.code,
        [shortened(file, database_folder) for file in (*campaign.files, *model.files)],
    )
    text = encoding.to_json(place._asdict())
    changed = (table.c.id == claimed.campaign_id) & (table.c.model_place != text)
    connection.execute(table.update().where(changed), {"model_place": text})


def _create(
    connection: Connection,
    campaign: Campaign,
    model: ModelDescription,
    default_batch_size: int,
    selection: reusing.Selection | None,
) -> Claim:
    if campaign.name != encoding.storable(campaign.name):
        raise InputError(f"The name {campaign.name!a} holds characters that cannot be stored.")
    campaign = replace(campaign, batch_size=campaign.batch_size or default_batch_size)
    if selection and (selection.account.reused or selection.account.pilot_runs):
        campaign = _as_guided(campaign)
    row = _revisable_columns(campaign) | {
        "name": campaign.name,
        "model_fingerprint": model.fingerprint,
        "model_place": "{}",
        "fixed": encoding.to_json(campaign.fixed),
        "seed": str(campaign.seed),
        "method": campaign.method,
        "fit_to": campaign.fit_to,
        "unpassed": encoding.to_json(campaign.unpassed),
        "replicates": campaign.replicates,
        "created": encoding.now(),
    }
    created = connection.execute(schema.campaigns.insert(), row).inserted_primary_key
    assert created is not None
    _store_inputs(connection, created[0], campaign)
    if campaign.stage:
        _replace_rows(
            connection, schema.stages, created[0], [encoding.stage_to_row(campaign.stage)]
        )
    _add_attempt(connection, created[0], 0, campaign, [])
    if selection:
        reusing.store(connection, created[0], campaign, selection)
        campaign = _with_earlier(campaign, reading.find(connection, campaign.name, ""))
    shares = selection.account.shares if selection else ()
    return Claim(created[0], campaign, attempt=0, notices=tuple(map(str, shares)))


def _resume(
    connection: Connection,
    stored: CampaignReader,
    campaign: Campaign,
    model: ModelDescription,
    default_batch_size: int,
) -> Claim:
    if stored.row["method"] == IMPORTED:
        raise InputsChanged(campaign.name, ["it holds imported runs, and is no fit"])
    if outdated := revisions.why_kept(stored, campaign, model):
        return Claim(stored.id, campaign, attempt=None, done=True, outdated=outdated)
    if labels := stored.settled_labels():
        campaign = with_model_strata(campaign, labels)
    else:
        _replace_targets(connection, stored, campaign)
    if stored.account.reused or stored.account.pilot_runs:
        campaign = _as_guided(campaign)
    if found := changes.affecting_the_fit(stored, campaign, model):
        raise InputsChanged(campaign.name, found)
    _refuse_smaller_budget(campaign, stored.planned_count())
    campaign = _with_earlier(_in_stored_order(campaign, stored), stored)
    campaign = replace(campaign, batch_size=campaign.batch_size or default_batch_size)
    accepted = changes.in_held_out_targets(stored, campaign)
    if accepted:
        _refuse_unmet_targets(
            campaign.targets, map(stored.outputs.labels, stored.outputs.layouts())
        )
    if campaign.simulations != stored.row["budget"]:
        accepted.append(
            f"the budget was {stored.row['budget']:,} and is now {campaign.simulations:,}"
        )
    _revise(connection, stored, campaign)
    done = reading.find(connection, campaign.name, "").is_done()
    if done and not accepted:
        return Claim(stored.id, campaign, attempt=None, done=True)
    accepted += changes.in_versions(stored, library_versions())
    attempt = len(stored.attempts())
    _add_attempt(connection, stored.id, attempt, campaign, accepted)
    notices = tuple(f"Since the last run, {change}." for change in accepted)
    return Claim(stored.id, campaign, attempt, done, notices)


def _with_earlier(campaign: Campaign, stored: CampaignReader) -> Campaign:
    return replace(campaign, earlier=reusing.earlier_of(stored))


def _as_guided(campaign: Campaign) -> Campaign:
    if campaign.method == REUSING_METHOD:
        return campaign
    notice = (
        f"The method is {REUSING_METHOD} and not {campaign.method}, since only an emulator can "
        "learn from runs that were made for another fit."
    )
    return replace(campaign, method=REUSING_METHOD, notices=(*campaign.notices, notice))


def _forget_own_runs(connection: Connection, campaign_id: int) -> None:
    for table in (schema.finished_runs, schema.planned_runs, schema.batches, schema.populations):
        own = (table.c.campaign_id == campaign_id) & (table.c.number >= 0)
        connection.execute(table.delete().where(own))


def _refuse_smaller_budget(campaign: Campaign, planned: int) -> None:
    if campaign.simulations < planned:
        raise InputError(
            f'The campaign "{campaign.name}" already has {planned:,} simulations run or planned, '
            f"more than the budget of {campaign.simulations:,}. Go on with --simulations "
            f"{planned} or more, or start a smaller campaign with --name."
        )


def _refuse_unmet_targets(targets: Sequence[Target], label_lists: Iterator[list[Any]]) -> None:
    first = next(label_lists)
    for labels in label_lists:
        with suppress(InputError):
            match(targets, labels)
            return
    match(targets, first)


def _in_stored_order(campaign: Campaign, stored: CampaignReader) -> Campaign:
    """Stored arrays go by position, so sorting a table's rows must not move anything."""
    priors = {prior.name: prior for prior in campaign.priors}
    fitted = changes.by_identity(campaign.fitted_targets)
    before = changes.by_identity([target for target in stored.targets() if target.role == "fit"])
    next_fitted = (fitted[key] for key in before)
    return replace(
        campaign,
        priors=JointPrior(
            map(priors.__getitem__, stored.priors().names), campaign.priors.relations
        ),
        targets=tuple(next(next_fitted) if t.role == "fit" else t for t in campaign.targets),
        batch_size=stored.row["batch_size"],
        prior_rows=(),
        target_rows=(),
    )


def _revise(connection: Connection, stored: CampaignReader, campaign: Campaign) -> None:
    """Store what may change: budget, descriptions, sources, derived values, held-out targets."""
    columns = _revisable_columns(campaign)
    if any(stored.row[column] != value for column, value in columns.items()):
        table = schema.campaigns
        connection.execute(table.update().where(table.c.id == stored.id), columns)
    before, now = (stored.priors(), stored.targets()), (campaign.priors, campaign.targets)
    if before != now or before[0].relations != now[0].relations:
        _store_inputs(connection, stored.id, campaign)
        for key in stored.every_output.layouts():
            rows = list(layouts.rows_of(key, stored.outputs.labels(key), campaign.targets))
            _replace_rows(connection, schema.output_labels, stored.id, rows, layout=key)


def _revisable_columns(campaign: Campaign) -> dict[str, Any]:
    return {
        "description": encoding.storable(campaign.description),
        "model": encoding.storable(campaign.model.reference),
        "budget": campaign.simulations,
        "batch_size": campaign.batch_size,  # 0 while the budget is
    }


def _store_inputs(connection: Connection, campaign_id: int, campaign: Campaign) -> None:
    priors = _numbered(map(encoding.prior_to_row, campaign.priors))
    targets = _numbered(map(encoding.target_to_row, campaign.targets))
    _replace_rows(connection, schema.priors, campaign_id, priors)
    _replace_rows(connection, schema.targets, campaign_id, targets)
    expressions = _numbered(encoding.relations_to_rows(campaign.priors.relations))
    _replace_rows(connection, schema.expressions, campaign_id, expressions)


def _numbered(rows: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    return [row | {"position": position} for position, row in enumerate(rows)]


def _replace_rows(
    connection: Connection, table: Table, campaign_id: int, rows: list[dict[str, Any]], **only: int
) -> None:
    connection.execute(table.delete().filter_by(campaign_id=campaign_id, **only))
    if rows:
        connection.execute(table.insert(), [row | {"campaign_id": campaign_id} for row in rows])


def _add_attempt(
    connection: Connection, campaign_id: int, number: int, campaign: Campaign, accepted: list[str]
) -> None:
    row = {
        "campaign_id": campaign_id,
        "number": number,
        "started": encoding.now(),
        "seconds": 0.0,
        "budget": campaign.simulations,
        "timeout_seconds": campaign.timeout_seconds,
        "versions": encoding.to_json(library_versions()),
        "changes": encoding.to_json(accepted),
    }
    connection.execute(schema.attempts.insert(), row)


@cache
def library_versions() -> dict[str, str]:
    versions = {"calib": __version__, "python": platform.python_version()}
    return versions | {library: metadata.version(library) for library in _LIBRARIES}
