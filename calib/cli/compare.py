"""`calib compare`: posteriors and fits side by side."""

import argparse

from calib.cli import options
from calib.results.posterior.comparison import Comparison
from calib.results.posterior.result import load


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("first", metavar="NAME", help="a campaign that `calib list` shows")
    parser.add_argument("others", metavar="NAME", nargs="+", help="those to set beside it")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="draw the posteriors over each other, as .png, .pdf, .svg or .html",
    )
    options.add_db(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    comparison = Comparison([load(name, args.db)._analysis for name in (args.first, *args.others)])
    path = args.output and str(comparison.save(args.output))
    if args.json:
        options.print_json(comparison._as_json() | {"path": path})
    else:
        print(comparison)
        print(f"\nWrote {path}." if path else "\nTo draw the posteriors, add -o FILE.png.")
