"""calib's own time and memory for a whole campaign, with an instant model.

    python benchmarks/framework_time.py [--parameters 22] [--series 14] [--times 1] [BUDGET ...]

It counts everything: imports, worker start-up, inference and storage. The model is noisier than
its targets, which is the slower case, since the emulators then compete.
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import calib


def model(params, seed):
    """Each series drifts from one mixture of the parameters to another, with lasting noise."""
    series, times = int(params["series"]), int(params["times"])
    theta = np.array([value for name, value in params.items() if name.startswith("p")])
    shape = series, len(theta)
    mixing = np.random.default_rng(0).normal(0, 0.3, (2, *shape)) + np.eye(*shape)
    first, last = mixing @ theta
    noise = np.random.default_rng(seed).normal(0, params["noise"], (times, series))
    for step in range(1, times):
        noise[step] = 0.6 * noise[step - 1] + 0.8 * noise[step]
    outputs = np.tanh(np.linspace(first, last, times)) + noise
    return {f"y{j}": dict(enumerate(column)) for j, column in enumerate(outputs.T.tolist())}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("budgets", nargs="*", type=int, default=[2000, 20_000])
    for name, default in {"parameters": 22, "series": 14, "times": 1, "noise": 0.1}.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    args = parser.parse_args()
    names = [f"p{i}" for i in range(args.parameters)]
    priors = pd.DataFrame({"name": names, "distribution": "uniform", "low": -1, "high": 1})
    fixed, rng = (
        {"series": args.series, "times": args.times, "noise": args.noise},
        np.random.default_rng(1),
    )
    truth = model(dict.fromkeys(names, 0.05) | fixed, 1)
    rows = [(name, t, rng.normal(x, 0.03), 0.03) for name in truth for t, x in truth[name].items()]
    targets = pd.DataFrame(rows, columns=["name", "time", "value", "sd"])
    for budget in args.budgets:
        with tempfile.TemporaryDirectory() as folder:
            db, wall, cpu = Path(folder) / "calib.db", time.perf_counter(), time.process_time()
            result = calib.calibrate(
                model, priors, targets, name="t", simulations=budget, fixed=fixed, db=db
            )
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # on Linux
        print(
            f"{len(names)} parameters, {len(targets)} targets, {budget} simulations: {wall:.0f} s, "
            f"{cpu:.0f} CPU s, {peak:.0f} MB, trusted {result.trusted} {result.warning_codes}"
        )


if __name__ == "__main__":
    main()
