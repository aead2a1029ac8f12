import dataclasses
import json
import math

import numpy as np
import pytest
from scipy import stats

from calib import compare, weighted, wording
from calib.errors import CalibError, InputError
from calib.inference.records import Finding
from calib.results.posterior.agreement import agreement
from calib.results.posterior.result import Result
from calib.results.posterior.summary import summary_json
from priors import Prior
from targets import Target
from tests.calib.results import made_up


def test_the_summary_uses_the_weights():
    row = made_up.result().summary().loc["a"]
    mean = 0.9 * 0.8025 + 0.1 * 0.5
    assert row["mean"] == pytest.approx(mean)
    assert row["sd"] == pytest.approx(math.sqrt(0.9 * 0.8025**2 + 0.1 / 3 - mean**2), rel=1e-4)
    assert (row.q50, row.q95) == (0.8025, 0.8025)
    assert row.q05 == pytest.approx(0.5, abs=0.005)
    assert row.sd_ratio == pytest.approx(row["sd"] * math.sqrt(12), rel=1e-4)


def test_prior_moments_agree_with_scipy():
    priors = (Prior("a", "normal", low=0, mean=1, sd=2), Prior("b", "lognormal", mean=3, sd=6))
    table = made_up.result(priors).summary()
    cut = stats.truncnorm(-0.5, np.inf, 1, 2)
    assert list(table.prior_mean) == pytest.approx([cut.mean(), 3], rel=1e-3)
    assert list(table.prior_sd) == pytest.approx([cut.std(), 6], rel=1e-3)


def test_draws_are_equally_weighted_repeatable_and_warn_of_repeats():
    result = made_up.result()
    with pytest.warns(UserWarning, match=r"repeat only 10\d distinct"):
        draws, again, other = result.draws(1000), result.draws(1000), result.draws(1000, seed=2)
    assert list(draws.columns) == ["a", "b"]
    assert (draws.a == 0.8025).mean() == pytest.approx(0.9, abs=0.002)
    assert draws.equals(again) and not draws.equals(other)


def test_resampling_is_unbiased_even_for_one_draw():
    weights, rng = np.array([0.7, 0, 0.05, 0.25]), np.random.default_rng(0)
    picks = [weighted.resample(weights, 1, rng)[0] for _ in range(3000)]
    assert np.bincount(picks) / 3000 == pytest.approx(weights, abs=0.025)
    assert 1 not in picks


def test_weighted_correlations_agree_with_repeated_rows():
    values, repeats = np.random.default_rng(0).normal(size=(6, 3)), np.array([50, 1, 1, 7, 0, 2])
    expected = np.corrcoef(np.repeat(values, repeats, axis=0).T)
    assert weighted.correlations(values, repeats / repeats.sum()) == pytest.approx(expected)


@pytest.mark.parametrize("count", [0, -1, 2.5, True, "10"])
def test_a_bad_number_of_draws_is_refused(count):
    with pytest.raises(InputError, match="whole number"):
        made_up.result().draws(count)


def test_targets_are_compared_with_replicate_means_of_whole_check_sets():
    stored = made_up.campaign(replicates=3, failures={601: "boom"})
    means = stored.runs.outputs().values[603:, 0].reshape(-1, 3).mean(axis=1)
    row = Result(stored).targets().iloc[0]
    assert (row["mean"], row["sd"]) == pytest.approx((means.mean(), means.std(ddof=1)))
    assert (row.runs, row.value, row.error_sd) == (39, 0.8, 0.05)


def test_a_missed_held_out_target_is_a_caution_that_leaves_the_fit_trusted():
    healthy = made_up.campaign()
    assert Result(healthy).warnings == []
    far = (made_up.TARGETS[0], Target("y", value=2.0, sd=0.2, role="validate"))
    result = Result(dataclasses.replace(healthy, targets=far))
    assert result.trusted and result.warning_codes == ["held_out_missed"]
    assert "y (0.80" in result.warnings[0] and "held out, missed" in str(result)


@pytest.mark.parametrize(
    ("target", "output", "gap"),
    [
        (Target("x", value=10, sd=2), 4, -3),
        (Target("x", value=10, low=8.04, high=29.6), 30, 2),
        (Target("x", value=10, low=8.04, high=29.6), 6, -4),
        (Target("x", value=1, sd=1, kind="lognormal"), math.e**2, 2),
        (Target("x", low=0, high=1, kind="bounds"), 0.99, 0),
        (Target("x", low=0, high=1, kind="bounds"), 1.25, math.inf),
        (Target("x", value=0.1), 0.1, 0),
    ],
)
def test_the_gap_respects_each_kind_of_error(target, output, gap):
    assert agreement(target, np.full(3, float(output)), 0).gap == pytest.approx(gap)


