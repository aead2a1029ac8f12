"""HIV viral load (log10 copies/mL) as a formula of time, so that it needs no weekly update.

`curve` is a record of the curve's inputs. Off the untreated curve, a man's load moves in a straight
line from `load`, its value in `load_week`, just before his last change of treatment or stage.
"""

import math

import numpy as np

from simulator.core.calendars import WEEK
from simulator.core.jit import inline_kernel, lean_kernel

VIRAL_LOAD_FIELDS = [
    ("load", np.float32),
    ("load_week", WEEK),
    ("infected", WEEK),
    ("on_art", np.bool_),
    ("ever_treated", np.bool_),
    ("aids", np.bool_),
]


@lean_kernel
def viral_load(case: np.record, curve: np.record, week: int) -> float:
    weeks = week - case.load_week
    if case.on_art:
        return max(case.load - curve.load_fall_on_art * weeks, curve.load_on_art)
    if case.aids:
        load = _in_aids(case.load, curve, weeks)
        return min(load, curve.load_aids_peak) if case.ever_treated else load
    if case.ever_treated:
        return min(case.load + curve.load_rise_off_art * weeks, curve.load_set_point)
    return _never_treated(curve, week - case.infected)


@inline_kernel
def turn(case: np.record, curve: np.record, week: int) -> None:
    """To be called just before treatment or stage changes in `week`."""
    case.load = viral_load(case, curve, week - 1)
    case.load_week = week - 1


@inline_kernel
def is_acute(case: np.record, curve: np.record, week: int) -> bool:
    return week < first_chronic_week(case, curve)


@inline_kernel
def first_chronic_week(case: np.record, curve: np.record) -> int:
    return case.infected + math.ceil(curve.acute_rise_weeks + curve.acute_fall_weeks) + 1


@inline_kernel
def _never_treated(curve: np.record, weeks: int) -> float:
    if weeks <= curve.acute_rise_weeks:
        return curve.load_acute_peak * weeks / curve.acute_rise_weeks
    fallen = min((weeks - curve.acute_rise_weeks) / curve.acute_fall_weeks, 1.0)
    return curve.load_acute_peak + (curve.load_set_point - curve.load_acute_peak) * fallen


@inline_kernel
def _in_aids(load: float, curve: np.record, weeks: int) -> float:
    """Back up to the set point as at any other time, and then slowly on."""
    rebound_weeks = max(math.ceil((curve.load_set_point - load) / curve.load_rise_off_art), 0)
    if weeks < rebound_weeks:
        return load + curve.load_rise_off_art * weeks
    return max(load, curve.load_set_point) + curve.load_rise_in_aids * (weeks - rebound_weeks)
