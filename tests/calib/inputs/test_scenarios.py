import pandas as pd
import pytest

from calib.errors import InputError
from calib.inputs.outcomes import read_outcomes
from calib.inputs.scenarios import read_scenarios

USUAL = {"art": 0.1, "visits": 2, "drug": "a", "on": False}


def read(tmp_path, text):
    (tmp_path / "table.csv").write_text(text, "utf-8")
    changes = read_scenarios(tmp_path / "table.csv", USUAL).changes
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
        ({"totals": "infections"}, "must be a list"),
        ({"events": {"cases": {"cause": "smoking"}}}, "without_cause"),
    ],
)
def test_bad_declarations(declared, words):
    with pytest.raises(InputError, match=words):
        read_outcomes(declared)


def test_names_that_differ_only_in_case_are_pointed_out():
    (notice,) = read_scenarios({"More": {"art": 0.2}, "more": {"art": 0.3}}, USUAL).notices
    assert '"More" and "more" are read as two scenarios' in notice
