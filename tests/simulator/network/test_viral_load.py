import numpy as np
import pytest

from simulator.core.arrays import as_record
from simulator.network.viral_load import VIRAL_LOAD_FIELDS, is_acute, turn, viral_load

CURVE = as_record(
    acute_rise_weeks=3.0,
    acute_fall_weeks=3.0,
    load_acute_peak=6.9,
    load_set_point=4.5,
    load_aids_peak=7.0,
    load_on_art=1.5,
    load_fall_on_art=0.25,
    load_rise_off_art=0.25,
    load_rise_in_aids=0.1,
)


def loads(case, *weeks):
    return pytest.approx([viral_load(case, CURVE, week) for week in weeks])


def test_a_life_with_hiv():
    case = np.zeros(1, VIRAL_LOAD_FIELDS)[0]
    assert loads(case, 0, 1, 3, 4, 6, 99) == [0, 2.3, 6.9, 6.1, 4.5, 4.5]
    assert is_acute(case, CURVE, 6) and not is_acute(case, CURVE, 7)
    turn(case, CURVE, 100)
    case["on_art"] = case["ever_treated"] = True
    assert loads(case, 100, 110, 111, 199) == [4.25, 1.75, 1.5, 1.5]
    turn(case, CURVE, 200)
    case["on_art"] = False
    assert loads(case, 200, 211, 300) == [1.75, 4.5, 4.5]
    turn(case, CURVE, 204)
    case["aids"] = True
    assert loads(case, 204, 211, 212, 300) == [2.75, 4.5, 4.6, 7]
    case["ever_treated"] = False
    assert loads(case, 311) == [14.5]
