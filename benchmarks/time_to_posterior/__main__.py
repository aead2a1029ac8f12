"""The runs and CPU seconds that calib, pyabc and Optuna need, given the same allowance of CPU time.

    pip install ".[benchmark]"
    python -m benchmarks.time_to_posterior [--problems ...] [--tools ...] [--seeds 1 2 3]

calib and pyabc must be right, as benchmarks/ordinary/scoring.py defines it. Optuna gives no
posterior, so it has an easier goal: to come within the targets' errors. No run meets every one of
many noisy targets, so that means one run whose root-mean-square deviance residual is no more than
the median of fresh runs at draws from the true posterior. With a noisy model, a lucky run will do.

Each tool has one process for the model, and its own SQLite file. The clock counts the tool, the
model and child processes. Imports and compiling come before it starts, but calib pays for starting
its worker in every fit. Where a tool makes a ladder of fits, they share the allowance: "runs" and
"CPU s" are those of the fit that met the goal, and "in all" adds the smaller ones before it.
Every tool is stopped by a truth that its user would not have. Only calib's trust needs none.
"""

import argparse
import itertools
import math
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from importlib import import_module
from statistics import median

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.time_to_posterior.problems import ALLOWANCES, load, run
from benchmarks.time_to_posterior.progress import outcomes
from benchmarks.time_to_posterior.truths import truth

TOOLS = {"pyabc": "with_pyabc", "calib": "with_calib", "optuna": "with_optuna"}


@cache
def warmed(tool, problem):
    module, case = import_module(f"{__package__}.{TOOLS[tool]}"), load(problem)
    run(case, {prior.name: prior.quantile(0.5) for prior in case.priors}, seed=0)
    module.warm_up(case)
    return module


def attempt(problem, tool, seed, allowance):
    module = warmed(tool, problem)
    with threadpool_limits(1):  # idle BLAS threads spin, and would be charged to the tool
        checkpoints = module.checkpoints(load(problem), truth(problem), seed, allowance)
        found = outcomes(checkpoints, module.GOALS, allowance)
    for each in found:
        news = each.goal if each.is_met else f"not {each.goal} in {allowance:g} CPU s; last scored"
        print(
            f"{problem}, {tool}, seed {seed}: {news} at {each.runs:,} runs and {each.seconds:.1f} "
            f"CPU s ({each.total_seconds:.1f} in all); {each.state}",
            flush=True,
        )
    return [((problem, allowance, tool, each.goal), each) for each in found]


def medians(seeds):
    """A seed that missed its goal counts as endless, so that giving up never looks fast."""
    row = {"seeds met": f"{sum(each.is_met for each in seeds)} of {len(seeds)}"}
    columns = ("runs", "runs", 0), ("CPU s", "seconds", 1), ("in all", "total_seconds", 1)
    for heading, field, digits in columns:
        middle = median(getattr(each, field) if each.is_met else math.inf for each in seeds)
        row[heading] = f"{middle:,.{digits}f}" if middle < math.inf else "not met"
    return row


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--problems", nargs="+", choices=ALLOWANCES, default=list(ALLOWANCES))
    parser.add_argument("--tools", nargs="+", choices=TOOLS, default=list(TOOLS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--allowance", type=float, help=f"CPU seconds; by default {ALLOWANCES}")
    parser.add_argument("--processes", type=int, default=2)
    args = parser.parse_args()
    for tool in args.tools:  # so that a missing package shows at once
        import_module(f"{__package__}.{TOOLS[tool]}")
    jobs = [
        (problem, tool, seed, args.allowance or ALLOWANCES[problem])
        for problem, tool, seed in itertools.product(args.problems, args.tools, args.seeds)
    ]
    rows = {}
    with ProcessPoolExecutor(args.processes) as pool:
        list(pool.map(truth, args.problems))
        for found in pool.map(attempt, *zip(*jobs, strict=True)):
            for key, outcome in found:
                rows.setdefault(key, []).append(outcome)
    index = pd.MultiIndex.from_tuples(rows, names=["problem", "allowance", "tool", "goal"])
    print(f"\nMedians over seeds\n{pd.DataFrame(map(medians, rows.values()), index).to_string()}")


if __name__ == "__main__":
    main()
