"""`calib tell`: store the results of the runs that `calib ask` wanted."""

import argparse
from pathlib import Path

from calib.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("campaign", metavar="CAMPAIGN", help="as it was given to `calib ask`")
    parser.add_argument(
        "files",
        metavar="FILE",
        type=Path,
        nargs="+",
        help="a table with `run` and the outputs, the JSON of `calib simulate`, or a folder",
    )
    parser.add_argument("--name", help="what it is stored under (default: the campaign's own)")
    parser.add_argument(
        "--keep-failures",
        action="store_true",
        help="store failures even if they are improbably many, in all or on one machine",
    )
    options.add_db(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    # Imported here so that --help is quick.
    from calib.inputs.reading import read_campaign
    from calib.workflows.tell import tell

    campaign = read_campaign(args.campaign, name=args.name)
    receipt = tell(campaign, args.files, args.db, keep_failures=args.keep_failures)
    if args.json:
        options.print_json(receipt._asdict())
    else:
        print(*receipt.remarks())
