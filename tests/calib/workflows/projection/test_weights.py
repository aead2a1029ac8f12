import numpy as np
import pytest

from calib.workflows.projection.weights import burn_in_weights, ordinary_scales


def weights_of(residuals):
    return burn_in_weights(residuals, ordinary_scales(residuals))


@pytest.mark.parametrize("targets", [1, 14])
@pytest.mark.parametrize("noise", [0.1, 1, 10])
def test_ordinary_burn_ins_are_left_alone_however_noisy_the_model(noise, targets):
    rng = np.random.default_rng(1)
    means = [weights_of(rng.normal(0, noise, (128, targets))).mean() for _ in range(50)]
    assert min(means) > 0.97


@pytest.mark.parametrize("dead", [1, 64, 110])
def test_those_that_died_out_get_nothing_even_if_they_are_most(dead):
    residuals = np.random.default_rng(2).normal(0, 1.5, (128, 14))
    residuals[:dead, 3] = -12.8
    weights = weights_of(residuals)
    assert not weights[:dead].any() and weights[dead:].mean() > 0.97


def test_a_target_that_every_run_misses_tilts_nothing():
    residuals = np.random.default_rng(3).normal([0, 8], 1, (128, 2))
    assert weights_of(residuals).min() == 1


def test_impossible_and_failed_runs_get_nothing():
    residuals = np.array([[0.5], [np.inf], [np.nan], [-4.2]])
    assert list(burn_in_weights(residuals, np.ones(1))) == pytest.approx([1, 0, 0, np.exp(-0.82)])
