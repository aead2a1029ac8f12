"""`calib status`: how far a campaign is."""

import argparse
from dataclasses import asdict
from datetime import datetime
from typing import Any

from calib.cli import options
from calib.cli.aligned import print_table
from calib.inputs.earlier import pilot_name
from calib.results.posterior import reuse
from calib.storage.database import open_database
from calib.storage.records import Progress
from calib.wording import duration, number, printable

_NEXT_STEP = {
    "running": "calib summary shows the fit so far.",
    "stopped": "To go on, give the same calib run or calib ask command again.",
    "done": "calib summary shows the result.",
    "imported": "To fit with these runs, give this name to calib run --reuse.",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a campaign that `calib list` shows")
    options.add_db(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    with open_database(args.db) as database:
        names, pilot = database.names(), pilot_name(args.name)
        is_piloting = args.name not in names and pilot in names
        progress = database.progress(pilot if is_piloting else args.name)
    if args.json:
        details = {
            "reuse": reuse.shares_json(progress.reuse),
            "seconds_left": progress.seconds_left,
            "last_failure": progress.last_failure,
            "generations": [asdict(batch) for batch in progress.batches],
        }
        options.print_json(progress_json(progress) | details)
    else:
        _print_status(progress)


def progress_json(progress: Progress) -> dict[str, Any]:
    return {
        "name": progress.name,
        "status": progress.status,
        "simulations": progress.finished,
        "failed": progress.failed,
        **reuse.counts(progress.reuse),
        "budget": progress.budget,
        "model": progress.model,
        "method": progress.method,
        "created": progress.created,
        "updated": progress.updated,
        "wall_seconds": progress.wall_seconds,
    }


def local_time(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M}"


def _print_status(progress: Progress) -> None:
    print(
        f"{printable(progress.name)}: {progress.status}, {progress.finished:,} of "
        f"{progress.budget:,} simulations, {progress.failed:,} failed"
    )
    left = f" About {duration(progress.seconds_left)} left." if progress.seconds_left else ""
    print(f"Run for {duration(progress.wall_seconds)}, up to {local_time(progress.updated)}.{left}")
    for sentence in reuse.sentences(progress.reuse):
        print(printable(sentence))
    rows = (
        {
            "number": position,
            "purpose": batch.purpose,
            "simulations": f"{batch.finished:,} of {batch.planned:,}",
            "failed": f"{batch.failed:,}",
            "tolerance": None if batch.epsilon is None else number(batch.epsilon),
            "started": local_time(batch.started),
        }
        for position, batch in enumerate(progress.batches)
    )
    print_table("Batches", rows)
    if progress.last_failure:
        print("\nLatest failure")
        for line in progress.last_failure.splitlines():
            print(f"  {printable(line)}")
    print(f"\n{_NEXT_STEP[progress.status]}")
