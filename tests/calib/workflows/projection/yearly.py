"""A model with outputs by year and group, some of them undefined, and all with closed forms.

Each group has `cases` x (1 - coverage) x its number infections a year, and gets 10 x coverage
doses. The second infection is extinct in every run with an odd seed, and where `second` is 0.
"""

import math

import numpy as np
import pandas as pd

GROUPS = {"women": 1, "men": 2}
DEFAULTS = {"hazard": 0.1, "coverage": 0.0, "cases": 100.0, "second": 1.0, "years": 3}


def advance(params, seed, state=None):
    p = DEFAULTS | params
    # The first cases are an initial condition: a saved state holds them.
    start, cases = (state["year"], state["cases"]) if state else (2000, p["cases"])
    years = range(int(start), int(start + p["years"]))
    index = pd.MultiIndex.from_product([years, GROUPS], names=["year", "group"])
    sizes = pd.Series([GROUPS[group] for _, group in index], index, dtype=float)
    outputs = {
        "infections": float(cases) * (1 - p["coverage"]) * sizes,
        "person_years": 1000 * sizes,
        "doses": 0 * sizes + 10 * p["coverage"],
        "relative_prevalence": math.nan if seed % 2 or not p["second"] else 2 + p["coverage"],
        "share_taken": 0.8 if p["coverage"] else math.nan,
        "infected": -math.expm1(-p["hazard"]),
    }
    return outputs, {"year": np.array(years.stop), "cases": np.array(cases)}


def whole(params, seed):
    return advance(params, seed)[0]


def model(params, seed):
    return whole(params, seed)


model.advance = advance
model.parameters = whole.parameters = DEFAULTS
model.projection = whole.projection = {
    "years": 3,
    "events": {"infections": {"person_years": "person_years", "effort": "doses"}},
    "show": ["relative_prevalence", "share_taken", "infections"],
}
model.revision, whole.revision = "restarts", "whole"
