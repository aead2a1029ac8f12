"""Set the Baltimore model's disruption effects beside Figure S7 of Mitchell 2021.

    calib export baltimore --draws 200 -o sets.csv
    python benchmarks/baltimore_validation.py sets.csv

No input or target of the model is tuned to these figures.
"""

import argparse
import time
from typing import NamedTuple

import numpy as np
import pandas as pd

from simulator.baltimore import SavedState, model

DISRUPTED_YEARS, HORIZON_YEARS = 0.5, 5.0
OUTCOMES = ("infections", "hiv_deaths")


class Effect(NamedTuple):
    """Percent change over five years: the median and 95% interval across fitted sets."""

    median: float
    low: float
    high: float


# (lever, size of the cut): the effects on infections and on HIV deaths.
FIGURE_S7 = {
    ("partner_cut", 0.5): (Effect(-5.9, -6.8, -5.1), Effect(-0.6, -0.9, -0.3)),
    ("condom_cut", 0.5): (Effect(2.6, 1.6, 4.1), Effect(0.3, 0.1, 0.5)),
    ("testing_cut", 1.0): (Effect(1.3, 0.9, 2.1), Effect(0.3, 0.1, 1.1)),
    ("art_start_cut", 1.0): (Effect(2.6, 1.7, 3.7), Effect(2.8, 1.8, 4.1)),
    ("suppression_cut", 0.25): (Effect(3.6, 1.3, 7.3), Effect(4.9, 2.5, 8.3)),
    ("prep_start_cut", 1.0): (Effect(0.7, 0.5, 1.1), Effect(0.1, 0.0, 0.1)),
    ("prep_testing_cut", 1.0): (Effect(0.0, 0.0, 0.1), Effect(0.0, 0.0, 0.0)),
    ("prep_adherence_cut", 0.5): (Effect(0.5, 0.3, 0.8), Effect(0.0, 0.0, 0.1)),
}


def totals(params: dict[str, float], state: SavedState, cuts: dict[str, float]) -> np.ndarray:
    during, state = model.advance(params | cuts | {"years": DISRUPTED_YEARS}, 0, state)
    after, _ = model.advance(params | {"years": HORIZON_YEARS - DISRUPTED_YEARS}, 0, state)
    return np.array([during[name] + after[name] for name in OUTCOMES])


def percent_changes(params: dict[str, float]) -> np.ndarray:
    """[disruption, outcome], against the same set undisrupted."""
    _, state = model.advance(params, 0)
    disrupted = np.array([totals(params, state, {lever: cut}) for lever, cut in FIGURE_S7])
    return 100 * (disrupted / totals(params, state, {}) - 1)


def verdict(median: float, paper: Effect) -> str:
    """The paper prints one decimal, so our median is rounded likewise to meet its interval."""
    place = "inside" if paper.low <= round(median, 1) <= paper.high else "**outside**"
    if paper.median == 0:
        return place
    return f"{place}, {median / paper.median:.2f} times" + (
        ", **wrong sign**" if median * paper.median < 0 else ""
    )


def print_table(changes: np.ndarray) -> None:
    print("| Cut | Outcome | This model | Figure S7 | Our median against the paper's |")
    print("|---|---|---|---|---|")
    for column, outcome in enumerate(OUTCOMES):
        for row, ((lever, cut), effects) in enumerate(FIGURE_S7.items()):
            ours = Effect(*np.quantile(changes[:, row, column], [0.5, 0.025, 0.975]))
            print(
                f"| `{lever}` {cut:.0%} | {outcome} | {'{:.2f} ({:.2f}, {:.2f})'.format(*ours)} "
                f"| {'{:.1f} ({:.1f}, {:.1f})'.format(*effects[column])} "
                f"| {verdict(ours.median, effects[column])} |"
            )


def milliseconds_a_run(sets: list[dict[str, float]]) -> float:
    started = time.process_time()
    for params in sets:
        model(params, 0)
    return 1000 * (time.process_time() - started) / len(sets)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sets", help="CSV of equally weighted sets, a column per parameter")
    table = pd.read_csv(parser.parse_args().sets)
    unknown = [name for name in table if name not in model.parameters]
    if unknown or table.empty:
        parser.error(f"expected rows of the model's parameters; unknown columns: {unknown}")
    sets = table.to_dict("records")
    print_table(np.array([percent_changes(params) for params in sets]))
    print(f"\n{len(sets)} sets; 1984-2020 takes {milliseconds_a_run(sets):.1f} ms of CPU a run")


if __name__ == "__main__":
    main()
