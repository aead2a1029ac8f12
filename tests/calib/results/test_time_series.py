import pytest

from calib.results.figures import panel, time_series
from calib.results.scenarios.effects import Comparison
from calib.results.scenarios.time_series import over_time
from calib.storage.records import Mark, ProjectionPlan, StoredProjection
from targets import Label


def series(past, future, weights=(1,)):
    """Each is {time: value}. Draw i has the values times i + 1."""
    draws = range(len(weights))
    outputs = {
        f"{part}{i}": {Label("cases", time): value * (i + 1) for time, value in values.items()}
        for part, values in (("past", past), ("future", future))
        for i in draws
    }
    keys, marks = [f"future{i}" for i in draws], [Mark("cases", [*past][-1], 1, 0, 2, False)]
    settings = ("x", 1, 2, True, len(keys), None, {}, {"reference": []}, keys, list(weights))
    plan = ProjectionPlan(
        *settings, {"reference": keys}, (), past=[[f"past{i}"] for i in draws], marks=marks
    )
    comparison = Comparison(StoredProjection(plan, outputs))
    (found,) = over_time(comparison)
    (plot,) = time_series.series_panels([found], comparison.view)
    panel.alone(plot).draw_without_rendering()
    return found


def test_the_bands_are_weighted_and_dates_are_drawn():
    found = series({"2020-01-01": 10.0}, {"2020-02-01": 20.0}, weights=(0.99, 0.01))
    assert found.past.mean == pytest.approx([10.1]) and found.futures["reference"].high == [20]


@pytest.mark.parametrize("past", [{1: 5.0, 2: 6.0}, {1: 5.0}])
def test_a_clock_that_starts_again_gets_no_past_or_targets(past):
    found = series(past, {1: 7.0, 2: 8.0})
    assert not found.past.times and not found.marks


def test_a_model_that_repeats_its_history_keeps_its_targets():
    found = series({1: 5.0, 2: 6.0}, {1: 5.0, 2: 6.0, 3: 7.0})
    assert found.futures["reference"].times == [1, 2, 3] and found.marks
