"""`calib report`: a campaign's results as one HTML page."""

import argparse

from calib.cli import options
from calib.results.posterior import statements
from calib.results.posterior.result import load


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a campaign that `calib list` shows")
    parser.add_argument("-o", "--output", metavar="FILE", required=True, help="the page to write")
    options.add_interval(parser)
    options.add_db(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    result = load(args.name, args.db).view(interval=args.interval)
    path = result.report(args.output)
    if args.json:
        options.print_json({"path": str(path), "trusted": result.trusted})
    else:
        print(f"Wrote {path}. {statements.verdict(result._analysis)}")
