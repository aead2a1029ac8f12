"""Set the fitted partner therapy model beside the paper's Supplementary Tables 5 to 13.

    calib run ept && python benchmarks/ept_tables.py [NAME] [--db PATH]

As in the paper, each scenario is run 256 times from one burn-in. None of these figures is fitted.
"""

import argparse
from pathlib import Path

import pandas as pd

import calib
from calib.inputs.scenarios import bundled_tables

PUBLISHED = Path(__file__).with_name("ept_published.csv")
RUNS, BURN_INS = 256, 128
COVERAGES = ["coverage_20", "coverage_50", "coverage_100"]


def scenarios(names):
    tables = bundled_tables("scenarios")
    both = pd.concat([pd.read_csv(tables[name]) for name in ("ept-scenarios", "ept-supplement")])
    return both[both["scenario"].isin(names)]


def with_quartiles(table, columns):
    return table[columns].apply(lambda row: "{:.4g} ({:.4g}, {:.4g})".format(*row), axis=1)


def print_averted(title, projection):
    rows = projection.summary().query("measure == 'percent_averted' and output != 'hiv_infections'")
    rows = rows.assign(averted=with_quartiles(rows, ["q50", "q25", "q75"]))
    table = rows.pivot(index="scenario", columns="output", values="averted")
    print("", title, table.to_string(), sep="\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", nargs="?", default="ept")
    parser.add_argument("--db")
    args = parser.parse_args()
    published, keys = pd.read_csv(PUBLISHED), ["scenario", "output", "measure"]
    projection = calib.project(
        args.name,
        scenarios(published["scenario"]),
        draws=RUNS,
        closest=BURN_INS,
        name="published",
        db=args.db,
    )
    ours = projection.summary()
    table = published.merge(ours, on=keys, how="left")
    table["ours"] = with_quartiles(table, ["q50", "q25", "q75"])
    table["published"] = with_quartiles(table, ["median", "lower_quartile", "upper_quartile"])
    table["inside"] = table["q50"].between(table["lower_quartile"], table["upper_quartile"])
    print(table[[*keys, "ours", "published", "inside"]].to_string(index=False))
    print(f"{table['inside'].sum()} of {len(table)} medians lie within the published quartiles.\n")

    needed = ours.query("measure == 'number_needed' and output == 'sti_infections'")
    print("Doses given for each infection averted")
    print(needed[["scenario", "estimate", "q25", "q50", "q75"]].round(2).to_string(index=False))
    print(*projection.warnings, sep="\n")

    # The authors' code appears to miss about half of ongoing main partners.
    halved = scenarios([*COVERAGES, "main_only_coverage_100"])
    halved = halved.assign(ept_provision_main_ongoing=0.25)
    print_averted(
        "Percent averted if half of ongoing main partners are missed",
        calib.project(args.name, halved, draws=RUNS, closest=BURN_INS, name="halved", db=args.db),
    )
    print_averted(
        "Percent averted over the posterior, each draw with its own burn-in",
        calib.project(args.name, scenarios(COVERAGES), draws=RUNS, name="posterior", db=args.db),
    )


if __name__ == "__main__":
    main()
