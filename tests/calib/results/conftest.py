from typing import NamedTuple

import pytest

import calib
from calib.cli import main

MODEL = """
import numpy as np
import pandas as pd

def run(params, seed):
    if params["seed"] > 1.8:
        raise ValueError("too <b>fast</b>")
    assert (params["scenario"], params["ages"], params["strict"]) == ("=base", [15, 25], True)
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([range(2010, 2016), ["F", "M"]], names=["year", "Sex"])
    trend = np.repeat(np.arange(6), 2) * 0.01 * params["seed"] + np.tile([0.02, 0], 6)
    prevalence = params["level/base"] + trend + rng.normal(0, 0.002, 12)
    return {
        "prevalence": pd.Series(prevalence, index),
        "deaths": float(rng.poisson(params["population"] * params["level/base"] / 10)),
    }
"""


class Campaign(NamedTuple):
    result: "calib.Result"
    db: str
    model: str


@pytest.fixture(scope="session")
def real(tmp_path_factory):
    """A small campaign that was really run, with awkward names and some failed runs."""
    folder = tmp_path_factory.mktemp("real é")
    (folder / "model.py").write_text(MODEL)
    model, db = f"{folder / 'model.py'}:run", str(folder / "calib.db")
    priors = [
        {"name": "level/base", "distribution": "uniform", "low": 0.05, "high": 0.3},
        {"name": "seed", "distribution": "loguniform", "low": 0.5, "high": 2},
    ]
    targets = [
        {"name": "prevalence", "time": year, "Sex": sex, "value": value, "sd": 0.01, "role": role}
        for year, sex, value, role in [
            (2014, "F", 0.21, "fit"),
            (2010, "F", 0.17, "fit"),
            (2010, "M", 0.15, "fit"),
            (2015, "M", 0.20, "validate"),
        ]
    ]
    result = calib.calibrate(
        model,
        priors,
        [*targets, {"name": "deaths", "value": 75, "kind": "poisson"}],
        name="real",
        simulations=300,
        db=db,
        workers=1,
        progress=False,
        strata=["Sex"],
        fixed={"population": 5000, "scenario": "=base", "ages": [15, 25], "strict": True},
    )
    return Campaign(result, db, model)


@pytest.fixture
def command(real, capsys):
    """Runs a command on the real campaign's database; gives its status, output and errors."""

    def run(*words):
        status = main([*map(str, words), "--db", real.db])
        return status, *capsys.readouterr()

    return run
