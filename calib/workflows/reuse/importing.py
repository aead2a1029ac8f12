"""Storing a table of runs that were made elsewhere, as a campaign that can only be reused."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from calib.errors import InputError
from calib.inference.records import Batch
from calib.inputs import settings
from calib.inputs.campaign import Campaign
from calib.inputs.declared import check_against_model, numeric_defaults
from calib.inputs.earlier import IMPORTED
from calib.inputs.matching import match
from calib.inputs.run_tables import RunRow, read_runs
from calib.inputs.strata import with_model_strata
from calib.inputs.tables.cells import quoted
from calib.inputs.tables.labels import plain_name
from calib.model.outputs import is_void
from calib.model.records import ModelDescription
from calib.running.opening import describe
from calib.storage.database import Location, open_database
from calib.storage.records import NO_SEED, FinishedRun
from calib.storage.writing import claim
from calib.wording import count, listing
from calib.workflows.reuse.selection import Seen, rounded
from calib.workflows.reuse.worth import as_number
from priors import JointPrior, Prior
from targets import Label


def import_runs(campaign: Campaign, source: object, name: str, db: Location) -> dict[str, Any]:
    """The runs are taken to be of the campaign's model as it now is. Returns what was found."""
    name = settings.checked_value("name", name, "calib import")
    if campaign.after:
        raise InputError(
            f'"{campaign.name}" is a stage, and a table cannot say which earlier draw each of its '
            "runs started from."
        )
    if name == campaign.name:
        raise InputError(f'"{name}" is the name that the fit will have. Give the runs another.')
    model, notices = describe(campaign.model), list[str]()
    campaign = check_against_model(campaign, model)
    labels = [target.label for target in campaign.targets]
    rows = read_runs(source, _inputs(campaign, model), labels, notices)
    table = rows[0].table
    rows = [row._replace(failure=row.failure or _lack_of_outputs(row)) for row in rows]
    campaign = _with_columns(with_model_strata(campaign, rows[0].outputs), model, rows, notices)
    kept, duplicates = _distinct(rows, campaign)
    parameters = np.array([_parameters(row, campaign) for row in kept])
    failed = [row for row in kept if row.failure]
    if len(failed) == len(kept):
        raise InputError(f"{table}: no run succeeded. The first failure: {failed[0].failure}")
    missing = _missing(campaign, kept, table, notices)
    if failed:
        notices.append(f"{table}: {_rows(failed)} failed, and will count as not fitting.")
    if duplicates:
        advice = " If they are replicates, add a column of seeds." * (duplicates[0].seed is None)
        notices.append(f"{table}: {_rows(duplicates)} repeated others, and counted once.{advice}")
    holder = replace(
        campaign,
        name=name,
        description=f"Imported from {table}",
        method=IMPORTED,
        simulations=len(kept),
        batch_size=None,
        replicates=1,
        reuse=(),
    )
    _store(holder, model, kept, parameters, db)
    return {
        "name": name,
        "simulations": len(kept),
        "failed": len(failed),
        "duplicates": len(duplicates),
        "missing": missing,
        "notices": notices,
    }


def _inputs(campaign: Campaign, model: ModelDescription) -> list[str]:
    """A column may also hold what the campaign fixes or derives, unless an output has that name."""
    outputs = {plain_name(name) for name in (*model.outputs, *(t.name for t in campaign.targets))}
    known = *campaign.fixed, *model.parameters, *campaign.priors.relations.derived
    others = (n for n in known if plain_name(n) not in outputs)
    return list(dict.fromkeys([*(prior.name for prior in campaign.priors), *others]))


def _lack_of_outputs(row: RunRow) -> str | None:
    return "The table gives it no output." if is_void(row.outputs) or not row.outputs else None


def _with_columns(
    campaign: Campaign, model: ModelDescription, rows: Sequence[RunRow], notices: list[str]
) -> Campaign:
    """The campaign as the table says that its runs were made."""
    table, given = rows[0].table, rows[0].parameters
    names = [prior.name for prior in campaign.priors]
    if absent := [name for name in names if name not in (*given, *campaign.unpassed)]:
        raise InputError(
            f"{table}: there is no column for {listing(map(quoted, absent))}. Every parameter that "
            "has a prior needs one, even if it had the same value in all the runs."
        )
    priors, fixed = list(campaign.priors), dict(campaign.fixed)
    usual = numeric_defaults(model.parameters) | campaign.fixed
    for name in (
        name for name in given if name not in (*names, *campaign.priors.relations.derived)
    ):
        values = [row.parameters[name] for row in rows]
        if len(set(rounded(values))) > 1:
            any_number = Prior(name, "normal", mean=0, sd=1)
            numbers = [_number(any_number, row) for row in rows]
            priors.append(Prior(name, "uniform", min(numbers), max(numbers)))
            fixed.pop(name, None)
            notices.append(
                f"{table}: {quoted(name)} varies, so these runs are hints until it has a prior."
            )
        elif values[0] is not None and rounded(values[:1]) != rounded([usual.get(name)]):
            fixed |= settings.checked_value("fixed", {name: values[0]}, table)
            notices.append(
                f"{table}: {quoted(name)} is {values[0]} here, so these runs are only hints to a "
                "campaign that fixes it at anything else."
            )
    return replace(campaign, priors=JointPrior(priors), fixed=fixed)


