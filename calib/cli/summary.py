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
    interval = getattr(args, "interval", None)  # `calib run` ends here too, and has no such option
    analysis = load(args.name, args.db).view(interval=interval)._analysis
    if args.json:
        options.print_json(summary_json(analysis))
    else:
        print(summary_text(analysis))
