"""Set PATH 2.0, at its published inputs, beside the figures that its authors report.

    python benchmarks/path2_validation.py [--runs N]

Nothing here is fitted, but the fall in CD4 is set from Lodi's times.
Each figure is a mean over runs, with its Monte-Carlo error.
"""

import argparse
import time
from collections.abc import Iterable, Sequence

import numpy as np

from simulator.core.parameter import with_defaults
from simulator.core.streams import new_stream
from simulator.national import continuum
from simulator.national.cohort import GROUPS, MSM, new_cohort
from simulator.national.progression import new_case, progress
from simulator.national.rules import make_rules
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
# Lodi et al. 2011 (Clin Infect Dis 53:817): median years from seroconversion to each CD4 count.
LODI_YEARS = {500: 1.19, 350: 4.19, 200: 7.93}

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


def untreated_years(params: dict[str, float], people: int = 2000) -> dict[int, float]:
    """Medians, in new cases who are never diagnosed and never die."""
    undisturbed = ("hiv_death_scale", "opportunistic_infection_scale", "symptom_diagnosis_cd4")
    rules = make_rules(with_defaults(model.parameters, dict.fromkeys(undisturbed, 0) | params))
    cohort, stream, care = new_cohort(people), new_stream(1), np.zeros(3, continuum.CARE)
    for slot in np.arange(people, dtype=np.uint32):
        new_case(cohort, slot, MSM, 30.0, rules, stream)
    medians = []
    for _ in range(12 * 20):
        medians.append(np.median(cohort.cases["cd4"]))
        progress(cohort, care, rules, stream)
    return {cd4: np.sum(np.array(medians) >= cd4) / 12 for cd4 in LODI_YEARS}


def print_natural_history() -> None:
    print_header("Median years untreated", *(f"To CD4 {cd4}" for cd4 in LODI_YEARS))
    print_row("Lodi 2011", *LODI_YEARS.values())
    table_s3 = {"acute_cd4_fall": 0.0, "cd4_decline_scale": 1.0}
    for name, params in (("Here", {}), ("Table S3 alone", table_s3)):
        print_row(name, *(f"{years:.1f}" for years in untreated_years(params).values()))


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
    """The other side of each reading that table S6 turns on."""
    variants = {"2; risky_casual_acts=0": RISKIER | {"risky_casual_acts": 0}}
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
    for group in GROUPS:
        rate = mean_and_error((run[f"transmission_rate_{group}"] for run in runs), 2)
        print_row(f"Transmissions for 100 person-years, from {group}", rate, "")
        cd4 = mean_and_error(run[f"cd4_at_diagnosis_{group}"] for run in runs)
        print_row(f"CD4 at diagnosis in 2015, {group}", cd4, "")
    bridged = (100 * run["infections_women_from_msm"] / run["infections_women"] for run in runs)
    print_row("% of women's infections that are from MSM", mean_and_error(bridged), "")


def print_goals(to_2015: list[tuple[dict, dict]], seeds: Sequence[int]) -> None:
    """The paper's baseline year is not known, so the falls are given from two."""
    counts = [(name, year) for name in ("infections", "diagnoses") for year in (2010, 2015)]
    falls = (f"% fall in {name} from {year}" for name, year in counts)
    print_header("2020, 85% diagnosed", *falls, "CD4 at diagnosis")
    print_row("Published", 25, 25, 18, 18, 372)
    for reading, suppressed in SUPPRESSED_OF_DIAGNOSED.items():
        goals = {"goal_diagnosed": 0.85, "goal_suppressed": suppressed, "years": 5}
        starts = zip(seeds, to_2015, strict=True)
        ends = [model.advance(goals, seed, state)[0] for seed, (_, state) in starts]
        cells = []
        for name, year in counts:
            before = np.array([run[f"yearly_{name}"][year].sum() for run, _ in to_2015])
            after = np.array([run[f"last_year_{name}"] for run in ends])
            cells.append(mean_and_error(100 * (before - after) / before.mean(), 1))
        print_row(reading, *cells, mean_and_error(run["cd4_at_diagnosis"] for run in ends))


def print_deaths(to_2015: list[tuple[dict, dict]], seeds: Sequence[int]) -> None:
    print_header("Mortality from 2016", "% of deaths averted by 95% diagnosed, 90% suppressed")
    for tables, name in enumerate(("Table S3", "The later tables")):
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
    print_natural_history()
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
