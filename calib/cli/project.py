"""`calib project`: run scenarios from a campaign's posterior."""

import argparse
import sys
import warnings
from collections.abc import Callable
from typing import Any

from calib.cli import options
from calib.cli.run import stopping_cleanly


def add_arguments(parser: argparse.ArgumentParser) -> None:
    count = options.positive_integer
    parser.add_argument("campaign", metavar="NAME", help="a finished campaign")
    parser.add_argument(
        "--scenarios", metavar="FILE", required=True, help="a table, or a bundled one's name"
    )
    parser.add_argument(
        "--draws", type=count, metavar="N", help="runs of each scenario (default: 128)"
    )
    parser.add_argument(
        "--closest",
        type=count,
        metavar="N",
        help="start every run from the closest of N replicates at one parameter set",
    )
    parser.add_argument("--name", help="what to store it under (default: the table's name)")
    parser.add_argument(
        "--against", metavar="SCENARIO", help="compare with this one (default: the reference)"
    )
    parser.add_argument(
        "--discount", type=options.share, metavar="RATE", help="of totals, a year, such as 3%%"
    )
    options.add_interval(parser)
    parser.add_argument(
        "--psa", metavar="FOLDER", help="also write the draws as tables for BCEA, dampack and voi"
    )
    add_running(parser, ".csv, .json or .nc")


def add_running(parser: argparse.ArgumentParser, kinds: str = ".csv or .json") -> None:
    """The options that `calib sweep` shares."""
    parser.add_argument(
        "--years", type=float, metavar="Y", help="how far to go on (default: the model's, or 10)"
    )
    parser.add_argument("--model", help="a campaign file or file.py:function, if it has moved")
    parser.add_argument("-o", "--output", metavar="FILE", help=f"also write a {kinds} file")
    options.add_workers(parser)
    options.add_db(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    with stopping_cleanly():
        # Imported here so that --help is quick.
        from calib.results.scenarios.equal_draws import psa_folder
        from calib.results.scenarios.outcome_files import destination
        from calib.results.scenarios.projection import as_json
        from calib.results.scenarios.view import View
        from calib.workflows.project import project
        from calib.workflows.projection.origins import DEFAULT_DRAWS
        from calib.workflows.simulate import find_model

        if args.output:
            destination(args.output, besides=args.scenarios)
        if args.psa:
            psa_folder(args.psa)
        projection = project(
            args.campaign,
            args.scenarios,
            args.db,
            draws=args.draws or DEFAULT_DRAWS,
            years=args.years,
            closest=args.closest,
            name=args.name,
            source=find_model(args.model)[0] if args.model else None,
            workers=args.workers,
            scheduler=args.scheduler,
            view=View().changed(
                against=args.against, discount=args.discount, interval=args.interval
            ),
        )
    if args.psa:
        with warnings.catch_warnings(action="ignore"):  # they are printed with the rest
            print(f"Wrote {projection.export_psa(args.psa)}.", file=sys.stderr)
    deliver(projection, as_json, args)


def deliver(result: Any, as_json: Callable[[Any], object], args: argparse.Namespace) -> None:
    """Write and print a projection or a sweep."""
    if args.output:
        print(f"Wrote {result.export(args.output)}.", file=sys.stderr)
    if args.json:
        options.print_json(as_json(result))
    else:
        print(result)
