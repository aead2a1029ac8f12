"""A restartable model with closed forms: a cohort under a constant hazard.

Of S susceptible, S (1 - exp(-hazard (1 - coverage) years)) are infected on average. With the chance
`dies_out`, the infection never takes hold.
"""

import math

import numpy as np

PEOPLE = 10_000
DEFAULTS = {"hazard": 0.1, "coverage": 0.0, "cofactor": 1.0, "years": 1, "dies_out": 0.0}


def advance(params, seed, state=None):
    p, rng = DEFAULTS | params, np.random.default_rng(seed)
    if p["coverage"] == 0.99:
        raise RuntimeError("out of stock")
    if state is None:
        state = {
            "susceptible": np.array(PEOPLE),
            "spreads": np.array(rng.random() >= p["dies_out"]),
        }
    susceptible = int(state["susceptible"])
    rate = p["hazard"] * p["cofactor"] * (1 - p["coverage"]) * bool(state["spreads"])
    risk = -math.expm1(-rate * p["years"])
    infections = int(rng.binomial(susceptible, risk))
    outputs = {
        "infections": infections,
        "person_years": susceptible * (risk / rate if rate else p["years"]),
        "doses": p["coverage"] * PEOPLE * p["years"],
        "infected": 1 - (susceptible - infections) / PEOPLE,
        "risk": infections / susceptible,
    }
    return outputs, state | {"susceptible": np.array(susceptible - infections)}


def whole(params, seed):
    return advance(params, seed)[0]


def model(params, seed):
    return whole(params, seed)


model.advance = advance
model.parameters = DEFAULTS | {"coverage": {"default": 0.0, "low": 0, "high": 1}}
model.projection = {
    "years": 4,
    "events": {
        "infections": {
            "person_years": "person_years",
            "effort": "doses",
            "cause": "the cofactor",
            "without_cause": {"cofactor": 0.5},
        }
    },
}
model.revision, whole.revision = "restarts", "whole"
