"""Recompute true posteriors: python -m benchmarks.ordinary.truth tuning|unseen [NAME...]

Stored data are kept. A problem with none gets the first draw from its model that took off.
"""

import importlib
import json
import sys
import time
import zlib

import numpy as np
from scipy.linalg import eigvalsh

from benchmarks.ordinary.case import read_truths, scale
from benchmarks.ordinary.sampler import effective_size, posterior


def with_data(case):
    rng = np.random.default_rng(zlib.crc32(case.name.encode()))
    while not case.observed or (case.took_off and not case.took_off(np.array(case.observed))):
        case = case.measured(case.model(np.array([case.source], dtype=float), rng)[0], rng)
    return case


def truth(case):
    """The average of two independent runs, and how far they differ."""
    means, covariances, draws = [], [], 0
    for seed in (1, 2):
        theta, weights = posterior(case, np.random.default_rng(seed))
        means.append(weights @ scale(case, theta))
        covariances.append(np.cov(scale(case, theta).T, aweights=weights))
        draws += effective_size(weights)
    covariance = np.mean(covariances, axis=0)
    rounded = np.vectorize(lambda number: float(f"{number:.6g}"))
    found = {
        "mean": np.mean(means, axis=0),
        "covariance": covariance,
        "error_sds": max(abs(means[0] - means[1]) / np.sqrt(np.diag(covariance))),
        "error_width": np.exp(max(abs(np.log(eigvalsh(*covariances)))) / 2) - 1,
        "effective_draws": round(draws),
        "observed": case.observed,
    }
    return {key: rounded(numbers).tolist() for key, numbers in found.items()}


def main(half, *names):
    package = importlib.import_module(f"benchmarks.ordinary.{half}")
    truths, unsure = read_truths(package.TRUTHS), []
    for name in names or package.CASES:
        start, found = time.process_time(), truth(with_data(package.CASES[name]()))
        print(
            f"{name}: means differ by {found['error_sds']:.3f} sd and widths by "
            f"{found['error_width']:.1%}; {found['effective_draws']:,.0f} effective draws, "
            f"{time.process_time() - start:.0f} s",
            flush=True,
        )
        if not (found["error_sds"] < 0.1 and found["error_width"] < 0.1):
            unsure.append(name)
            continue
        truths[name] = found
        lines = [f'"{key}": {json.dumps(truths[key])}' for key in package.CASES if key in truths]
        package.TRUTHS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    if unsure:
        sys.exit(f"Not stored, as the two runs disagree: {', '.join(unsure)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
