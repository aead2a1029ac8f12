"""calib's own time for a whole campaign of 22 parameters and 14 targets, with an instant model.

    python benchmarks/framework_time.py [BUDGET ...]

It counts everything: imports, worker start-up, inference and storage. The model is noisier than
its targets, which is the slower case, since the posterior then comes from the emulator.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import calib

MIXING = np.random.default_rng(0).normal(0, 0.3, (14, 22)) + np.eye(14, 22)


def model(params, seed):
    outputs = np.random.default_rng(seed).normal(np.tanh(MIXING @ [*params.values()]), 0.1)
    return {f"y{j}": value for j, value in enumerate(outputs)}


def main():
    names = [f"p{i}" for i in range(22)]
    priors = pd.DataFrame({"name": names, "distribution": "uniform", "low": -1, "high": 1})
    targets = pd.DataFrame({"name": [f"y{j}" for j in range(14)], "value": 0.1, "sd": 0.03})
    for budget in map(int, sys.argv[1:] or [2000, 20_000]):
        with tempfile.TemporaryDirectory() as folder:
            db, start = Path(folder) / "calib.db", time.perf_counter()
            result = calib.calibrate(model, priors, targets, name="t", simulations=budget, db=db)
            seconds, size = time.perf_counter() - start, db.stat().st_size / budget
        print(f"{budget} simulations: {seconds:.0f} s, {size:.0f} B each, trusted {result.trusted}")


if __name__ == "__main__":
    main()
