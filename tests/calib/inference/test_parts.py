"""The pieces of inference, each against something that shares no code with it."""

import subprocess
import sys
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import log_ndtr, ndtr

from calib.inference import schedule, tuning
from calib.inference.emulators import network
from calib.inference.emulators.tempering import sample_posterior
from calib.inference.fit import infer
from calib.inference.memory import MemoryJournal
from calib.inference.mixture import Mixture
from calib.inference.problem import Problem
from tests.calib.inference.problems import normal_targets, uniform


def test_a_mixture_has_scipys_density_and_draws_from_it():
    covariances = np.array([[[1, 0.8], [0.8, 2]], [[0.1, 0], [0, 0.3]]])
    mixture = Mixture(np.array([0.3, 0.7]), np.array([[0.0, 1], [3, -1]]), covariances)
    draws = mixture.sample(40_000, np.random.default_rng(0))
    parts = zip(mixture.weights, mixture.means, covariances, strict=True)
    density = sum(w * stats.multivariate_normal(mean, cov).pdf(draws) for w, mean, cov in parts)
    assert np.exp(mixture.log_density(draws)) == pytest.approx(density)
    assert np.cov(draws.T)[0, 1] == pytest.approx(0.3 * 0.8 - 0.3 * 0.7 * 6, abs=0.04)


def test_the_network_loads_where_no_folder_can_hold_compiled_code():
    code = (
        "from numba.core.caching import CacheImpl; CacheImpl._locator_classes = []; "
        "from calib.inference.emulators.network import _layers; print(_layers.stats.cache_path)"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"None"


def test_the_network_learns_a_mean_and_a_noise_from_a_few_of_many_inputs():
    rng = np.random.default_rng(0)
    inputs = rng.standard_normal((3000, 20), np.float32)
    mean, sd = (
        np.tanh(inputs[:, 0]) + 0.3 * inputs[:, 1] * inputs[:, 2],
        np.exp(inputs[:, 3] / 3) / 4,
    )
    outputs, none = rng.normal(mean, sd).astype(np.float32), np.zeros(2000, np.float32)
    examples = network.Examples(inputs[:2000], none[:20], none[:20], outputs[:2000], none, 0.0)
    weights, means, sds = network.predict(network.train(examples, 4000, rng), inputs[2000:])
    found = (weights * stats.norm.pdf(outputs[2000:, None], means, sds)).sum(axis=1)
    best = stats.norm.logpdf(outputs, mean, sd)[2000:]
    assert (best - np.log(found)).mean() < 0.06  # a constant noise alone would lose 0.11


def test_tempering_weighs_unequal_modes_rightly():
    def log_likelihood(scores):
        first, second = ndtr(scores[:, 0]), scores[:, 1]
        modes = 0.8 * stats.norm.pdf(first, 0.2, 0.01) + 0.2 * stats.norm.pdf(first, 0.7, 0.03)
        return np.log(modes + 1e-300) + stats.norm.logpdf(2, second, 0.5)

    flat, rng = np.array([True, False, True]), np.random.default_rng(0)
    draws = sample_posterior(
        log_likelihood, Mixture.prior(3), flat, draws=6000, final=True, rng=rng
    )
    assert (draws[:, 0] < 0).mean() == pytest.approx(0.8, abs=0.03)
    assert draws[:, 1:].mean(axis=0) == pytest.approx([1.6, 0], abs=0.05)
    assert draws[:, 1:].std(axis=0) == pytest.approx([0.2**0.5, 1], rel=0.04)


@pytest.mark.slow
def test_tempering_leaves_the_prior_to_parameters_without_effect_among_many():
    """Twenty parameters are held by ten narrow bounds, and twenty more play no part."""
    rng = np.random.default_rng(0)
    slopes = rng.standard_normal((20, 10))

    def log_likelihood(scores):
        residuals = (ndtr(scores[:, :20]) - 0.6) @ slopes / 0.2
        return log_ndtr((1 - np.abs(residuals)) / 0.2).sum(axis=1)

    flat = np.ones(40, bool)
    draws = sample_posterior(
        log_likelihood, Mixture.prior(40), flat, draws=1500, final=True, rng=rng
    )
    sds_by_direction = np.sqrt(np.linalg.eigvalsh(np.cov(draws[:, 20:].T)))
    assert sds_by_direction == pytest.approx(1, abs=0.25)
    assert draws[:, 20:].mean(axis=0) == pytest.approx(0, abs=0.15)


@settings(derandomize=True, database=None)
@given(st.integers(tuning.MINIMUM_SETS, 10**6), st.integers(20, 10**6))
def test_batches_spend_the_budget_exactly(sets, batch_sets):
    spare = sets - schedule.check_sets(sets)
    while spare:
        size = schedule.next_batch_sets(batch_sets, spare)
        assert 0 < size <= min(spare, 1.5 * batch_sets)
        spare -= size


def campaign(journal, sets, method):
    targets = normal_targets([0.3], 0.02)
    return infer(
        Problem.of(uniform(2), targets), journal, method=method, sets=sets, batch_sets=40, seed=3
    )


def noisy(theta):
    return theta[:, :1] + 0.05 * np.sin(1e6 * theta[:, 1:])


@pytest.mark.parametrize("method", ["guided", "classic"])
def test_going_on_from_stored_batches_equals_a_straight_run(method):
    straight = MemoryJournal(noisy)
    expected = campaign(straight, 150, method)
    for stored in (2, 4):
        resumed = MemoryJournal(noisy)
        for batch in straight.batches()[:stored]:
            resumed.start(batch)
        assert np.array_equal(campaign(resumed, 150, method).draws, expected.draws)
        assert np.array_equal(resumed.outputs(150), straight.outputs(150))
        np.testing.assert_equal(*(list(map(astuple, j.generations())) for j in (resumed, straight)))


def test_a_larger_budget_goes_on_and_is_checked_afresh():
    journal = MemoryJournal(noisy)
    campaign(journal, 110, "guided")
    posterior = campaign(journal, 180, "guided")
    purposes = [batch.purpose for batch in journal.batches()]
    assert purposes == ["prior", "search", "check", "search", "check"]
    assert posterior.check_sets.tolist() == list(range(150, 180))
