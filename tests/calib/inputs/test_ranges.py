import pandas as pd
import pytest

from calib.errors import InputError
from calib.inputs import scenarios
from calib.inputs.ranges import read_ranges

EXPECTED = [("coverage", 0.1, 0.9), ("days", 2, 30)]


def read(source):
    return [each[:3] for each in read_ranges(source)[0]]


@pytest.mark.parametrize(
    "text",
    [
        "name,low,high\ncoverage,0.1,0.9\ndays,2,30\n",
        "My ranges\n\nParameter;Min;Max\ncoverage;0,1;0,9\ndays;2;30\n",
        "name,high,low,unit\ncoverage,90,10,%\ndays,30,2,days\n",
        "name\tlow\thigh\ncoverage\t10%\t90%\ndays\t2\t30\n",
    ],
)
def test_files(tmp_path, text):
    (tmp_path / "ranges.csv").write_text(text)
    assert read(tmp_path / "ranges.csv") == EXPECTED


def test_python_objects():
    frame = pd.DataFrame(EXPECTED, columns=["name", "low", "high"])
    pairs = {"coverage": (0.1, 0.9), "days": [2, 30]}
    assert read(frame) == read(frame.to_dict("records")) == read(pairs) == EXPECTED


def test_a_row_of_totals_is_pointed_out():
    assert "row of totals" in read_ranges({"a": (0, 1), "Total": (0, 1)})[1][0]


def test_bundled_ranges_are_kept_apart_from_bundled_scenarios(tmp_path, monkeypatch):
    monkeypatch.setattr(scenarios, "BUNDLED", tmp_path)
    (tmp_path / "toy-sweep.csv").write_text("name,low,high\ncoverage,0.1,0.9\ndays,2,30\n")
    assert read("toy-sweep") == read("toy") == EXPECTED
    with pytest.raises(InputError, match="no such scenario table"):
        scenarios.read_scenarios("toy-sweep", {})


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ({"a": (2, 1)}, "row 1: low is 2 and high is 1"),
        ({"a": (1, 1)}, "less than high"),
        ({"a": (1, None)}, "needs both"),
        ({"a": (1, "many")}, "not a number"),
        ({"a": (0, float("inf"))}, "finite"),
        ({"a": 3}, "ranges must be"),
        ({}, "ranges must be"),
        ([{"name": "a", "low": 0}], 'no "high" column'),
        ([{"name": "a", "low": 0, "high": 1}] * 2, 'row 2: "a" already has a range'),
        ("nowhere.csv", "no such table of ranges"),
    ],
)
def test_refusals(source, words):
    with pytest.raises(InputError, match=words):
        read_ranges(source)
