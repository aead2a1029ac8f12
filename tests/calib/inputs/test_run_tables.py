"""Tables of runs that were made elsewhere."""

import math

import pandas as pd
import pytest

from calib.errors import InputError
from calib.inputs.run_tables import label_of, read_runs
from targets import Label

PEAK, CASES = Label("peak"), Label("cases", 2020)


def rows_of(folder, text, parameters=("beta",), labels=(PEAK, CASES), notices=None):
    (folder / "runs.csv").write_text(text, encoding="utf-8")
    return read_runs(folder / "runs.csv", parameters, labels, [] if notices is None else notices)


@pytest.mark.parametrize(
    "label",
    [
        PEAK,
        CASES,
        Label("cases", -0.25),
        Label("cases", "2020-03-01"),
        Label("cases", None, (("sex", "F"),)),
        Label("cases", 3, (("age", "[15, 20)"), ("risk", ">=2, or unknown"))),
        Label("Deaths [all causes]"),
    ],
)
def test_a_label_is_read_back_from_its_heading(label):
    assert label_of(str(label)) == label


@pytest.mark.parametrize(
    "text",
    [
        "run,seed,beta,peak,cases[2020]\n7,100000,0.25,1200.5,inf\n",
        "Run;Seed;Beta;peak;cases[2020]\n7;100.000;0,25;1.200,5;Inf\n",
        '"","run","seed","beta","peak","cases.2020."\n"1",7,1e+05,0.25,1200.5,Inf\n',
    ],
)
def test_a_row_is_read_however_it_was_saved(tmp_path, text):
    (row,) = rows_of(tmp_path, text)
    assert (row.run, row.seed, row.parameters, row.failure) == (7, 100_000, {"beta": 0.25}, None)
    assert row.outputs == {PEAK: 1200.5, CASES: math.inf}


def test_failures_gaps_and_remarks(tmp_path):
    notices = []
    text = 'beta,peak,other,host,failure\n1,NA,2,a,\n2,,,b,"out of\nmemory"\n3,4,5,c,FALSE\n'
    gap, failed, whole = rows_of(tmp_path, text, notices=notices)
    assert math.isnan(gap.outputs[PEAK])
    assert [row.failure for row in (gap, failed, whole)] == [None, "out of\nmemory", None]
    assert whole.outputs == {PEAK: 4, Label("other"): 5}
    assert '"host" is not used' in notices[0]


def test_our_columns_give_way_to_parameters_and_outputs():
    frame = pd.DataFrame({"seed__": [5], "run_": [1], "seed": [0.5], "seed_": [2.5], "run": [9.5]})
    (row,) = read_runs(frame, ["seed"], [Label("run")], [])
    assert (row.run, row.seed, row.parameters) == (1, 5, {"seed": 0.5})
    assert row.outputs == {Label("seed"): 2.5, Label("run"): 9.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("beta,peak\n1,2\n1,lots\n", 'row 3: peak is "lots"'),
        ("beta,seed,peak\n1,1.23457E+09,2\n", "row 2: seed is .* whole number"),
        ("beta,cases[2020],cases[2020.0]\n1,2,3\n", "both the output"),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        rows_of(tmp_path, text)


@pytest.mark.parametrize("seed", [2**53 + 1, 2**62 + 1])
def test_a_frame_keeps_every_digit_of_a_seed(seed):
    frame = pd.DataFrame({"seed": [seed], "beta": [0.1], "peak": [3]})
    assert read_runs(frame, ["beta"], [PEAK], [])[0].seed == seed


def test_an_index_of_which_one_level_is_a_column_too():
    frame = pd.DataFrame({"seed": [7], "beta": [0.1], "peak": [3]})
    indexed = frame.set_index("seed").set_index("beta", append=True, drop=False)
    assert read_runs(indexed, ["beta"], [PEAK], []) == read_runs(frame, ["beta"], [PEAK], [])
