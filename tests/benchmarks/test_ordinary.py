"""Ordinary epidemic problems: a few quick ones, and then the whole of the unseen half."""

import subprocess
import sys

import pytest

from benchmarks.ordinary.scoring import fit, judge


@pytest.mark.parametrize(
    ("name", "budget"),
    [
        pytest.param("flu_by_age", 300, marks=pytest.mark.slow),
        ("yaws_by_age", 150),
        pytest.param("chlamydia_agents", 600, marks=pytest.mark.slow),
    ],
)
def test_a_fit_is_right_and_trusted(name, budget):
    case, posterior = fit("tuning", name, budget, seed=1)
    assert judge("tuning", case, posterior)[0] == "right"
    assert posterior.trusted


@pytest.mark.slow
def test_a_stochastic_series_is_not_far_off():
    case, posterior = fit("tuning", "campus_mumps", 400, seed=1)
    assert judge("tuning", case, posterior)[0] != "wrong"


@pytest.mark.slow
@pytest.mark.parametrize(("name", "budget"), [("lockdown", 110), ("care_home_mrsa", 130)])
def test_too_few_runs_are_blamed_and_not_the_data(name, budget):
    _, posterior = fit("tuning", name, budget, seed=1)
    reasons = [each.text for each in posterior.findings if each.level == "distrust"]
    assert reasons and all("more simulations" in text for text in reasons)


@pytest.mark.slow
def test_the_unseen_half_is_within_its_limits(pytestconfig):
    command = [sys.executable, "-m", "benchmarks.ordinary", "unseen"]
    assert subprocess.run(command, cwd=pytestconfig.rootpath).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["biased", "unrelated"])
def test_bad_hints_give_no_wrong_fit_that_is_trusted(pytestconfig, kind):
    command = [sys.executable, "-m", "benchmarks.ordinary", "unseen", "--hints", kind]
    command += ["--budgets", "200", "500", "--seeds", "1", "2"]
    assert subprocess.run(command, cwd=pytestconfig.rootpath).returncode == 0
