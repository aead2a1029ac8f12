"""The comparison of tools is fair only if its truth, its clock and its scoring are."""

import subprocess
import sys

import numpy as np
import pytest

from benchmarks.ordinary.case import Case
from benchmarks.ordinary.likelihoods import by_simulation
from benchmarks.ordinary.rows import series
from benchmarks.time_to_posterior import problems
from benchmarks.time_to_posterior.__main__ import medians
from benchmarks.time_to_posterior.progress import Checkpoint, cpu_seconds, outcomes
from benchmarks.time_to_posterior.truths import importance_sample
from priors import Prior


def noisy_copy():
    """Run-to-run noise of 0.3 and an error of 0.4 give a posterior sd of 0.5."""
    rows = series("y", [1, 2], "normal", 0.4)
    priors = [Prior("a", "uniform", -5, 5), Prior("b", "uniform", -5, 5)]

    def model(theta, rng):
        return rng.normal(theta, 0.3)

    return Case("", priors, [], rows, model, by_simulation(model, rows, 1), observed=(1, -1))


def checkpoint(goal, is_met, seconds):
    return Checkpoint(goal, is_met, 100 * seconds, seconds, seconds, "")


def test_weighted_runs_give_a_known_posterior():
    draws, weights = importance_sample(noisy_copy(), np.random.default_rng(1))
    assert weights @ draws == pytest.approx([1, -1], abs=0.05)
    assert np.cov(draws.T, aweights=weights) == pytest.approx(np.eye(2) / 4, abs=0.04)


def test_a_residual_is_in_the_targets_sds():
    case = noisy_copy()
    fit = problems.log_likelihood(case, np.array([1.8, -1.8]))
    assert problems.rms_residual(case, fit) == pytest.approx(2)


def test_the_clock_counts_child_processes():
    start, spin = cpu_seconds(), "import time\nwhile time.process_time() < 0.2: pass"
    subprocess.run([sys.executable, "-c", spin], check=True)
    assert cpu_seconds() - start > 0.15


def test_a_goal_counts_when_first_met_and_only_within_the_allowance():
    right, untrusted = checkpoint("right", True, 1), checkpoint("trusted", False, 2)
    later = [checkpoint("right", False, 2), untrusted, checkpoint("trusted", True, 9)]
    assert outcomes([right, *later], ["right", "trusted"], allowance=5) == [right, untrusted]


def test_a_seed_that_missed_its_goal_counts_against_the_median():
    fast, slow, missed = (checkpoint("right", *each) for each in [(True, 2), (True, 8), (False, 1)])
    assert medians([fast, slow, missed])["CPU s"] == "8.0"
    assert medians([fast, missed, missed])["CPU s"] == "not met"
