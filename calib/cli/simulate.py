"""`calib simulate`: run a model without fitting."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from calib.cli import options
from calib.cli.aligned import print_table
from calib.errors import CalibError, InputError
from calib.model.records import Outcome, first_failure
from calib.strict_json import plain
from calib.workflows.simulate import simulate
from targets import Label


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=options.MODEL_HELP)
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
        "--row",
        type=options.positive_integer,
        metavar="I",
        help="run only this set of --params, counted from 1: one task of an array job",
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
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write the JSON here, whole or not at all"
    )
    options.add_workers(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    if args.output:
        from calib.results import files  # which a task that only prints need not import

        files.destination(args.output, inputs=filter(None, [args.params]))
    made = simulate(
        args.model,
        args.params,
        row=args.row,
        values=dict(map(_assignment, args.set)),
        seed=args.seed,
        replicates=args.replicates,
        workers=args.workers,
        scheduler=args.scheduler,
    )
    failures = [outcome for outcome in made.outcomes if outcome.outputs is None]
    has_outputs = len(failures) < len(made.jobs)
    if has_outputs or made.asked[0] is not None:  # a failure is a result to be told
        if args.output:
            files.write_whole(args.output.expanduser(), json.dumps(plain(made.as_json())).encode())
        if args.json:
            options.print_json(made.as_json())
        elif has_outputs and not args.output:
            _print_outputs(made.outcomes)
    if failures:
        raise (InputError if failures[0].malformed else CalibError)(
            f"{len(failures)} of {len(made.jobs)} runs failed. "
            + first_failure(made.jobs, failures[0])
        )


def _assignment(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise InputError(f'--set takes NAME=VALUE, as in --set population=5000, not "{text}".')
    return name, value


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
