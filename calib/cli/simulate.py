"""`calib simulate`: run a model without fitting."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from calib.cli import model_argument, options
from calib.cli.aligned import print_table
from calib.errors import CalibError, InputError
from calib.inputs import settings
from calib.inputs.campaign import Campaign
from calib.inputs.declared import Declared, check_values, numeric_defaults
from calib.inputs.parameter_sets import ParameterSet, read_parameter_sets, typed_value
from calib.inputs.reading import DEFAULT_SEED
from calib.inputs.tables import limits
from calib.model.outputs import to_json
from calib.model.records import Job, Outcome, first_failure
from calib.running.opening import open_pool
from targets import Label


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=model_argument.HELP)
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="give a parameter this value in every run; may be repeated",
    )
    parser.add_argument(
        "--params",
        type=Path,
        metavar="FILE",
        help="run each parameter set in a table or JSON file, such as `calib export` writes",
    )
    parser.add_argument(
        "--seed",
        type=int,
        metavar="S",
        help="the first run's seed; the next has S + 1 (default: the file's seeds, or else 1)",
    )
    parser.add_argument(
        "--replicates",
        type=options.positive_integer,
        default=1,
        metavar="N",
        help="runs of each parameter set (default: 1)",
    )
    options.add_workers(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    source, campaign = model_argument.find_model(args.model)
    if campaign and campaign.after:
        raise InputError(
            f'"{campaign.name}" is a stage, and cannot be run without the stored results of '
            f'"{campaign.after[0]}". Try it with calib check, or name its model.'
        )
    timeout = campaign.timeout_seconds if campaign else None
    with open_pool(
        source, workers=args.workers, scheduler=args.scheduler, timeout_seconds=timeout
    ) as pool:
        sets = _parameter_sets(args, campaign, pool.describe().parameters)
        jobs = _jobs(sets, args.replicates, args.seed)
        outcomes = pool.run_all(jobs)
    failures = [outcome for outcome in outcomes if outcome.outputs is None]
    if len(failures) < len(outcomes):
        if args.json:
            options.print_json(list(map(_as_json, jobs, outcomes)))
        else:
            _print_outputs(outcomes)
    if failures:
        raise (InputError if failures[0].malformed else CalibError)(
            f"{len(failures)} of {len(jobs)} runs failed. {first_failure(jobs, failures[0])}"
        )


def _parameter_sets(
    args: argparse.Namespace, campaign: Campaign | None, declared: Declared
) -> list[ParameterSet]:
    """--set outranks the file, which outranks the campaign or else the declared defaults."""
    fixed = campaign.fixed if campaign else {}
    priors = {prior.name: prior for prior in campaign.priors} if campaign else {}
    known = dict.fromkeys(priors) | {n: d.get("default") for n, d in declared.items()} | fixed
    chosen = dict(_assignment(text, known) for text in args.set)
    check_values(fixed, declared, "[fixed]")
    check_values(chosen, declared, "--set")
    notices: list[str] = []
    given = read_parameter_sets(args.params, known, notices) if args.params else [ParameterSet({})]
    for one in given:
        check_values(one.params, declared, one.where)
    if campaign and (strangers := {*chosen, *given[0].params} - known.keys()):
        notices.append(f"The campaign has no parameter {', '.join(sorted(strangers))}.")
    unset = [
        name for name in priors if name not in chosen and any(name not in s.params for s in given)
    ]
    medians = {name: float(priors[name].quantile(0.5)) for name in unset}
    if medians:
        notices.append(f"At the median of its prior: {', '.join(medians)}.")
    for notice in notices:
        print(notice, file=sys.stderr)
    usual = medians | fixed if campaign else numeric_defaults(declared)
    return [one._replace(params=usual | one.params | chosen) for one in given]


def _assignment(text: str, known: dict[str, Any]) -> tuple[str, Any]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise InputError(f'--set takes NAME=VALUE, as in --set population=5000, not "{text}".')
    return name, value if isinstance(known.get(name), str) else typed_value(value)


def _jobs(sets: Sequence[ParameterSet], replicates: int, seed: int | None) -> list[Job]:
    if len(sets) * replicates > limits.ROWS:
        raise InputError(f"that is more than the limit of {limits.ROWS:,} runs at once.")
    first = DEFAULT_SEED if seed is None else settings.checked_value("seed", seed, "--seed")
    jobs: list[Job] = []
    for one in sets:
        start = one.seed if seed is None and one.seed is not None else first + len(jobs)
        for replicate in range(replicates):
            jobs.append(Job(len(jobs), one.params, (start + replicate) % len(settings.SEEDS)))
    return jobs


def _as_json(job: Job, outcome: Outcome) -> dict[str, Any]:
    return {
        "seed": job.seed,
        "seconds": outcome.seconds,
        "params": job.params,
        "outputs": to_json(outcome.outputs or {}),
        "error": outcome.error,
    }


def _print_outputs(outcomes: Sequence[Outcome]) -> None:
    runs = [outcome.outputs for outcome in outcomes if outcome.outputs is not None]
    seconds = np.mean([outcome.seconds for outcome in outcomes])
    print(f"{len(runs)} run(s), of about {seconds:.2g} s each")
    rows = []
    for label in dict.fromkeys(label for outputs in runs for label in outputs):
        values = np.array([outputs.get(label, np.nan) for outputs in runs])
        shown = _spread(values) if len(runs) > 1 else {"value": values[0]}
        rows.append({"output": Label(*label)} | shown)
    print_table("Outputs", rows)


def _spread(values: np.ndarray) -> dict[str, Any]:
    """Over the runs in which the output is a finite number, with a count of the others."""
    defined = values[np.isfinite(values)]
    left_out = len(values) - len(defined)
    some = defined if len(defined) else np.array([np.nan])
    spread = {"mean": some.mean(), "sd": some.std(ddof=1) if len(some) > 1 else np.nan}
    spread |= {"least": some.min(), "greatest": some.max()}
    return spread | {"undefined in": f"{left_out} of {len(values)}" if left_out else None}
