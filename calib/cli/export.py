"""`calib export`: parameter sets or the posterior, as a file."""

import argparse
import sys

from calib.cli import options
from calib.results.exports import ESTIMATORS, FORMATS, export
from calib.results.posterior.analysis import DEFAULT_DRAWS
from calib.results.posterior.result import load
from calib.results.posterior.text import paragraphs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a campaign that `calib list` shows")
    parser.add_argument("-o", "--output", metavar="FILE", required=True, help="the file to write")
    parser.add_argument("--format", choices=FORMATS, help="default: from the file's extension")
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--draws",
        type=options.positive_integer,
        metavar="N",
        help=f"N equally weighted posterior draws (default: {DEFAULT_DRAWS})",
    )
    which.add_argument(
        "--best",
        type=options.positive_integer,
        metavar="N",
        help="the N runs closest to the targets, with their seeds; not a posterior sample",
    )
    parser.add_argument(
        "--estimator",
        choices=ESTIMATORS,
        help="abc: pyabc's last weighted population, in place of the refined posterior",
    )
    options.add_db(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    analysis = load(args.name, args.db)._analysis
    written = export(
        analysis,
        args.output,
        format=args.format,
        draws=args.draws,
        best=args.best,
        estimator=args.estimator,
    )
    if args.json:
        options.print_json(written._asdict() | {"path": str(written.path)})
    else:
        print(f"Wrote {written.contents} to {written.path}.")
    for warning in written.warnings:
        print(paragraphs(warning), file=sys.stderr)