def _parameters(row: RunRow, campaign: Campaign) -> list[float]:
    return [
        float(prior.quantile(0.5)) if prior.name in campaign.unpassed else _number(prior, row)
        for prior in campaign.priors
    ]


def _number(prior: Prior, row: RunRow) -> float:
    value = row.parameters[prior.name]
    if (number := as_number(prior, value)) is None or not math.isfinite(number):
        cell = "empty" if value is None else quoted(str(value))
        names = listing(prior.family.categories.values())
        wanted = f"its prior has only {names}" if prior.family.categories else "it must be a number"
        raise InputError(f"{row.where}: {prior.name} is {cell}, but {wanted}.")
    return number


def _distinct(rows: Sequence[RunRow], campaign: Campaign) -> tuple[list[RunRow], list[RunRow]]:
    """Those to keep, and the duplicates. A run that was tried again is kept as it succeeded."""
    names = [prior.name for prior in campaign.priors if prior.name not in campaign.unpassed]
    seen, firsts, repeats = Seen(), dict[Any, RunRow](), set()
    for row in sorted(rows, key=lambda row: row.failure is not None):
        inputs = rounded(row.parameters[name] for name in names)
        first = firsts.setdefault((inputs, row.seed), row)
        if not seen.repeats(inputs, row.seed, row.outputs.values()):
            continue
        if row.seed is not None and not row.failure and not _agree(first, row):
            raise InputError(
                f"{row.where}: it has the parameters and seed of row {first.row}, "
                "but other outputs. If the seed does not settle a run, remove that column."
            )
        repeats.add(row.where)
    return [r for r in rows if r.where not in repeats], [r for r in rows if r.where in repeats]


def _agree(one: RunRow, other: RunRow) -> bool:
    these, those = list(one.outputs.values()), list(other.outputs.values())
    return bool(np.allclose(these, those, rtol=1e-6, atol=0, equal_nan=True))


def _missing(
    campaign: Campaign, rows: Sequence[RunRow], table: str, notices: list[str]
) -> dict[str, int]:
    """For each target, how many of the runs that succeeded have no number for it."""
    labels = [Label(*label) for label in rows[0].outputs]
    found = match(campaign.targets, labels, strict=False)
    if not any(found.positions):
        try:
            match(campaign.targets, labels)
        except InputError as error:
            raise InputError(f"{table}: no column meets a target. {error}") from None
    good = [row for row in rows if not row.failure]
    gaps = np.isnan(found.outputs([list(row.outputs.values()) for row in good]))
    fitted = np.array([target.role == "fit" for target in campaign.targets])
    counts = dict(zip((t.label for t in campaign.targets), gaps.sum(axis=0).tolist(), strict=True))
    if absent := [label for label, runs in counts.items() if runs == len(good)]:
        notices.append(
            f"{table}: no run has {listing(absent)}. A fit to that leaves all of these runs out."
        )
    partial = gaps[:, fitted & ~gaps.all(axis=0)].any(axis=1)
    if lacking := [good[position] for position in np.flatnonzero(partial)]:
        notices.append(
            f"{table}: {_rows(lacking)} had no number for a fitted target, and will be left out. "
            "If such a run should count as not fitting, say why in a column called failure."
        )
    met = {labels[position].name for positions in found.positions for position in positions}
    if others := [
        label.name for label in labels if label == Label(label.name) and label.name not in met
    ]:
        notices.append(
            f"{table}: stored as outputs that no target uses: {listing(map(quoted, others), 12)}. "
            "If one is a parameter that varied, give it a prior and import the table again."
        )
    return {str(label): runs for label, runs in counts.items() if runs}


def _rows(rows: Sequence[RunRow]) -> str:
    numbers = listing(row.row for row in rows)
    return f"{count(len(rows), 'run')} (row{'s' * (len(rows) > 1)} {numbers})"


def _store(
    holder: Campaign,
    model: ModelDescription,
    rows: Sequence[RunRow],
    parameters: np.ndarray,
    db: Location,
) -> None:
    with open_database(db, write=True) as database:
        if holder.name in database.names():
            stored = database.progress(holder.name)
            if stored.finished or stored.method != IMPORTED:  # or else an import was cut short
                raise InputError(
                    f'{database.location} already holds "{holder.name}". Import under another '
                    "name and reuse both: a run that is in both counts once."
                )
        with claim(database, holder, model, len(rows)) as writer:
            seeds = [NO_SEED if row.seed is None else row.seed for row in rows]
            writer.start_batch(Batch(IMPORTED, parameters), seeds)  # type: ignore[arg-type]
            writer.record(
                FinishedRun(number, row.outputs, row.seconds, row.failure)
                for number, row in enumerate(rows)
            )
