"""A stochastic SIR model of influenza in a boarding school."""

import numpy as np
import pandas as pd

STEPS_PER_DAY = 10
DAYS = pd.date_range("1978-01-22", "1978-02-04")


def model(params, seed):
    rng = np.random.default_rng(seed)
    boys, infectious = int(params["boys"]), int(params["first_cases"])
    susceptible = boys - infectious
    recovery_risk = 1 - np.exp(-1 / (params["infectious_days"] * STEPS_PER_DAY))
    in_bed = []
    for _ in DAYS:
        in_bed.append(infectious)
        for _ in range(STEPS_PER_DAY):
            force = params["transmission_rate"] * infectious / boys
            infections = rng.binomial(susceptible, 1 - np.exp(-force / STEPS_PER_DAY))
            infectious += infections - rng.binomial(infectious, recovery_risk)
            susceptible -= infections
    return {
        "in_bed": pd.Series(in_bed, index=DAYS),
        "ever_ill": boys - susceptible,
        "r0": params["transmission_rate"] * params["infectious_days"],
    }


# Optional. With these, calib refuses a misspelt name, and `calib simulate` has defaults.
model.description = "Stochastic SIR: influenza in a boarding school"
model.parameters = {
    "transmission_rate": {"default": 1.7, "unit": "per day", "basis": "assumed", "low": 0},
    "infectious_days": {"default": 2.2, "unit": "days", "basis": "assumed", "low": 0.1},
    "boys": {"default": 763, "source": "BMJ 1978;1:587", "basis": "published", "low": 1},
    "first_cases": {"default": 3, "source": "in bed on 22 January", "basis": "derived", "low": 1},
}
model.outputs = {
    "in_bed": "boys who are infectious, taken to be those in bed, by date",
    "ever_ill": "boys infected by the end",
    "r0": "the basic reproduction number",
}
