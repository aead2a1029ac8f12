"""`calib run`: fit a campaign, or go on with one that was stopped."""

import argparse
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from calib.cli import options
from calib.methods import DEFAULT_METHOD, METHODS

if TYPE_CHECKING:
    from calib.inputs.campaign import Campaign


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_campaign(parser)
    parser.add_argument("--no-pilot", action="store_true", help="do without the campaign's pilot")
    options.add_after(parser)
    options.add_workers(parser)
    options.add_db(parser)
    options.add_json(parser)


def add_campaign(parser: argparse.ArgumentParser) -> None:
    """With the options that replace its settings, which `calib ask` has too."""
    parser.add_argument("campaign", metavar="CAMPAIGN", help="a TOML file, or a bundled name")
    parser.add_argument("--name", help="what to store it under (default: the campaign's own)")
    parser.add_argument("--seed", type=int, metavar="S", help="replaces the campaign's seed")
    parser.add_argument(
        "--simulations",
        type=options.budget,
        metavar="N",
        help="the budget, in new model runs; raise it to go on with a finished campaign",
    )
    parser.add_argument("--method", choices=METHODS, help=f"default: {DEFAULT_METHOD}")
    options.add_reuse(parser)


def campaign_of(args: argparse.Namespace, **more: Any) -> "Campaign":
    from calib.inputs.reading import read_campaign

    keys = ("name", "seed", "simulations", "method", "reuse")
    return read_campaign(args.campaign, **{key: getattr(args, key) for key in keys}, **more)


def run(args: argparse.Namespace) -> None:
    with stopping_cleanly(), options.showing_reuse("run", args):
        # Imported here so that --help is quick.
        from calib.cli import summary
        from calib.running.progress import say
        from calib.workflows.fit import fit

        campaign = campaign_of(args, after=args.after, pilot=False if args.no_pilot else None)
        outdated = fit(campaign, args.db, workers=args.workers, scheduler=args.scheduler)
    summary.show(campaign.name, args.db, args.json)
    if outdated:
        sys.stdout.flush()  # so that it comes last, and stays on the screen
        say(outdated)


class _Terminated(KeyboardInterrupt):
    """Libraries know to let a KeyboardInterrupt through."""


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    def terminate(*_: object) -> None:
        raise _Terminated

    before = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    except KeyboardInterrupt as stop:
        print(
            "calib: stopped. What has finished is stored; run the same command again to resume.",
            file=sys.stderr,
        )
        cause = signal.SIGTERM if isinstance(stop, _Terminated) else signal.SIGINT
        raise SystemExit(128 + cause) from None
    finally:
        signal.signal(signal.SIGTERM, before)
