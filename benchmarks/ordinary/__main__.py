"""How often a fit is right, and how often a wrong one is trusted.

    python -m benchmarks.ordinary tuning|unseen [--budgets 200 500 2000] [--seeds 1 2 3]

`--mean 6` gives the deterministic models noise of six times their targets' errors, and fits their
means, for which the true posteriors are the same.

`--hints good|biased|unrelated` starts each fit with a pilot's runs of another model: one that is
off by one posterior sd in every parameter, by three, or one whose parameters have changed places.

It exits with 1 if the table misses one of its limits. With either of those, the only limit is on
wrong fits that are trusted.
"""

import argparse
import itertools
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module

import pandas as pd

from benchmarks.ordinary.hints import KINDS
from benchmarks.ordinary.scoring import fit, judge

MOST_WRONG_OF_TRUSTED, LEAST_TRUSTED_OF_RIGHT, LEAST_RIGHT_AT_MOST_RUNS = 0.02, 0.85, 0.85


def one_fit(job):
    half, name, budget, seed, noise, _ = job
    start = time.process_time()
    case, posterior = fit(*job)
    verdict, mean, narrowest, widest = judge(half, case, posterior)
    codes = [each.code for each in posterior.findings if each.level == "distrust"]
    checks = {key: round(x, 2) for key, x in posterior.diagnostics.items() if isinstance(x, float)}
    print(
        f"{name:22}{budget:5} {seed} {verdict:8} mean {mean:.2f}, widths {narrowest:.2f} to "
        f"{widest:.2f} {codes} {checks} {time.process_time() - start:.0f} s",
        flush=True,
    )
    noise = "none" if case.is_deterministic and not noise else "some"
    return {"noise": noise, "budget": budget, "verdict": verdict, "trusted": posterior.trusted}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("half", choices=["tuning", "unseen"])
    parser.add_argument("--budgets", nargs="+", type=int, default=[200, 500, 2000])
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--only", nargs="+")
    variation = parser.add_mutually_exclusive_group()
    variation.add_argument("--mean", type=float, metavar="NOISE")
    variation.add_argument("--hints", choices=KINDS)
    parser.add_argument("--processes", type=int, default=2)
    args = parser.parse_args()
    cases = import_module(f"benchmarks.ordinary.{args.half}").CASES
    names = args.only or [name for name in cases if not args.mean or cases[name]().is_deterministic]
    jobs = itertools.product(
        [args.half], names, args.budgets, args.seeds, [args.mean], [args.hints]
    )
    together = len(args.budgets) * len(args.seeds) if args.hints else 1  # they share a pilot
    with ProcessPoolExecutor(args.processes) as pool:
        fits = pd.DataFrame(pool.map(one_fit, jobs, chunksize=together))

    print(pd.crosstab([fits.noise, fits.budget], [fits.verdict, fits.trusted], margins=True))
    is_right = fits.verdict == "right"
    wrong = (fits.verdict[fits.trusted] == "wrong").mean()
    trusted, right = (
        fits.trusted[is_right].mean(),
        is_right[fits.budget == max(args.budgets)].mean(),
    )
    print(
        f"Wrong, of trusted fits: {wrong:.1%}. Trusted, of right fits: {trusted:.1%}. "
        f"Right, at {max(args.budgets)}: {right:.1%}."
    )
    falls_short = trusted < LEAST_TRUSTED_OF_RIGHT or right < LEAST_RIGHT_AT_MOST_RUNS
    sys.exit(bool(wrong > MOST_WRONG_OF_TRUSTED or (falls_short and not (args.mean or args.hints))))


if __name__ == "__main__":
    main()
