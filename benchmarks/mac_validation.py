"""Set the fitted MAC model's 4 x 16 scenarios beside what its paper reports.

    calib run mac && python benchmarks/mac_validation.py [NAME] [--db PATH]

None of these figures is fitted, except the status quo's HIV prevalence.
"""

import argparse

import pandas as pd

import calib
from simulator.national.cohort import GROUPS

DRAWS = 8
LEAST_PREVALENCE = 0.001  # of Disease 2; below it, hardly anyone with HIV has it too


def grid(projection: calib.Projection) -> pd.DataFrame:
    """A row for each HIV scenario and setting of Disease 2, and a column for each output."""
    values = projection.summary().query("measure == 'value' and scenario != 'reference'")
    table = values.pivot(index="scenario", columns="output", values="estimate")
    parts = table.index.str.extract(r"(?P<hiv>.+)_risk(?P<risk>\d+)_years(?P<years>\d+)")
    table.index = pd.MultiIndex.from_frame(parts.astype({"risk": int, "years": int}))
    return table.sort_index()


def by_group(table: pd.DataFrame, pattern: str) -> pd.DataFrame:
    return table[[pattern.format(group) for group in GROUPS]].set_axis(GROUPS, axis=1)


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    print(title, table.to_string(float_format="{:.3g}".format), sep="\n", end="\n\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", nargs="?", default="mac")
    parser.add_argument("--db")
    args = parser.parse_args()
    table = grid(calib.project(args.name, "mac-scenarios", draws=DRAWS, db=args.db))

    hiv = by_group(table, "prevalence_{}[2017]").groupby("hiv").mean()
    show("HIV prevalence in 2017, %", 100 * hiv)
    show("HIV infections in 2017", table["infections[2017]"].groupby("hiv").mean())

    disease2 = by_group(table, "disease2_prevalence_{}")
    settings = disease2.groupby(["risk", "years"])
    show("Disease 2 prevalence, %", 100 * settings.mean())
    show("Its range over the HIV scenarios, in points", 100 * (settings.max() - settings.min()))

    is_present = disease2 >= LEAST_PREVALENCE
    given_hiv = by_group(table, "relative_prevalence_disease2_{}")[is_present]
    given_disease2 = by_group(table, "relative_prevalence_hiv_{}")[is_present]
    show("Relative prevalence of Disease 2, given HIV", given_hiv.dropna(how="all"))
    agree = ((given_hiv - 1) * (given_disease2 - 1)).stack().dropna() > 0
    print(f"Both relative prevalences lie on one side of 1 in {agree.sum()} of {len(agree)} cells.")


if __name__ == "__main__":
    main()
