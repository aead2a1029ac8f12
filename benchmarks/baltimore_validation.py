"""Run the analyses of Mitchell 2021's appendix, and set them beside its Figure S7.

    calib export baltimore --draws 200 -o sets.csv
    python benchmarks/baltimore_validation.py sets.csv

No input or target of the model is tuned to these figures. The other figures print no numbers.
"""

import argparse
import time
from typing import NamedTuple

import numpy as np
import pandas as pd

from simulator.baltimore import model
from simulator.core.arrays import Saved

OUTCOMES = ("infections", "hiv_deaths", "dalys")

# Percent change over five years after a six-month cut: the median and 95% interval across fitted
# sets, in infections and then in HIV deaths.
FIGURE_S7 = {
    ("partner_cut", 0.5): ((-5.9, -6.8, -5.1), (-0.6, -0.9, -0.3)),
    ("partner_cut", 0.25): ((-3.0, -3.4, -2.6), (-0.3, -0.5, -0.2)),
    ("partner_cut", 0.1): ((-1.2, -1.4, -1.0), (-0.1, -0.2, -0.1)),
    ("condom_cut", 0.5): ((2.6, 1.6, 4.1), (0.3, 0.1, 0.5)),
    ("condom_cut", 0.25): ((1.3, 0.8, 2.1), (0.1, 0.1, 0.2)),
    ("condom_cut", 0.1): ((0.5, 0.3, 0.9), (0.1, 0.0, 0.1)),
    ("testing_cut", 1.0): ((1.3, 0.9, 2.1), (0.3, 0.1, 1.1)),
    ("testing_cut", 0.75): ((1.1, 0.8, 1.8), (0.3, 0.1, 0.9)),
    ("testing_cut", 0.5): ((0.8, 0.6, 1.3), (0.2, 0.1, 0.6)),
    ("art_start_cut", 1.0): ((2.6, 1.7, 3.7), (2.8, 1.8, 4.1)),
    ("art_start_cut", 0.75): ((1.6, 1.0, 2.4), (1.8, 1.1, 2.6)),
    ("art_start_cut", 0.5): ((0.7, 0.3, 1.3), (0.9, 0.5, 1.5)),
    ("suppression_cut", 0.5): ((6.9, 2.6, 13.7), (9.6, 4.8, 16.1)),
    ("suppression_cut", 0.25): ((3.6, 1.3, 7.3), (4.9, 2.5, 8.3)),
    ("suppression_cut", 0.1): ((1.5, 0.5, 3.1), (2.0, 1.0, 3.3)),
    ("prep_start_cut", 1.0): ((0.7, 0.5, 1.1), (0.1, 0.0, 0.1)),
    ("prep_start_cut", 0.75): ((0.6, 0.4, 0.8), (0.0, 0.0, 0.1)),
    ("prep_start_cut", 0.5): ((0.4, 0.3, 0.5), (0.0, 0.0, 0.0)),
    ("prep_testing_cut", 1.0): ((0.0, 0.0, 0.1), (0.0, 0.0, 0.0)),
    ("prep_testing_cut", 0.75): ((0.0, 0.0, 0.0), (0.0, 0.0, 0.0)),
    ("prep_testing_cut", 0.5): ((0.0, 0.0, 0.0), (0.0, 0.0, 0.0)),
    ("prep_adherence_cut", 0.5): ((0.5, 0.3, 0.8), (0.0, 0.0, 0.1)),
    ("prep_adherence_cut", 0.25): ((0.2, 0.2, 0.4), (0.0, 0.0, 0.0)),
    ("prep_adherence_cut", 0.1): ((0.1, 0.1, 0.2), (0.0, 0.0, 0.0)),
}
# The sizes that the authors estimated (Figure S5).
ESTIMATED = {
    "condom_cut": 0.05,
    "testing_cut": 0.2,
    "art_start_cut": 0.5,
    "suppression_cut": 0.1,
    "prep_start_cut": 0.72,
    "prep_testing_cut": 0.85,
    "prep_adherence_cut": 0.09,
}
FEWER_PARTNERS = {"partner_cut": 0.25}


