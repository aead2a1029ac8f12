"""`calib import`: store a table of runs that were made elsewhere."""

import argparse
from pathlib import Path

from calib.cli import options
from calib.wording import count, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("campaign", metavar="CAMPAIGN", help="a TOML file, or a bundled name")
    parser.add_argument(
        "runs",
        type=Path,
        metavar="RUNS",
        help="a table with a column for each parameter and output",
    )
    parser.add_argument("--name", required=True, help="what to store them under")
    options.add_db(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    from calib.inputs.reading import read_campaign  # here, so that --help is quick
    from calib.workflows.reuse.importing import import_runs

    found = import_runs(read_campaign(args.campaign), args.runs, args.name, args.db)
    if args.json:
        options.print_json(found)
        return
    for notice in found["notices"]:
        print(printable(notice))
    print(f'Stored {count(found["simulations"], "run")} as "{found["name"]}". To fit with them:')
    print(f"\n  {options.command_line('run', args.campaign, reuse=found['name'], db=args.db)}")
