"""`calib list`: the stored campaigns."""

import argparse

from calib.cli import options
from calib.cli.aligned import print_table
from calib.cli.status import local_time, progress_json
from calib.results.posterior import reuse
from calib.storage.database import open_database


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_db(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    with open_database(args.db) as database:
        campaigns = database.progress_of_all()
    if args.json:
        options.print_json([progress_json(campaign) for campaign in campaigns])
    elif not campaigns:
        print(f"There are no campaigns in {database.location}. Start one with calib run.")
    else:
        rows = (
            {
                "name": campaign.name,
                "status": campaign.status,
                "simulations": f"{campaign.finished:,} of {campaign.budget:,}",
                "failed": f"{campaign.failed:,}",
                "reused": reuse.briefly(campaign.reuse) or None,
                "model": campaign.model,
                "method": campaign.method,
                "updated": local_time(campaign.updated),
            }
            for campaign in campaigns
        )
        print_table(f"Campaigns in {database.location}", rows)
