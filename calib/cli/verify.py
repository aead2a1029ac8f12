"""`calib verify`: test whether a campaign's intervals hold the truth as often as they claim."""

import argparse
import itertools
from typing import Any

from calib.cli import options
from calib.cli.aligned import print_table
from calib.methods import METHODS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("campaign", metavar="CAMPAIGN", help="a TOML file, or a bundled name")
    count = options.positive_integer
    parser.add_argument("--refits", type=count, default=20, metavar="N", help="default: 20")
    parser.add_argument("--simulations", type=count, metavar="N", help="the budget of each refit")
    parser.add_argument("--seed", type=int, metavar="S", help="replaces the campaign's seed")
    parser.add_argument("--method", choices=METHODS, help="default: the campaign's")
    options.add_workers(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    # Imported here so that --help is quick.
    from tqdm import tqdm

    from calib.inputs.declared import check_against_model
    from calib.inputs.reading import read_campaign
    from calib.running.opening import open_pool
    from calib.workflows.fit import refuse_unfittable

    settings = {key: getattr(args, key) for key in ("seed", "simulations", "method")}
    campaign = read_campaign(args.campaign, **settings)
    refuse_unfittable(campaign)
    with open_pool(
        campaign.model,
        workers=args.workers,
        scheduler=args.scheduler,
        timeout_seconds=campaign.timeout_seconds,
        echo=False,
    ) as pool:
        campaign = check_against_model(campaign, pool.describe())
        from calib.workflows.verify import coverage_report, refits

        asked = itertools.islice(refits(campaign, pool), args.refits)
        done = list(tqdm(asked, total=args.refits, desc=campaign.name, unit="refit"))
    report = coverage_report(campaign.priors, done)
    if args.json:
        options.print_json(report)
    else:
        _print(report)


def _print(report: dict[str, Any]) -> None:
    least, most = report["expected_range"]
    print(
        f"Over {report['refits']} refits, 90% intervals held the true value "
        f"{report['coverage_90']:.0%} of the time. Trusted refits: {report['trusted_refits']}."
    )
    print(f"By chance, one parameter's share may lie anywhere from {least:.0%} to {most:.0%}.")
    if report["too_narrow"]:
        print(f"Intervals are too narrow or misplaced for: {', '.join(report['too_narrow'])}.")
    if report["too_wide"]:
        print(f"Intervals are wider than they need be for: {', '.join(report['too_wide'])}.")
    rows = [
        {
            "name": each["name"],
            "in 90% interval": f"{each['coverage_90']:.0%}",
            "in 50% interval": f"{each['coverage_50']:.0%}",
            "sd / prior sd": f"{each['sd_ratio']:.2f}",
        }
        for each in report["parameters"]
    ]
    print_table("Parameters", rows)
