"""Running a model without fitting. No database is opened, so any number may run at once."""

import os
import socket
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from calib.errors import InputError
from calib.inputs import settings
from calib.inputs.campaign import Campaign, ModelSource
from calib.inputs.declared import Declared, check_values, numeric_defaults
from calib.inputs.models import builtin_models, model_source
from calib.inputs.parameter_sets import ParameterSet, read_parameter_sets, typed_value
from calib.inputs.reading import DEFAULT_SEED, bundled_campaigns, read_campaign
from calib.inputs.tables import limits
from calib.model.outputs import to_json
from calib.model.records import Job, Outcome
from calib.running.opening import open_pool
from priors import JointPrior


class Simulated(NamedTuple):
    jobs: list[Job]
    outcomes: list[Outcome]
    asked: list[int | None]  # each one's number in its campaign, if `calib ask` wanted it
    fingerprint: str

    def as_json(self) -> list[dict[str, Any]]:
        made_by = {"model_fingerprint": self.fingerprint, "host": socket.gethostname()}
        return [
            ({} if run is None else {"run": run} | made_by)
            | {"seed": job.seed, "seconds": outcome.seconds, "params": job.params}
            | {"outputs": to_json(outcome.outputs or {}), "error": outcome.error}
            for job, outcome, run in zip(self.jobs, self.outcomes, self.asked, strict=True)
        ]


def find_model(argument: object) -> tuple[ModelSource, Campaign | None]:
    """The model, and the campaign if that is how it was named."""
    name = os.fspath(argument) if isinstance(argument, os.PathLike) else argument
    if isinstance(name, str) and name not in builtin_models():
        is_file = name.lower().endswith(".toml") or Path(name, "campaign.toml").is_file()
        if is_file or name in bundled_campaigns():
            campaign = read_campaign(name)
            return campaign.model, campaign
    return model_source(name, Path(), "MODEL"), None


def simulate(
    model: object,
    params: object = None,
    *,
    row: int | None = None,
    values: Mapping[str, Any],
    seed: int | None = None,
    replicates: int = 1,
    workers: int | None = None,
    scheduler: Any = None,
) -> Simulated:
    """`params` is a file or a data frame. `values` hold in every run, and may be as typed."""
    source, campaign = find_model(model)
    if campaign and campaign.after:
        raise InputError(
            f'"{campaign.name}" is a stage, and cannot be run without the stored results of '
            f'"{campaign.after[0]}". Try it with calib check, or name its model.'
        )
    settings.checked_value("replicates", replicates, "calib.simulate")
    if row is not None and params is None:
        raise InputError("--row picks a row of the table that --params names. Give that too.")
    if row is not None and replicates == 1:
        workers = 1  # a task of an array job may see all the cores of its node
    timeout = campaign.timeout_seconds if campaign else None
    with open_pool(source, workers=workers, scheduler=scheduler, timeout_seconds=timeout) as pool:
        description = pool.describe()
        sets = _parameter_sets(params, row, values, campaign, description.parameters)
        jobs = _jobs(sets, replicates, seed, skipped=(row or 1) - 1)
        asked = [one.run for one in sets for _ in range(replicates)]
        return Simulated(jobs, pool.run_all(jobs), asked, description.fingerprint)


def _parameter_sets(
    params: object,
    row: int | None,
    values: Mapping[str, Any],
    campaign: Campaign | None,
    declared: Declared,
) -> list[ParameterSet]:
    """--set outranks the file, which outranks the campaign or else the declared defaults."""
    fixed = campaign.fixed if campaign else {}
    priors = campaign.priors if campaign else JointPrior(())
    central, derived = priors.central(), priors.relations.derived
    # A continuous prior does not say whether 1 is to be a float, as a declared default does.
    typical = {p.name: central[p.name] for p in priors if p.family.is_discrete}
    defaults = {name: entry.get("default") for name, entry in declared.items()}
    known = dict.fromkeys(central) | defaults | typical | fixed
    chosen = {
        name: typed_value(v) if isinstance(v, str) and not isinstance(known.get(name), str) else v
        for name, v in values.items()
    }
    check_values(fixed, declared, "[fixed]")
    check_values(chosen, declared, "--set")
    notices: list[str] = []
    given = (
        [ParameterSet({})] if params is None else read_parameter_sets(params, known, notices, row)
    )
    unpassed = {*(campaign.unpassed if campaign else ())} - declared.keys()
    central = _without(unpassed, central)
    given = [one._replace(params=_without({*unpassed, *derived}, one.params)) for one in given]
    if named := sorted(unpassed & chosen.keys()):
        raise InputError(f"--set: {named[0]} is a number of the targets' errors, not the model's.")
    for one in given:
        check_values(one.params, declared, one.where)
    for name in chosen.keys() & derived.keys():
        raise InputError(f"--set: {name} is derived, as {derived[name]}. Set those in its place.")
    if campaign and (strangers := {*chosen, *given[0].params} - known.keys()):
        notices.append(f"The campaign has no parameter {', '.join(sorted(strangers))}.")
    unset = [
        name for name in central if name not in chosen and any(name not in s.params for s in given)
    ]
    medians = {name: central[name] for name in unset}
    if medians:
        middle = "middle" if priors.groups or priors.relations.constraints else "median"
        notices.append(f"At the {middle} of its prior: {', '.join(medians)}.")
    for notice in notices:
        print(notice, file=sys.stderr)
    usual = medians | fixed if campaign else numeric_defaults(declared)
    sets = [one._replace(params=usual | one.params | chosen) for one in given]
    for one in sets:
        _settle(one, priors)
    return sets


def _settle(one: ParameterSet, priors: JointPrior) -> None:
    """Give each value its prior's type, and refuse a set that the campaign would never run."""
    where = one.where or "--set"
    for prior in (p for p in priors if p.family.is_discrete and p.name in one.params):
        try:
            one.params[prior.name] = prior.family.typed(prior.checked(one.params[prior.name]))
        except ValueError as error:
            raise InputError(f"{where}: {error}.") from None
    for text in priors.broken_by(one.params):
        raise InputError(
            f"{where}: these values break {text}. To run them all the same, name the model in "
            "place of the campaign."
        )


def _without(names: set[str], params: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in params.items() if name not in names}


def _jobs(
    sets: Sequence[ParameterSet], replicates: int, seed: int | None, skipped: int
) -> list[Job]:
    """A row has the same seeds alone, after `skipped` others, as it has in the whole table."""
    if len(sets) * replicates > limits.ROWS:
        raise InputError(f"that is more than the limit of {limits.ROWS:,} runs at once.")
    first = DEFAULT_SEED if seed is None else settings.checked_value("seed", seed, "--seed")
    first += skipped * replicates
    jobs: list[Job] = []
    for one in sets:
        start = one.seed if seed is None and one.seed is not None else first + len(jobs)
        for replicate in range(replicates):
            jobs.append(Job(len(jobs), one.params, (start + replicate) % len(settings.SEEDS)))
    return jobs
