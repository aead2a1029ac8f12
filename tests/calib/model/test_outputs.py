import json
import math
from datetime import date

import numpy as np
import pandas as pd
import pytest

from calib.model.outputs import MalformedOutput, flatten, to_json

BY_SEX = pd.Series(
    [1, 2, 3], pd.MultiIndex.from_tuples([("F", 2010), ("M", 2010), ("F", 2011)])
).rename_axis(["sex", "year"])


@pytest.mark.parametrize("number", [2, 2.0, np.float32(2), np.int64(2), np.array(2.0), [2]])
def test_numbers_of_any_type(number):
    assert flatten({"y": number}) == {("y", None, ()): 2.0}


@pytest.mark.parametrize("missing", [None, math.nan, pd.NA, "NA"])
def test_what_is_missing_is_nan(missing):
    assert math.isnan(flatten({"y": missing})["y", None, ()])


@pytest.mark.parametrize(
    ("index", "time", "strata"),
    [
        (pd.Index([2010.0]), 2010, ()),
        (pd.Index([2010.5], name="Year"), 2010.5, ()),
        (pd.DatetimeIndex(["2020-03-01"], name="onset"), "2020-03-01", ()),
        (pd.DatetimeIndex(["2020-03-01 06:00"]), "2020-03-01T06:00:00", ()),
        (pd.Index([date(2020, 3, 1)]), "2020-03-01", ()),
        (pd.PeriodIndex(["2020-03"], freq="M"), "2020-03", ()),
        (pd.Index([15], name="age"), None, (("age", "15"),)),
        (pd.MultiIndex.from_tuples([("F", 3)], names=["sex", None]), 3, (("sex", "F"),)),
        (
            pd.MultiIndex.from_tuples([("F", 3, 15.0)], names=["sex", "day", "age"]),
            3,
            (("age", "15"), ("sex", "F")),
        ),
    ],
)
def test_a_series_is_labelled_by_its_index(index, time, strata):
    assert flatten({"y": pd.Series([7], index)}) == {("y", time, strata): 7.0}


def test_the_json_form_gives_the_same_labels():
    rows = [{"time": t, "strata": {"sex": s}, "value": v} for (s, t), v in BY_SEX.items()]
    assert flatten({"y": rows}) == flatten({"y": BY_SEX})
    assert to_json(flatten({"y": BY_SEX, "z": 1})) == {"y": rows, "z": 1.0}


def test_the_way_back_loses_nothing():
    by_age = pd.Series([4, 5], pd.Index(["young", "old"], name="age"))
    flat = flatten({"w": by_age, "x": pd.Series({2010: 1}), "y": BY_SEX, "z": 1})
    assert flatten(json.loads(json.dumps(to_json(flat)))) == flat


@pytest.mark.parametrize(
    "output",
    [
        [1, None, "a"],
        np.arange(3),
        "high",
        1j,
        10**400,
        pd.DataFrame({"a": [1]}),
        pd.Series(["a"]),
        pd.Series([1, 2], [2010, 2010.0]),
        pd.Series([1], [math.nan]),
        pd.Series([1], pd.DatetimeIndex([None])),
        BY_SEX.rename_axis([None, None]),
        [{"time": 1, "sex": "F", "value": 1}],
        [{"time": 1}],
    ],
    ids=lambda output: type(output).__name__,
)
def test_a_malformed_output_is_named(output):
    with pytest.raises(MalformedOutput, match='output "cases"'):
        flatten({"fine": 1, "cases": output})


@pytest.mark.parametrize("answer", [0.3, [1, None, "a"], {}, {1: 2}])
def test_outputs_must_have_names(answer):
    with pytest.raises(MalformedOutput, match="name"):
        flatten(answer)


def test_none_is_a_failed_run_and_no_reason_to_stop():
    with pytest.raises(ValueError, match="returned None") as caught:
        flatten(None)
    assert not isinstance(caught.value, MalformedOutput)


YEARLY = pd.DataFrame({"year": [2001, 2002], "cases": [30, 40], "deaths": [3.5, 4.5]})
SEXES = pd.DataFrame({"year": [2001, 2001], "sex": ["F", "M"], "cases": [30, 40]})


@pytest.mark.parametrize(
    ("frame", "index"),
    [
        (YEARLY, ["year"]),
        (YEARLY.set_index("year"), ["year"]),
        (YEARLY[1:], ["year"]),
        (SEXES, ["year", "sex"]),
        (SEXES.set_index("sex"), ["year", "sex"]),
        (SEXES.set_index("year"), ["year", "sex"]),
        (SEXES.drop(columns="year"), ["sex"]),
        (SEXES.assign(sex=[51, 52]).rename(columns={"sex": "week"}), ["year", "week"]),
        (pd.DataFrame({"onset": pd.date_range("2001-03-01", periods=2), "n": [1, 2]}), ["onset"]),
    ],
)
def test_a_data_frame_has_a_column_for_each_output(frame, index):
    indexed = frame.reset_index(drop=frame.index.name is None).set_index(index)
    assert flatten(frame) == flatten(dict(indexed))


def test_a_data_frame_of_one_row_or_shaped_like_the_targets():
    assert flatten(pd.DataFrame([{"peak": 3, "size": 9}])) == flatten({"peak": 3, "size": 9})
    assert flatten(YEARLY.melt("year", var_name="name")) == flatten(YEARLY)


def test_a_data_frame_whose_rows_cannot_be_told_apart_gets_the_cure():
    with pytest.raises(MalformedOutput, match="set_index"):
        flatten(SEXES.assign(sex=[0, 1]))
