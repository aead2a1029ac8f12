"""The partner therapy model's speed, beside Atlanta's, each at its published size.

    python benchmarks/ept_speed.py

Times are CPU seconds. Exits with 1 if it makes under half as many agent-weeks a second as Atlanta.
"""

import statistics
import sys
import time

from simulator import atlanta, ept
from simulator.network.run import YEAR

REPEATS, LEAST_RATIO = 9, 0.5
RUNS = {
    "Atlanta": (atlanta.model, {"population": 25_000, "years": 120}),
    "partner therapy": (ept.model, {"population": 20_000, "years": 50}),
}


def cpu_seconds(model, params, seed):
    start = time.process_time()
    model(params, seed)
    return time.process_time() - start


def main():
    for model, _ in RUNS.values():
        model({"years": 1}, 0)
    # A shared machine's speed drifts, so the runs take turns.
    rounds = [[cpu_seconds(*run, seed) for run in RUNS.values()] for seed in range(REPEATS)]
    speeds = {}
    for (name, (_, params)), times in zip(RUNS.items(), zip(*rounds, strict=True), strict=True):
        seconds = statistics.median(times)
        speeds[name] = params["population"] * params["years"] * YEAR / seconds
        print(
            f"{name}: {seconds:.2f} s, {speeds[name] / 1e6:.0f} million agent-weeks a second, "
            f"{speeds[name] / speeds['Atlanta']:.2f} of Atlanta's"
        )
    return int(speeds["partner therapy"] < LEAST_RATIO * speeds["Atlanta"])


if __name__ == "__main__":
    sys.exit(main())
