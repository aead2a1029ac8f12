"""What each built-in model gives at its present revision. After raising one, renew its record:

python -m tests.simulator.results.record [MODEL ...]
"""

import importlib
import json
import math
import sys
from pathlib import Path

import numpy as np

from simulator import MODELS

# Small runs that between them reach each model's interventions and other readings.
RUNS = {
    "atlanta": [
        {"population": 2000, "years": 12},
        {"population": 2000, "years": 6, "prep_start": 0.3},
    ],
    "ept": [
        {"population": 2000, "years": 12},
        {"population": 2000, "years": 6, "ept_coverage": 0.5},
    ],
    "baltimore": [{}, {"suppression_cut": 0.2, "condom_cut": 0.1, "campaign_test_rate": 0.1}],
    "path2": [
        {"population": 4000, "years": 14, "goal_diagnosed": 0.9, "goal_suppressed": 0.8},
        {"population": 4000, "years": 4, "risky_heterosexuals": 1, "mac_mortality": 0},
    ],
    "mac": [
        {"population": 500_000},
        {"population": 200_000, "years": 3, "degree_predictor": 1, "disease2_contact": 1},
    ],
}
# Processors and libraries differ in the last digits. That moves a sum by far less than this, and
# is too little to turn any of a run's random draws, except about once in a million runs.
TOLERANCE = 1e-7


def built_in(name):
    return importlib.import_module(f"simulator.{name}").model


def path_of(name):
    return Path(__file__).with_name(f"{name}.json")


def results_of(name):
    """Each default, and each run's outputs, a series being summed."""
    model = built_in(name)
    results = {f"default of {key}": float(each.default) for key, each in model.parameters.items()}
    for number, params in enumerate(RUNS[name], start=1):
        for key, value in model(params, number).items():
            results[f"{key} in run {number}"] = float(np.nansum(value))
    return results


def changed(recorded, results):
    """A new parameter or output changes no result."""
    return [
        f"{key} was {before:.9g} and is now {results.get(key, math.nan):.9g}"
        for key, before in recorded.items()
        if not math.isclose(results.get(key, math.nan), before, rel_tol=TOLERANCE)
    ]


def renew(name):
    path, revision, results = path_of(name), built_in(name).revision, results_of(name)
    if path.exists():
        record = json.loads(path.read_text())
        if record["revision"] == revision and (changes := changed(record["results"], results)):
            sys.exit(f"Raise the revision of {name} first: {changes[0]}.")
    rounded = {key: float(f"{value:.10g}") for key, value in results.items()}
    path.write_text(json.dumps({"revision": revision, "results": rounded}, indent=0) + "\n")


if __name__ == "__main__":
    for each in sys.argv[1:] or MODELS:
        renew(each)
