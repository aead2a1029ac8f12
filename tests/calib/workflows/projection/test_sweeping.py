import csv

import numpy as np
import pandas as pd
import pytest

import calib
from tests.calib.cli.commands import complaint, printed_json
from tests.calib.workflows.projection import cohort, yearly
from tests.calib.workflows.projection.fitted import HAZARDS, fitted, rows

SMALL = {"points": 12, "test_points": 6, "draws": 6, "workers": 1, "progress": False}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    (folder / "ranges.csv").write_text("name,low,high\ncoverage,0.1,0.9\ncofactor,0.5,1.5\n")
    fitted(folder)
    return folder


@pytest.fixture(scope="module")
def sweep(folder):
    return calib.sweep("first", folder / "ranges.csv", db=folder / "calib.db", **SMALL)


def test_meta_models_match_the_closed_forms(sweep):
    at = pd.DataFrame({"cofactor": [0.7, 1.3], "coverage": [0.6, 0.3]}, index=["x", "y"])
    risk = -np.expm1(-4 * HAZARDS.mean() * at.cofactor * (1 - at.coverage))
    averted = sweep.predict("infections", at)
    assert averted.name == "percent_averted" and list(averted.index) == ["x", "y"]
    assert list(averted) == pytest.approx(list(100 * (1 - risk / -np.expm1(-0.4))), abs=1.5)
    doses = sweep.coefficients().query("output == 'doses'").set_index("term").coefficient
    assert doses["(coverage - 0.5)"] == pytest.approx(4 * cohort.PEOPLE)
    assert "No clear effect of cofactor." in str(sweep)


def test_r_squared_is_of_points_that_the_fit_never_saw(sweep):
    points = sweep.points().query("output == 'infections'")
    fresh = points[points.role == "test"]
    assert len(fresh) == 6 and points.coverage.is_unique
    expected = 1 - ((fresh.estimate - fresh.predicted) ** 2).mean() / fresh.estimate.var(ddof=0)
    assert sweep.summary().r_squared[0] == pytest.approx(expected) and expected > 0.99


@pytest.mark.parametrize(
    ("output", "values", "words"),
    [
        ("infections", {"coverage": [0.5, 0.95], "cofactor": 1}, "0.95, but was swept only"),
        ("infections", {"coverage": np.nan, "cofactor": 1}, "coverage is nan"),
        ("infections", {"coverage": 0.5}, "coverage and cofactor"),
        ("infections", {"coverage": 0.5, "cofactor": 1, "hazard": 1}, "nothing else"),
        ("infections", {"coverage": "half", "cofactor": 1}, "must be a number"),
        ("infection", {"coverage": 0.5, "cofactor": 1}, 'Did you mean "infections"'),
    ],
)
def test_predict_refuses(sweep, output, values, words):
    with pytest.raises(calib.InputError, match=words):
        sweep.predict(output, values)


def test_the_command_repeats_no_run_and_exports_the_same_numbers(folder, sweep, tmp_path, capsys):
    db = folder / "calib.db"
    words = ("sweep", "first", "--ranges", folder / "ranges.csv", "--db", db, "--workers", 1)
    words += ("--points", 12, "--test-points", 6, "--draws", 6)
    printed = printed_json(capsys, *words, "-o", tmp_path / "out.csv")
    assert rows(db, "onward_runs") == 6 * (1 + 1 + 12 + 6) and rows(db, "projections") == 0
    with (tmp_path / "out.csv").open() as file:
        written = [float(row["coefficient"]) for row in csv.DictReader(file)]
    shown = [term["coefficient"] for m in printed["meta_models"] for term in m["coefficients"]]
    assert written == shown == list(sweep.coefficients().coefficient)
    assert "is the ranges table" in complaint(capsys, 2, *words, "-o", folder / "ranges.csv")
    assert "at least 8 points" in complaint(capsys, 2, *words, "--points", 7)
    assert "at least 2 draws" in complaint(capsys, 2, *words, "--draws", 1)


def test_an_end_outside_the_models_range_is_refused(folder):
    with pytest.raises(calib.InputError, match=r"row 1: coverage is 1\.0001"):
        calib.sweep("first", {"coverage": (0, 1.0001)}, db=folder / "calib.db", **SMALL)


def test_a_bad_fit_is_put_in_words_and_warned_of(tmp_path):
    db = fitted(tmp_path, "whole", module=yearly)
    sweep = calib.sweep("first", {"hazard": (0, 12), "second": (1, 2)}, db=db, years=3, **SMALL)
    verdicts = sweep.summary().set_index("output").verdict
    assert verdicts["infections[2000 to 2002, group=men]"] == "constant"
    assert (verdicts["infected"], verdicts["share_taken"]) == ("poor", "undefined")
    assert "fits badly for infected" in " ".join(sweep.warnings)
    with pytest.warns(UserWarning, match="fits badly"):
        sweep.predict("infected", {"hazard": 1, "second": 1})
    with pytest.raises(calib.InputError, match="no meta-model for share_taken"):
        sweep.predict("share_taken", {"hazard": 1, "second": 1})
