"""Fit formation weights to a table of network statistics, and write them as model parameters.

python -m simulator.atlanta.network_fit STATISTICS.csv -o WEIGHTS.json [--params CITY.json]
"""

import argparse
import json
import math
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from simulator.atlanta.network_statistics import (
    DEGREE_TERMS,
    Statistic,
    Tally,
    read_statistics,
    summed,
    tally_networks,
)
from simulator.atlanta.parameters import PARAMETERS
from simulator.atlanta.simulation import Simulation
from simulator.atlanta.world import YEAR
from simulator.core.parameter import with_defaults

_SETTLING_YEARS = 60  # a whole generation of men, and of their partnerships
_MEASURED_YEARS = 30
_GAIN = 0.6
_LARGEST_STEP = 0.7  # in the log of a weight
_SMALLEST_WEIGHT = 1e-6  # of a statistic above zero: from 0, no step could raise it
# Main degree by casual degree, and the reverse, describe one joint distribution twice and never
# quite agree. A slight pull towards 1 stops their weights from drifting apart for ever.
_PULL = {"main_degree": 0.01, "casual_degree": 0.1}
# Men change age group while partnered, which can put same-age mixing out of reach of any weight.
# Limits keep the mean degrees, which matter more, from being given up in the attempt.
_LIMITS = {"same_age": (0.1, 100.0)}


def fit_weights(
    statistics: Sequence[Statistic], params: Mapping[str, float], rounds: int = 100
) -> dict[str, float]:
    """Nudge each weight by its statistic's miss, a whole run a round; average the last half.

    Each round starts afresh: main partnerships outlast any shorter round, and make it oscillate.
    """
    values = with_defaults(PARAMETERS, params)
    weights = {
        name: max(values[name], _SMALLEST_WEIGHT) if statistic.value else 0.0
        for statistic in statistics
        for name in statistic.weights
    }
    history = []
    for seed in range(rounds):
        tally = measure({**params, **weights}, seed)
        for statistic, miss in _misses(statistics, tally).items():
            for name in statistic.weights:
                weights[name] = _nudged(weights[name], statistic.term, miss)
        history.append(list(weights.values()))
    means = np.mean(history[rounds // 2 :], axis=0)
    return {name: float(f"{mean:.5g}") for name, mean in zip(weights, means, strict=True)}


def measure(params: Mapping[str, float], seed: int) -> Tally:
    simulation = Simulation(params, seed)
    tallies = []
    for year in range(_SETTLING_YEARS, _SETTLING_YEARS + _MEASURED_YEARS):
        simulation.run_to(year * YEAR)
        tallies.append(tally_networks(simulation.world))
    return summed(tallies)


def _nudged(weight: float, term: str, miss: float) -> float:
    step = _GAIN * (miss - _PULL.get(term, 0) * math.log(weight))
    weight *= math.exp(np.clip(step, -_LARGEST_STEP, _LARGEST_STEP))
    return float(np.clip(weight, *_LIMITS.get(term, (_SMALLEST_WEIGHT, math.inf))))


def _misses(statistics: Sequence[Statistic], tally: Tally) -> dict[Statistic, float]:
    """How far each statistic is short, on a log scale, leaving the overall level to `mean`."""
    misses = {s: _log_miss(s, s.measured(tally)) for s in statistics if s.value}
    overall = {s.network: miss for s, miss in misses.items() if s.term == "mean"}
    relative = {}
    for statistic, miss in misses.items():
        if statistic.term in DEGREE_TERMS:
            family = [s for s in statistics if s[:2] == statistic[:2]]
            levels = sum(len(s.weights) for s in family)
            if statistic.network in overall and levels == len(DEGREE_TERMS[statistic.term]):
                miss -= _shared_miss([s for s in family if s.value], misses, tally)
        elif statistic.term in ("same_age", "concurrency"):
            miss -= overall.get(statistic.network, 0)
        relative[statistic] = miss
    return relative


def _shared_miss(family: list[Statistic], misses: dict[Statistic, float], tally: Tally) -> float:
    """What all of a term's levels are short by."""
    ends = [1 + sum(tally[name][0] for name in statistic.weights) for statistic in family]
    return float(np.average([misses[statistic] for statistic in family], weights=ends))


def _log_miss(statistic: Statistic, measured: float) -> float:
    ratio = statistic.value / max(measured, 1e-9)
    if statistic.term == "same_race":
        ratio *= max(1 - measured, 1e-9) / (1 - statistic.value)
    return math.log(ratio)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("statistics", type=Path, help="a table like network_statistics.csv")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the JSON file to write")
    parser.add_argument("--params", type=Path, help="JSON of other parameters, such as race shares")
    parser.add_argument("--rounds", type=int, default=100, help="model runs to spend")
    args = parser.parse_args(arguments)
    if args.rounds < 1:
        parser.error("--rounds must be at least 1")
    try:
        statistics = read_statistics(args.statistics)
        params = json.loads(args.params.read_bytes()) if args.params else {}
        params |= fit_weights(statistics, params, args.rounds)
        args.output.write_text(json.dumps(params, indent=2) + "\n")
    except (OSError, ValueError, OverflowError) as error:
        print(error, file=sys.stderr)
        return 2
    check = summed(measure(params, args.rounds + run) for run in range(4))
    for statistic in statistics:
        measured = statistic.measured(check)
        note = "  not within 5%" if abs(measured - statistic.value) > 0.05 * statistic.value else ""
        print(f"{statistic!s:35} wanted {statistic.value:.4f}, got {measured:.4f}{note}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
