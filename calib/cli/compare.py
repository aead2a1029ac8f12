"""`calib compare`: posteriors and fits side by side."""

import argparse

from calib.cli import options
from calib.results.posterior.comparison import comparison_text
from calib.results.posterior.result import load
from calib.results.posterior.summary import summary_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("first", metavar="NAME", help="a campaign that `calib list` shows")
    parser.add_argument("others", metavar="NAME", nargs="+", help="those to set beside it")
    options.add_db(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    analyses = [load(name, args.db)._analysis for name in (args.first, *args.others)]
    if args.json:
        options.print_json({"campaigns": list(map(summary_json, analyses))})
    else:
        print(comparison_text(analyses))
