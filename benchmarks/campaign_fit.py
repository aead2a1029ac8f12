"""Is a stored campaign's fit real? Fresh runs at posterior draws, against numeric limits.

    python benchmarks/campaign_fit.py atlanta-quick NAME [SECOND_NAME] [--plain NAME] [--db PATH]

The first argument is the campaign's file or bundled name, which gives the model. With v an output's
run-to-run variance and e its target's sd, each mean must lie within sqrt(v + e²) of its target, and
each sd between 0.8 and 1.5 times sqrt(2v + e²). A second fit, from another seed, must give
posterior means within 0.4 sd of the first. Against a plain fit, with more runs and no pilot, means
must be within 0.3 of its sds, and sds within 20%.
"""

import argparse
import sys

import numpy as np
import pandas as pd

import calib
from calib.inputs.matching import match
from calib.inputs.reading import read_campaign
from calib.model.records import Job
from calib.model.seeds import run_seed
from calib.running.opening import open_pool

DRAWS = 200


def fresh_outputs(campaign, draws, repeats):
    sets = draws.to_dict("records")
    jobs = [
        Job(number, params | campaign.fixed, run_seed(2**40, number))
        for number, params in enumerate(sets + sets[:repeats])
    ]
    with open_pool(campaign.model) as pool:
        runs = [outcome.outputs for outcome in pool.run_all(jobs)]
    return np.array([match(campaign.targets, run).outputs([*run.values()]) for run in runs])


def fit_table(campaign, outputs):
    again = outputs[DRAWS:]
    noise = ((outputs[: len(again)] - again) ** 2).mean(axis=0) / 2
    table = pd.DataFrame(
        [(each.role, each.centre, each.error_sd) for each in campaign.targets],
        index=[str(each.label) for each in campaign.targets],
        columns=["role", "target", "e"],
    )
    table["sqrt v"] = np.sqrt(noise)
    table["mean"], table["sd"] = outputs[:DRAWS].mean(axis=0), outputs[:DRAWS].std(axis=0, ddof=1)
    table["miss"] = (table["mean"] - table["target"]) / np.sqrt(noise + table["e"] ** 2)
    table["width"] = table["sd"] / np.sqrt(2 * noise + table["e"] ** 2)
    return table


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("campaign")
    parser.add_argument("name")
    parser.add_argument("second_name", nargs="?")
    parser.add_argument("--plain", metavar="NAME")
    parser.add_argument("--db")
    parser.add_argument("--repeats", type=int, default=DRAWS, help="draws run twice, to measure v")
    args = parser.parse_args()
    campaign, result = read_campaign(args.campaign), calib.load(args.name, db=args.db)

    table = fit_table(campaign, fresh_outputs(campaign, result.draws(DRAWS), args.repeats))
    fitted = table[table["role"] == "fit"]
    passed = (fitted["miss"].abs() <= 1).all() and fitted["width"].between(0.8, 1.5).all()
    print(table.round(3).to_string(), end="\n\n")

    draws = result.draws(4000)
    grid = (np.arange(10_000) + 0.5) / 10_000
    posterior = pd.DataFrame({"mean": draws.mean(), "sd": draws.std()})
    posterior["of prior sd"] = draws.std() / [each.quantile(grid).std() for each in campaign.priors]
    if args.second_name:
        other = calib.load(args.second_name, db=args.db).draws(4000)
        posterior["seeds differ, sd"] = (other.mean() - draws.mean()) / draws.std()
        passed &= (posterior["seeds differ, sd"].abs() <= 0.4).all()
    if args.plain:
        plain = calib.load(args.plain, db=args.db).draws(4000)
        posterior["from plain, sd"] = shifts = (draws.mean() - plain.mean()) / plain.std()
        posterior["of plain sd"] = ratios = draws.std() / plain.std()
        passed &= (shifts.abs() <= 0.3).all() and ratios.between(0.8, 1.2).all()
    print(posterior.to_string(float_format="{:.3g}".format))
    print("\nWithin the limits." if passed else "\nOutside the limits.")
    sys.exit(not passed)


if __name__ == "__main__":
    main()
