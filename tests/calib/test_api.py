import doctest

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import calib
from calib import api
from tests.calib.cli.commands import printed_json

AWKWARD_MODEL = """
import random

def model(p, seed):
    assert (p["code"], p["formula"], p["flag"], p["sizes"]) == ("007", "=1", True, [1, 2])
    return {"y": p["rank"] + p["seed"] + sum(random.Random(seed).random() for _ in range(p["n"]))}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CALIB_DB", raising=False)


def test_the_docstring_examples_run():
    failed, attempted = doctest.testmod(api)
    assert attempted and not failed


@pytest.mark.slow
def test_a_closure_with_frames_gives_the_known_posterior_whatever_is_held_out():
    index = pd.MultiIndex.from_product([[2011, 2010], ["F"]], names=["year", "sex"])

    def model(params, seed):
        noise = np.random.default_rng(seed).normal(0, 0.3, 2)
        return {"y": pd.Series(params["mu"] + noise, index)}

    def fitted(held_out):
        rows = {"name": "y", "Year": [2010, 2011], "Sex": "F", "value": [1, held_out], "sd": 0.4}
        targets = pd.DataFrame(rows).assign(role=["fit", "validate"])
        options = {"name": f"held {held_out}", "simulations": 400, "workers": 2}
        return calib.calibrate(model, {"mu": stats.norm(0, 1)}, targets, **options)

    near, far = fitted(1), fitted(9)
    draws = near.draws(2000)
    # The error variance is 0.3² + 0.4² = 0.25, so the posterior is normal(0.8, sqrt(0.2)).
    assert (draws["mu"].mean(), draws["mu"].std()) == pytest.approx((0.8, 0.2**0.5), abs=0.1)
    assert draws.equals(far.draws(2000))
    assert far.trusted and len(far.warnings) > len(near.warnings)
    assert calib.load("held 1").draws(2000).equals(draws)


@pytest.mark.filterwarnings("ignore::UserWarning")  # so small a budget is not trusted
@pytest.mark.parametrize("file", ["best.csv", "best.json"])
def test_the_best_runs_can_be_made_again(tmp_path, capsys, file):
    (tmp_path / "m.py").write_text(AWKWARD_MODEL)
    (tmp_path / "p.csv").write_text("name,dist,low,high\nrank,uniform,0,1\nseed,uniform,0,1")
    (tmp_path / "t.csv").write_text("name,value,sd\ny,2,0.2")
    (tmp_path / "c.toml").write_text(
        'model = "m.py:model"\npriors = "p.csv"\ntargets = "t.csv"\nmethod = "classic"\n'
        '[fixed]\nn = 2\ncode = "007"\nformula = "=1"\nflag = true\nsizes = [1, 2]'
    )
    result = calib.run(tmp_path / "c.toml", simulations=40, workers=1)
    result.export(file, best=3)
    closest = sorted(result.simulations()["y"], key=lambda y: abs(y - 2))[:3]
    runs = printed_json(capsys, "simulate", "c.toml", "--params", file, "--workers", 1)
    assert [run["outputs"]["y"] for run in runs] == closest


def test_bad_input_is_refused_before_anything_is_stored(tmp_path):
    with pytest.raises(calib.InputError, match='Did you mean "replicates"'):
        calib.calibrate(lambda p, seed: {}, {"a": stats.norm()}, {"y": 1}, replicate=2)
    assert not list(tmp_path.iterdir())
