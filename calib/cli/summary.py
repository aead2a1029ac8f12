"""`calib summary`: a campaign's posterior, fit and warnings."""

import argparse

from calib.cli import options
from calib.results.posterior.result import load
from calib.results.posterior.summary import summary_json
from calib.results.posterior.text import summary_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a campaign that `calib list` shows")
    options.add_interval(parser)
    options.add_db(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    show(args.name, args.db, args.json, args.interval)


def show(name: str, db: str | None, as_json: bool = False, interval: float | None = None) -> None:
    analysis = load(name, db).view(interval=interval)._analysis
    if as_json:
        options.print_json(summary_json(analysis))
    else:
        print(summary_text(analysis))
