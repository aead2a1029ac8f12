"""`calib ask`: write the runs that a fit wants now, for someone else to make."""

import argparse
from pathlib import Path

from calib.cli import options
from calib.cli.run import add_campaign, campaign_of, stopping_cleanly


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_campaign(parser)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="BATCH.csv", help="the file to write"
    )
    parser.add_argument(
        "--give-up",
        action="store_true",
        help="go on without the runs that were asked for before and are still missing",
    )
    options.add_db(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    with stopping_cleanly(), options.showing_reuse("ask", args):
        # Imported here so that --help is quick.
        from calib.results import files
        from calib.results.exports.tables import csv_bytes, needs_apostrophe
        from calib.running.progress import say
        from calib.wording import listing
        from calib.workflows.ask import Wanted, ask

        campaign = campaign_of(args)
        file = files.destination(args.output, inputs=campaign.files)

        def write(wanted: Wanted) -> None:
            rows = [wanted.headings, *wanted.rows]
            files.write_whole(file, csv_bytes(rows, for_model=True))
            texts = sorted({cell for row in rows for cell in row if isinstance(cell, str)})
            if guarded := [text for text in texts if needs_apostrophe(text, for_model=True)]:
                say(
                    f"A spreadsheet would run {listing(guarded)}, so the batch has an apostrophe "
                    "before each. calib simulate removes it, and a script of your own must too."
                )

        wanted = ask(campaign, args.db, give_up=args.give_up, hand_over=write)
    if args.json:
        counts = {"name": campaign.name, "done": not wanted.rows, "wanted": len(wanted.rows)}
        options.print_json(counts | {"missing": wanted.missing, "given_up": wanted.given_up})
        return
    print(*wanted.remarks(campaign.name), sep="\n")
    if not wanted.rows:
        from calib.cli import summary

        print()
        summary.show(campaign.name, args.db)
