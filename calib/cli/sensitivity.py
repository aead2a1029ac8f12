"""`calib sensitivity`: what a posterior rests on, with no new runs."""

import argparse

from calib.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a campaign that `calib list` shows")
    parser.add_argument(
        "--only",
        metavar="PRIOR_OR_OUTPUT",
        action="append",
        default=[],
        help="change only this; may be repeated (default: every prior and fitted output)",
    )
    options.add_db(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    from calib.api import sensitivity  # imported here so that --help is quick

    found = sensitivity(args.name, only=args.only, db=args.db)
    if args.json:
        options.print_json(found._as_json())
    else:
        print(found)
