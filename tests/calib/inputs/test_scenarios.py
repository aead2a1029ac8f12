import pandas as pd
import pytest

from calib.errors import InputError
from calib.inputs.adjustments import Adjustment
from calib.inputs.outcomes import read_outcomes
from calib.inputs.scenarios import read_scenarios

USUAL = {"art": 0.1, "visits": 2, "drug": "a", "on": False, "trend": 0.0, "mix": [1, 2]}


def read(tmp_path, text):
    (tmp_path / "table.csv").write_text(text, "utf-8")
    changes = read_scenarios(tmp_path / "table.csv", USUAL, {"art"}).changes
    return {name: [change[:2] for change in rows] for name, rows in changes.items()}


@pytest.mark.parametrize(
    "text",
    [
        "scenario,at,art,visits\nmore,1.5,0.25,\nmore,0,0.5,3\n",
        "Policies\n\nScenario;At (years);art;visits;Notes\nmore;;50%;3;x\nmore;1,5;0,25;;\n",
        '"",".scenario.id",".at","art","visits"\n"1","more",1,0.5,3\n"2","more",79,0.25,NA\n',
    ],
)
def test_ordinary_tables(tmp_path, text):
    expected = [(0, {"art": 0.5, "visits": 3}), (1.5, {"art": 0.25})]
    assert read(tmp_path, text) == {"reference": [], "more": expected}


@pytest.mark.parametrize(
    ("column", "cell", "expected"),
    [
        *(
            ("art", x, Adjustment(True, 1.5, 1.5, 1.5))
            for x in ("x1.5", "X 1,5", "1.5\u00d7", "*1.5")
        ),
        ("art", "x0.8 (0.7 - 0.9)", Adjustment(True, 0.8, 0.7, 0.9)),
        ("art", "80% (70\u201390)", Adjustment(False, 0.8, 0.7, 0.9)),
        ("trend", "-1 [-2 to 0,5]", Adjustment(False, -1, -2, 0.5)),
        ("trend", "-20%", -0.2),
        ("art", "+0.5", 0.5),
        ("drug", "x2", "x2"),
        ("strain", "X4", "X4"),
        ("mix", "2x", "2x"),
        ("mix", "[3, 4]", [3, 4]),
    ],
)
def test_factors_and_intervals(tmp_path, column, cell, expected):
    assert read(tmp_path, f"scenario;{column}\na;{cell}")["a"] == [(0, {column: expected})]


def test_a_factor_settles_the_decimal_mark(tmp_path):
    found = read(tmp_path, "scenario;art\na;x0,5\nb;x1,125")
    assert found["b"][0][1]["art"].median == 1.125


def test_names_that_differ_only_in_case_get_a_notice():
    table = [{"scenario": name, "at": at, "art": 1} for at, name in enumerate(["more", "More"])]
    assert "two scenarios" in read_scenarios(table, USUAL).notices[0]


def test_values_keep_their_kind():
    frame = pd.DataFrame({"scenario": ["Reference"], "visits": [3], "drug": ["none"], "on": [True]})
    (change,) = read_scenarios(frame, USUAL).changes["reference"]
    assert repr(change.values) == repr({"visits": 3, "drug": "none", "on": True})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("scenario,art\na,1\na,2", "row 3.*already has a row"),
        ("scenario,art\na,1\n,2", "row 3.*name is empty"),
        ("scenario,art\na,high", "row 2.*not a number"),
        ("scenario,art\na,0.1-0.3", "row 2.*not a number"),
        ("scenario,art\na,+50%", r"row 2.*Write x1\.5 for the first, or 0\.5 for"),
        ("scenario,unknown\na,+ 50 %", "x1.5"),
        ("scenario,art\na,-20%", r"Write x0\.8 for the first, or -0\.2 for"),
        ("scenario,art\na,+50% (40% - 60%)", "could mean"),
        ("scenario,art\na,0.8 (0.9 - 0.7)", "row 2.*interval must run"),
        ("scenario,art\na,80 (0.7 - 0.9)", "interval must run"),
        ("scenario,art\na,x(0.7 - 0.9)", "needs a value"),
        ("scenario,art\na,x-2", "cannot be negative"),
        ("scenario,on\na,2 (1 - 3)", "on is not a number"),
        ("scenario,at,art\na,-1,1", "row 2.*cannot start before"),
        ("scenario,at (weeks),art\na,26,1", "must be in years"),
        ("name,at,art\na,0,1", 'no column "scenario"'),
        ("scenario,at\na,0", "no column for a parameter"),
    ],
)
def test_bad_tables(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("declared", "words"),
    [
        ({"total": []}, 'Did you mean "totals"'),
        ({"series": "cases"}, "must be like"),
        ({"reporting": ["yearly"]}, "must be parameter values"),
        ({"totals": "infections"}, "must be a list"),
        ({"events": {"cases": {"cause": "smoking"}}}, "without_cause"),
    ],
)
def test_bad_declarations(declared, words):
    with pytest.raises(InputError, match=words):
        read_outcomes(declared)
