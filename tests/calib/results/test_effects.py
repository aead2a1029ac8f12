import math

import numpy as np
import pytest
from scipy import stats

from calib.results.scenarios.effects import Comparison, Sample
from calib.storage.records import ProjectionPlan, StoredProjection


def equal(count, groups=None):
    return Sample(np.full(count, 1 / count), np.arange(count) if groups is None else groups)


def measures(averted, doses):
    """Against a reference with 100 infections and no doses in every run."""
    count = len(averted)
    runs = {name: [f"{name}{i}" for i in range(count)] for name in ("reference", "treated")}
    cases, given = ("cases", None, ()), ("doses", None, ())
    outputs = {key: {cases: 100.0, given: 0.0} for key in runs["reference"]}
    for key, fewer in zip(runs["treated"], averted, strict=True):
        outputs[key] = {cases: 100.0 - fewer, given: doses}
    declared = {"events": {"cases": {"effort": "doses"}}}
    scenarios = {name: [] for name in runs}
    plan = ProjectionPlan(
        "x", 1, 1, True, count, None, declared, scenarios, runs["treated"], [1] * count, runs, ()
    )
    effects = Comparison(StoredProjection(plan, outputs)).effects()
    return {e.measure: e for e in effects if (e.scenario, e.label.name) == ("treated", "cases")}


def test_the_error_and_the_verdict_are_those_of_a_t_test():
    for values in np.random.default_rng(1).normal(0.5, 1, (40, 12)):
        assert equal(12).ratio(values).mc_error == pytest.approx(stats.sem(values))
        is_clear = stats.ttest_1samp(values, 0).pvalue < 0.05
        assert equal(12).verdict(values, np.ones(12)) == ("clear" if is_clear else "noise")


def test_repeating_a_burn_in_does_not_shrink_the_error():
    values = np.random.default_rng(2).normal(size=10)
    repeated = equal(50, np.repeat(np.arange(10), 5)).ratio(np.repeat(values, 5))
    assert repeated.mc_error == pytest.approx(stats.sem(values))


def test_the_error_of_a_ratio_is_its_spread_over_repeats():
    rng = np.random.default_rng(3)
    found = []
    for _ in range(400):
        bottom = rng.gamma(10, size=64)
        found.append(equal(64).ratio(0.3 * bottom + rng.normal(size=64), bottom)[:2])
    estimates, errors = np.transpose(found)
    assert errors.mean() == pytest.approx(estimates.std(), rel=0.12)


def test_one_run_is_never_a_clear_effect():
    assert measures([50], 10)["averted"].verdict == "noise"


@pytest.mark.parametrize(
    ("averted", "doses"), [([0] * 8, 10), ([5, -4] * 4, 10), ([-5, -4] * 4, 10), ([5, 4] * 4, -10)]
)
def test_there_is_no_number_needed_without_clear_effort_and_gain(averted, doses):
    assert math.isnan(measures(averted, doses)["number_needed"].numbers.estimate)


def test_a_run_that_averts_nothing_needs_infinitely_many():
    needed = measures([10] * 9 + [-10], 80)["number_needed"].numbers
    assert (needed.estimate, needed.q50, needed.high) == (pytest.approx(10), 8, math.inf)