def test_failures_are_counted_with_their_commonest_messages():
    failures = {
        n: f"Traceback (most recent call last):\n  ...\nValueError: a={n}.5" for n in (3, 4)
    }
    result = made_up.result(failures={1: "ran out of time"} | failures)
    summary = summary_json(result._analysis)
    assert summary["failed"] == 3 and summary["warnings"] == []
    assert summary["failures"][0] == {"message": "ValueError: a=3.5", "runs": 2, "first_run": 3}
    assert "3 of 240 runs failed" in result.notes[0]
    assert result.simulations().failure.notna().sum() == 3


def test_a_programs_failure_keeps_its_last_words():
    message = "The program exited with status 1.\nLoading\nError in f(): no data\nExecution halted"
    assert "status 1. Error in f(): no data" in made_up.result(failures={1: message}).notes[0]


def test_findings_are_sorted_into_warnings_and_notes():
    findings = [
        Finding(level, f"Some {level}.", level) for level in ("note", "caution", "distrust")
    ]
    result = Result(made_up.with_posterior(made_up.campaign(), findings=tuple(findings)))
    assert not result.trusted and "cannot be trusted" in repr(result)
    assert (result.warning_codes, result.notes) == (["distrust", "caution"], ["Some note."])
    with pytest.warns(UserWarning, match="cannot be trusted. Some distrust"):
        result.draws(1)


def test_an_emulator_has_coverage_in_place_of_an_effective_size():
    result = Result(made_up.from_emulator(made_up.campaign()))
    summary = json.loads(json.dumps(summary_json(result._analysis), allow_nan=False))
    assert (summary["ess"], summary["emulator_coverage"]) == (None, 0.88)
    assert "88%" in str(result) and "effective" not in str(result)


def test_a_tolerance_is_stated_beside_its_own_target_and_only_if_there_is_one():
    stored = made_up.campaign(targets=made_up.TARGETS[::-1])
    assert "tolerance" not in str(Result(stored))
    result = Result(made_up.with_posterior(stored, tolerance=np.array([0.0123])))
    assert "0.0123 for x" in str(result)
    assert [row["tolerance"] for row in summary_json(result._analysis)["targets"]] == [None, 0.0123]


def test_an_unfinished_campaign_shows_its_closest_runs_despite_gaps():
    stored = made_up.campaign(failures={2: "boom"})
    result = Result(made_up.unfinished(stored, [*range(30), *range(100, 200)]))
    assert not result.trusted and "Provisional" in str(result)
    assert result.summary().loc["a", "mean"] == pytest.approx(0.8, abs=0.02)
    assert result.targets()["mean"][0] == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize("rows", [[], [0]])
def test_a_campaign_with_no_successful_run_has_a_summary_but_no_draws(rows):
    result = Result(made_up.unfinished(made_up.campaign(failures={0: "boom"}), rows))
    summary = summary_json(result._analysis)
    assert not summary["trusted"] and summary["parameters"][0]["mean"] is None
    assert "no successful run" in str(result) and len(result.simulations()) == len(rows)
    with pytest.raises(CalibError, match="no run"):
        result.draws()


def test_users_names_keep_their_columns():
    priors = (Prior("seed", "uniform", 0, 1), Prior("x", "uniform", 5, 6))
    targets = (Target("x", strata=(("mean", "high"),), value=1), Target("x", value=0.8, sd=0.1))
    result = made_up.result(priors, targets)
    runs = result.simulations()
    assert runs.columns.is_unique and runs.seed.max() < 1 < runs.seed_.max()
    assert runs.x.min() > 5 > runs.x_.max()
    assert result.targets()["mean_"][0] == "high"


def test_control_characters_do_not_reach_the_terminal():
    text = str(made_up.result((Prior("a\x1b[2J", "uniform", 0, 1),), description="bell\x07"))
    assert "a\\x1b[2J" in text and "\x1b" not in text and "\x07" not in text


def test_campaigns_are_compared_by_name():
    other = made_up.result((Prior("c", "uniform", 0, 100), made_up.PRIORS[0]), name="other")
    lines = str(compare(made_up.result(), other)).splitlines()
    rows = {line.split()[0]: line.split()[1:] for line in lines if line}
    assert rows["parameter"] == ["made-up", "other"]
    assert rows["a"][0] == "0.772" and rows["b"][-1] == "-" and rows["c"][:2] == ["-", "77.2"]


@pytest.mark.parametrize(
    ("value", "spread", "text"),
    [
        (0.012345, None, "0.0123"),
        (2010.37, 0.2, "2010.4"),
        (1.5e-9, 1, "1.50e-09"),
        (-0.0, 1, "0"),
    ],
)
def test_numbers_keep_the_digits_that_matter(value, spread, text):
    assert wording.number(value, spread) == text
