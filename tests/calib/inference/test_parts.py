"""The pieces of inference, each against something that shares no code with it."""

from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import log_ndtr, ndtr

from calib.inference import schedule, tuning
from calib.inference.emulators.coordinates import Coordinates, Straightening
from calib.inference.emulators.series import find_series
from calib.inference.emulators.tempering import sample_posterior
from calib.inference.emulators.trials import stacking_weights
from calib.inference.fit import infer
from calib.inference.memory import MemoryJournal
from calib.inference.mixture import Mixture
from calib.inference.problem import Problem
from priors import JointPrior, Prior
from targets import Label
from tests.calib.inference.problems import normal_targets, uniform


def test_a_mixture_has_scipys_density_and_draws_from_it():
    covariances = np.array([[[1, 0.8], [0.8, 2]], [[0.1, 0], [0, 0.3]]])
    mixture = Mixture(np.array([0.3, 0.7]), np.array([[0.0, 1], [3, -1]]), covariances)
    draws = mixture.sample(40_000, np.random.default_rng(0))
    parts = zip(mixture.weights, mixture.means, covariances, strict=True)
    density = sum(w * stats.multivariate_normal(mean, cov).pdf(draws) for w, mean, cov in parts)
    assert np.exp(mixture.log_density(draws)) == pytest.approx(density)
    assert np.cov(draws.T)[0, 1] == pytest.approx(0.3 * 0.8 - 0.3 * 0.7 * 6, abs=0.04)


def test_series_are_found_by_time_by_stratum_and_by_a_number_in_a_name():
    north, south = (("region", "north"),), (("region", "south"),)
    labels = [
        *(Label("cases", week, region) for week in (10, 9) for region in (north, south)),
        *(Label(name) for name in ("home10", "home2", "R0", "y1", "y2")),
        *(Label("prevalence", None, region) for region in (north, south)),
    ]
    values = np.random.default_rng(0).random((50, len(labels)))
    values[:, 8] *= 1e6
    found = [columns.tolist() for columns in find_series(labels, values)]
    assert found == [[2, 0], [3, 1], [5, 4], [6], [7], [8], [9, 10]]


def test_trials_give_the_weight_to_the_true_likelihood():
    rng = np.random.default_rng(0)
    means = rng.standard_normal((500, 25))
    data = rng.normal(means[:, :1], 0.5)
    trials = [
        stats.norm.logpdf(data, means + bias, sd) for bias, sd in [(0, 0.5), (1, 0.5), (0, 9)]
    ]
    assert stacking_weights(np.array(trials))[0] > 0.85


def test_a_curved_ridge_is_straightened_and_restored():
    rng = np.random.default_rng(0)
    along, across = rng.standard_normal((2, 1000))
    points = np.column_stack([3 * along, along**2 / 2 + 0.01 * across, rng.random(1000) / 50])
    straightening = Straightening(points)
    assert straightening.of(points)[:, 1].std() < 0.1  # it was 1
    assert straightening.back(straightening.of(points)) == pytest.approx(points)


def test_each_kind_of_coordinates_knows_its_jacobian():
    priors = [Prior("a", "uniform", 0.1, 2), Prior("b", "gamma", mean=2, sd=1)]
    scores = np.random.default_rng(0).standard_normal((20, 2))
    for each in Coordinates.for_prior(JointPrior(priors)):
        points = each.of(scores)
        slopes = np.log((each.of(scores + 1e-6) - points) / 1e-6).sum(axis=1)
        assert np.ptp(slopes - each.log_stretch(scores, points)) < 1e-4
        assert each.to_scores(points) == pytest.approx(scores)


def sampled(log_likelihood, priors, draws):
    start, rng = Mixture.prior(len(priors)), np.random.default_rng(0)
    return sample_posterior(
        log_likelihood, start, JointPrior(priors), draws=draws, rounds=12, fenced=True, rng=rng
    )


def test_tempering_weighs_unequal_modes_rightly():
    def log_likelihood(scores):
        first, second = ndtr(scores[:, 0]), scores[:, 1]
        modes = 0.8 * stats.norm.pdf(first, 0.2, 0.01) + 0.2 * stats.norm.pdf(first, 0.7, 0.03)
        return np.log(modes + 1e-300) + stats.norm.logpdf(2, second, 0.5)

    priors = uniform(3)
    priors[1] = Prior("b", "normal", mean=0, sd=1)
    draws, is_settled = sampled(log_likelihood, priors, 6000)
    assert is_settled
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

    draws, _ = sampled(log_likelihood, uniform(40), 4000)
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
