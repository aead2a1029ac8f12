"""A model with closed forms: each year has size x hazard x (1 - efficacy) cases, plus noise.

`idle` does nothing. The noise depends on the number of cases, so two scenarios do not share it.
"""

import numpy as np
import pandas as pd

START = 2000
DEFAULTS = {"hazard": 0.1, "size": 1000.0, "idle": 0.0, "efficacy": 0.0, "noise": 0.0}
DEFAULTS |= {"years": 5, "yearly": 0}


def advance(params, seed, state=None):
    p, first = DEFAULTS | params, int(state["year"]) if state else START
    years = pd.RangeIndex(first, first + int(p["years"]), name="year")
    mean = p["size"] * p["hazard"] * (1 - p["efficacy"])
    rng = np.random.default_rng([seed, round(1e6 * mean)])
    cases = mean + p["noise"] * rng.normal(size=len(years))
    outputs = {"cases": cases.sum(), "rate": mean, "doses": 7 * p["efficacy"], "size": 1}
    if p["yearly"]:
        outputs |= {"yearly_cases": pd.Series(cases, years), "yearly_rate": pd.Series(mean, years)}
    return outputs, {"year": np.array(years.stop)}


def whole(params, seed):
    return advance(params, seed)[0]


def model(params, seed):
    return whole(params, seed)


model.advance = advance
model.parameters = DEFAULTS | {"efficacy": {"default": 0.0, "low": 0, "high": 1}}
model.projection = {
    "years": 4,
    "totals": ["doses", "yearly_cases"],
    "events": {"cases": {"cause": "neglect", "without_cause": {"efficacy": 0.5}}},
    "reporting": {"yearly": 1},
    "series": ["yearly_rate"],
}
model.revision = "1"
