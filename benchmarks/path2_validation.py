"""Set PATH 2.0, at its published inputs, beside the figures that its authors report.

    python benchmarks/path2_validation.py [--runs N]

Nothing here is fitted. Each figure is a mean over runs, with its Monte-Carlo error.
"""

import argparse
import time
from collections.abc import Iterable, Sequence

import numpy as np

from simulator.national.cohort import GROUPS
from simulator.path2 import model

# Table S6: new infections a year in 2007-09, by group.
SURVEILLANCE = (9867, 4300, 27967)
APART = {"bisexual_share": 0.0}
RISKIER = APART | {"risky_heterosexuals": 1.0}
TABLE_S6 = {
    "1. No bridging": (APART, (2278, 3054, 32502)),
    "2. No bridging, riskier heterosexuals": (RISKIER, (5808, 3078, 32944)),
    "3. Bridging": ({}, (9023, 3326, 27268)),
}
# The surveyed behaviour that simulation 2 replaces, as the table's heading gives it.
SURVEYED = {"risky_partners": 2.0, "risky_anal_share": 0.07, "risky_condom_use": 0.26}
# Near table S4 at ages 40 to 44, which is the commonest band among people with HIV.
MIDDLE_AGED = {"risky_partners": 1.2, "risky_condom_use": 0.2}

# Gopalappa et al. 2017 (AIDS): 85% diagnosed and 68% suppressed. The denominator is in doubt.
SUPPRESSED_OF_DIAGNOSED = {"68% of the diagnosed": 0.68, "68% of all with HIV": 0.68 / 0.85}


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def print_header(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def mean_and_error(values: Iterable[float], decimals: int = 0) -> str:
    runs = np.array(list(values))
    return f"{runs.mean():,.{decimals}f} ± {runs.std(ddof=1) / np.sqrt(len(runs)):,.{decimals}f}"


def infections_a_year(params: dict[str, float], seeds: Sequence[int]) -> np.ndarray:
    """[group, run], over 2007-09."""
    runs = [model(params | {"years": 3}, seed) for seed in seeds]
    return np.array([[run[f"infections_{group}"] / 3 for run in runs] for group in GROUPS])


def print_table_s6(seeds: Sequence[int]) -> None:
    print_header("Simulation", "Group", "Here", "Table S6", "Here / S6", "Here / surveillance")
    for name, (params, paper) in TABLE_S6.items():
        rows = zip(GROUPS, infections_a_year(params, seeds), paper, SURVEILLANCE, strict=True)
        for group, runs, theirs, observed in rows:
            ratios = (f"{runs.mean() / figure:.2f}" for figure in (theirs, observed))
            print_row(name, group, mean_and_error(runs), f"{theirs:,}", *ratios)


def print_variants(seeds: Sequence[int]) -> None:
    """Other ways to do without bridging, and all three simulations without the starting history."""
    variants = {"2, with none of its changes": RISKIER | SURVEYED}
    for changed in SURVEYED:
        others = {name: value for name, value in SURVEYED.items() if name != changed}
        variants[f"2, with {changed} alone"] = RISKIER | others
    variants["2, with the partners and condom use of middle age"] = RISKIER | MIDDLE_AGED
    variants["1, with all risks doubled"] = APART | {"vaginal_risk_scale": 2, "anal_risk_scale": 2}
    for name, (params, _) in TABLE_S6.items():
        variants[f"{name}; start_with_history=0"] = params | {"start_with_history": 0}
    print_header("Variant", *GROUPS)
    for name, params in variants.items():
        print_row(name, *map(mean_and_error, infections_a_year(params, seeds)))


def print_stages(runs: list[dict]) -> None:
    print_header("Over 2007-15", "Here", "Published")
    acute = (100 * run["stage_share"]["acute"] for run in runs)
    print_row("% acute, at the end", mean_and_error(acute, 2), "about 1")
    rates = sum(run["transmission_rate"] for run in runs)
    for stage in ("unaware", "out_of_care", "untreated", "unsuppressed"):
        ratio = rates[stage] / rates["suppressed"]
        print_row(f"Transmission rate, {stage} over suppressed", f"{ratio:.1f}", "24 to 50")


def print_goals(to_2015: list[tuple[dict, dict]], seeds: Sequence[int]) -> None:
    """The paper's baseline year is not known, so the falls are given from two."""
    counts = [(name, year) for name in ("infections", "diagnoses") for year in (2010, 2015)]
    falls = (f"% fall in {name} from {year}" for name, year in counts)
    print_header("2020, 85% diagnosed", *falls, "CD4 at diagnosis", "Years to diagnosis")
    print_row("Published", 25, 25, 18, 18, 372, 3.8)
    for reading, suppressed in SUPPRESSED_OF_DIAGNOSED.items():
        goals = {"goal_diagnosed": 0.85, "goal_suppressed": suppressed, "years": 5}
        starts = zip(seeds, to_2015, strict=True)
        ends = [model.advance(goals, seed, state)[0] for seed, (_, state) in starts]
        cells = []
        for name, year in counts:
            before = np.array([run[f"yearly_{name}"][year].sum() for run, _ in to_2015])
            after = np.array([run[f"last_year_{name}"] for run in ends])
            cells.append(mean_and_error(100 * (before - after) / before.mean(), 1))
        cells.append(mean_and_error(run["cd4_at_diagnosis"] for run in ends))
        print_row(reading, *cells, mean_and_error((run["years_to_diagnosis"] for run in ends), 2))


def print_deaths(to_2015: list[tuple[dict, dict]], seeds: Sequence[int]) -> None:
    """PATH 2.0's mortality ignores whether ART is still taken. MAC's does not."""
    print_header("Mortality from 2016", "% of deaths averted by 95% diagnosed, 90% suppressed")
    for tables, name in enumerate(("PATH 2.0", "MAC")):
        usual = {"mac_mortality": tables, "years": 5}
        better = usual | {"goal_diagnosed": 0.95, "goal_suppressed": 0.9}
        before, after = np.transpose(
            [
                [model.advance(params, seed, state)[0]["deaths"] for params in (usual, better)]
                for seed, (_, state) in zip(seeds, to_2015, strict=True)
            ]
        )
        print_row(name, mean_and_error(100 * (before - after) / before.mean(), 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=50, help="for each figure")
    seeds = range(1, parser.parse_args().runs + 1)
    if len(seeds) < 2:
        parser.error("--runs must be at least 2")
    print_table_s6(seeds)
    print_variants(seeds)
    started = time.process_time()
    to_2015 = [model.advance({}, seed) for seed in seeds]
    seconds = (time.process_time() - started) / len(seeds)
    print_stages([outputs for outputs, _ in to_2015])
    print_goals(to_2015, seeds)
    print_deaths(to_2015, seeds)
    print(f"\n2007-15 takes {seconds:.2f} s of CPU a run")


if __name__ == "__main__":
    main()
