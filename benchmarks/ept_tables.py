"""Set the fitted partner therapy model beside the paper's Supplementary Tables 5 to 13.

    calib run ept && python benchmarks/ept_tables.py [NAME] [--draws N] [--closest N] [--db PATH]

As in the paper, each scenario is run from one burn-in. None of these figures is fitted.
"""

import argparse
from pathlib import Path

import pandas as pd

import calib
from calib.inputs.scenarios import bundled_tables

PUBLISHED = Path(__file__).with_name("ept_published.csv")


def scenarios(names):
    tables = bundled_tables("scenarios")
    both = pd.concat([pd.read_csv(tables[name]) for name in ("ept-scenarios", "ept-supplement")])
    return both[both["scenario"].isin(names)]


def with_quartiles(table, columns):
    return table[columns].apply(lambda row: "{:.4g} ({:.4g}, {:.4g})".format(*row), axis=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", nargs="?", default="ept")
    parser.add_argument("--draws", type=int, default=256, help="runs of each scenario")
    parser.add_argument("--closest", type=int, default=128, help="burn-ins to choose from")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--db")
    args = parser.parse_args()
    published, keys = pd.read_csv(PUBLISHED), ["scenario", "output", "measure"]
    projection = calib.project(
        args.name,
        scenarios(published["scenario"]),
        draws=args.draws,
        closest=args.closest,
        name="published",
        workers=args.workers,
        db=args.db,
    )
    ours = projection.summary()
    table = published.merge(ours, on=keys, how="left")
    table["ours"] = with_quartiles(table, ["q50", "q25", "q75"])
    table["published"] = with_quartiles(table, ["median", "lower_quartile", "upper_quartile"])
    table["inside"] = table["q50"].between(table["lower_quartile"], table["upper_quartile"])
    print(table[[*keys, "ours", "published", "inside", "mc_error"]].to_string(index=False))
    print(f"{table['inside'].sum()} of {len(table)} medians lie within the published quartiles.\n")

    needed = ours.query("measure == 'number_needed' and output == 'sti_infections'")
    print("Doses given for each infection averted")
    print(needed[["scenario", "estimate", "q25", "q50", "q75"]].round(2).to_string(index=False))
    print(*projection.warnings, sep="\n")


if __name__ == "__main__":
    main()
