"""`calib sweep`: run scenarios across ranges of parameters, and fit meta-models to them."""

import argparse

from calib.cli import options
from calib.cli.project import add_running, deliver
from calib.cli.run import stopping_cleanly

_COUNTS = {
    "points": "scenarios to fit the meta-models to (default: 40)",
    "test_points": "fresh scenarios to judge them on (default: 40)",
    "draws": "runs at each point (default: 32)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("campaign", metavar="NAME", help="a finished campaign")
    parser.add_argument(
        "--ranges",
        metavar="FILE",
        required=True,
        help="a table with the columns name, low and high, or a bundled one's name",
    )
    for name, purpose in _COUNTS.items():
        flag = "--" + name.replace("_", "-")
        parser.add_argument(flag, type=options.positive_integer, metavar="N", help=purpose)
    add_running(parser)


def run(args: argparse.Namespace) -> None:
    with stopping_cleanly():
        # Imported here so that --help is quick.
        from calib.results.scenarios.outcome_files import destination
        from calib.results.scenarios.sweep import as_json
        from calib.workflows.simulate import find_model
        from calib.workflows.sweep import sweep

        if args.output:
            destination(args.output, besides=args.ranges, table="ranges")
        result = sweep(
            args.campaign,
            args.ranges,
            args.db,
            **{name: count for name in _COUNTS if (count := getattr(args, name))},
            years=args.years,
            source=find_model(args.model)[0] if args.model else None,
            workers=args.workers,
            scheduler=args.scheduler,
        )
    deliver(result, as_json, args)