class Sets(NamedTuple):
    params: list[dict[str, float]]
    in_2020: list[Saved]

    def totals(self, cuts: dict[str, float], months: int = 6, years: int = 5) -> np.ndarray:
        """[set, outcome]"""
        found = []
        for params, state in zip(self.params, self.in_2020, strict=True):
            during, state = model.advance(params | cuts | {"years": months / 12}, 0, state)
            after, _ = model.advance(params | {"years": years - months / 12}, 0, state)
            found.append([during[name] + after[name] for name in OUTCOMES])
        return np.array(found)


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def print_header(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def interval(values: np.ndarray, decimals: int = 2) -> str:
    median, low, high = (f"{x:.{decimals}f}" for x in np.quantile(values, [0.5, 0.025, 0.975]))
    return f"{median} ({low}, {high})"


def print_figure_s7(sets: Sets, usual: np.ndarray) -> None:
    """The paper prints one decimal, so our median is rounded likewise to meet its interval."""
    print_header("Cut", "Infections", "Figure S7", "HIV deaths", "Figure S7")
    inside = np.zeros(2, int)
    for (lever, size), effects in FIGURE_S7.items():
        changes, cells = 100 * (sets.totals({lever: size}) / usual - 1), []
        for column, (median, low, high) in enumerate(effects):
            is_inside = low <= round(np.median(changes[:, column]), 1) <= high
            inside[column] += is_inside
            cells.append(interval(changes[:, column]) + " **outside**" * (not is_inside))
            cells.append(f"{median} ({low}, {high})")
        print_row(f"`{lever}` {size:.0%}", *cells)
    print(f"\nOf {len(FIGURE_S7)}, inside for infections: {inside[0]}; for deaths: {inside[1]}.")


def print_dalys(sets: Sets) -> None:
    print_header("Figure S6", "DALYs lost over 20 years")
    usual = sets.totals({}, years=20)
    alone = {lever: {lever: size} for lever, size in (FEWER_PARTNERS | ESTIMATED).items()}
    for name, cuts in (alone | {"all but partner_cut": ESTIMATED}).items():
        print_row(name, interval((sets.totals(cuts, years=20) - usual)[:, -1], 0))


def print_durations(sets: Sets, usual: np.ndarray) -> None:
    print_header("Figures S11 and S12: all but partner_cut", "Infections, %", "HIV deaths, %")
    for months in (3, 6, 12):
        changes = 100 * (sets.totals(ESTIMATED, months) / usual - 1)
        print_row(f"{months} months", interval(changes[:, 0]), interval(changes[:, 1]))


def print_campaign(sets: Sets, usual: np.ndarray) -> None:
    cuts = ESTIMATED | FEWER_PARTNERS
    averted = sets.totals(cuts) - sets.totals(cuts | {"campaign_test_rate": 4.605})
    points, a_year = 100 * (averted / usual)[:, 0], {"years": 1, "yearly": 1}
    starts = zip(sets.params, sets.in_2020, strict=True)
    aware = [model.advance(p | a_year, 0, state)[0]["aware"][2020] for p, state in starts]
    print_header("Figure S15", "Points of infections averted", "Correlation with awareness")
    print_row("Testing campaign", interval(points), f"{np.corrcoef(points, aware)[0, 1]:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sets", help="CSV of equally weighted sets, a column per parameter")
    table = pd.read_csv(parser.parse_args().sets)
    unknown = [name for name in table if name not in model.parameters]
    if unknown or table.empty:
        parser.error(f"expected rows of the model's parameters; unknown columns: {unknown}")
    params = table.to_dict("records")
    model(params[0], 0)  # so that loading is not timed
    started = time.process_time()
    sets = Sets(params, [model.advance(each, 0)[1] for each in params])
    milliseconds = 1000 * (time.process_time() - started) / len(params)
    usual = sets.totals({})
    print_figure_s7(sets, usual)
    print_dalys(sets)
    print_durations(sets, usual)
    print_campaign(sets, usual)
    print(f"\n{len(params)} sets; 1984-2020 takes {milliseconds:.1f} ms of CPU a run")


if __name__ == "__main__":
    main()
