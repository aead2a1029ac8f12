"""Set the fitted MAC model's 4 x 16 scenarios beside what its paper reports.

    calib run mac && python benchmarks/mac_validation.py [NAME] [--db PATH] [--draws N]

None of these figures is fitted, except the status quo's HIV prevalence.
"""

import argparse
import math

import pandas as pd

import calib
from simulator.mac.tables import NATIONAL_PEOPLE
from simulator.national.cohort import GROUPS

LEAST_PREVALENCE = 0.001  # of Disease 2; below it, hardly anyone with HIV has it too
# The paper's Results: the range of the relative prevalence of Disease 2, in most settings.
CLAIMS = {
    ("status_quo", "women"): (1.2, math.inf),
    ("status_quo", "heterosexual_men"): (0, 0.8),
    ("status_quo", "msm"): (0, 1.2),
    ("equal", "women"): (0, 1),
    ("equal", "msm"): (1, math.inf),
}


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


def show_figures_3_to_5(table: pd.DataFrame) -> None:
    """Their axes. HIV's incidence is for each person of 2006, as counts are scaled to those."""
    hiv = by_group(table, "prevalence_{}[2017]")
    incidence = by_group(table, "infections_{}[2017]") / NATIONAL_PEOPLE / (1 - hiv)
    ratios = {
        "incidence": by_group(table, "disease2_incidence_{}") / incidence,
        "prevalence": by_group(table, "disease2_prevalence_{}") / hiv,
    }
    show("Disease 2 over HIV", pd.concat(ratios, axis=1))
    names = {"all": "", "with HIV": "_hiv", "with Disease 2": "_disease2"}
    degrees = {whom: by_group(table, f"mean_degree{of}_{{}}") for whom, of in names.items()}
    show("Mean degree", pd.concat(degrees, axis=1))
    show("Median over the settings", pd.concat(degrees, axis=1).groupby("hiv").median())


def show_claims(given_hiv: pd.DataFrame) -> None:
    for (scenario, group), (low, high) in CLAIMS.items():
        found = given_hiv.loc[scenario, group].dropna()
        print(
            f"{scenario}, {group}: {found.between(low, high).sum()} of {len(found)} lie from {low} "
            f"to {high}; they span {found.min():.2f} to {found.max():.2f}."
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", nargs="?", default="mac")
    parser.add_argument("--db")
    parser.add_argument("--draws", type=int, default=8)
    args = parser.parse_args()
    table = grid(calib.project(args.name, "mac-scenarios", draws=args.draws, db=args.db))

    hiv = by_group(table, "prevalence_{}[2017]").groupby("hiv").mean()
    show("HIV prevalence in 2017, %", 100 * hiv)
    show("HIV infections in 2017", table["infections[2017]"].groupby("hiv").mean())

    disease2 = by_group(table, "disease2_prevalence_{}")
    settings = disease2.groupby(["risk", "years"])
    show("Disease 2 prevalence, %", 100 * settings.mean())
    show("Its range over the HIV scenarios, in points", 100 * (settings.max() - settings.min()))

    show_figures_3_to_5(table)

    is_present = disease2 >= LEAST_PREVALENCE
    given_hiv = by_group(table, "relative_prevalence_disease2_{}")[is_present]
    given_disease2 = by_group(table, "relative_prevalence_hiv_{}")[is_present]
    show("Relative prevalence of Disease 2, given HIV", given_hiv.dropna(how="all"))
    show_claims(given_hiv)
    agree = ((given_hiv - 1) * (given_disease2 - 1)).stack().dropna() > 0
    print(f"Both relative prevalences lie on one side of 1 in {agree.sum()} of {len(agree)} cells.")


if __name__ == "__main__":
    main()
