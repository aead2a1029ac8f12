"""Variance shares against closed forms. Each case gives inputs, an outcome and the true shares."""

import numpy as np
import pytest

from calib.results.scenarios.effects import Sample
from calib.results.scenarios.variance import shares


def linear(rng, x, weights, groups):
    return 2 * x[:, 0] + x[:, 1] + 2 * rng.normal(size=len(x)), [4 / 9, 1 / 9, 0, 0, 4 / 9]


def only_noise(rng, x, weights, groups):
    return 1e6 * rng.normal(size=len(x)), [0, 0, 0, 0, 1]


def curved(rng, x, weights, groups):
    return x[:, 0] ** 2 + x[:, 1] + rng.normal(size=len(x)), [1 / 2, 1 / 4, 0, 0, 1 / 4]


def product(rng, x, weights, groups):
    x[:] = rng.random(x.shape)
    return x[:, 0] * x[:, 1], [3 / 7, 3 / 7, 0, 1 / 7, 0]


def idle_but_correlated(rng, x, weights, groups):
    x[:, 2] = 0.8 * x[:, 0] + 0.6 * x[:, 2]
    return x[:, 0] + rng.normal(size=len(x)), [1 / 2, 0, 0, 0, 1 / 2]


def shared_burn_ins(rng, x, weights, groups):
    groups //= 2
    x[:] = x[groups]
    noise = rng.normal(size=len(x))[groups] + rng.normal(size=len(x))
    return x[:, 0] + noise, [1 / 3, 0, 0, 0, 2 / 3]


def unevenly_weighted(rng, x, weights, groups):
    x[:, 0] *= 2  # drawn twice as wide, and weighted back
    weights *= np.exp(-3 / 8 * x[:, 0] ** 2)
    return x[:, 0] + rng.normal(size=len(x)), [1 / 2, 0, 0, 0, 1 / 2]


CASES = (
    linear,
    only_noise,
    curved,
    product,
    idle_but_correlated,
    shared_burn_ins,
    unevenly_weighted,
)


def misses_and_errors(case, rng, draws, inputs=3):
    x, weights, groups = rng.normal(size=(draws, inputs)), np.ones(draws), np.arange(draws)
    outcome, true = case(rng, x, weights, groups)
    found, kept = shares(x, outcome, Sample(weights / weights.sum(), groups)), [0, 1, 2, -2, -1]
    return found.estimates[kept] - true, np.array([found.error([i]) for i in kept])


@pytest.mark.parametrize("case", CASES)
def test_shares_are_right_within_their_errors(case):
    misses, errors = misses_and_errors(case, np.random.default_rng(1), 2000)
    assert (np.abs(misses) <= 4 * errors + 0.001).all() and errors.max() < 0.04


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "inputs"), [*((case, 3) for case in CASES), (linear, 22), (only_noise, 22)]
)
def test_at_the_default_draws_shares_are_unbiased_and_their_errors_hold(case, inputs):
    rng = np.random.default_rng(2)
    found = np.array([misses_and_errors(case, rng, 128, inputs) for _ in range(300)])
    misses, errors = found[:, 0], found[:, 1]
    assert np.abs(misses.mean(axis=0)).max() < 0.03 and abs(misses[:, 2].mean()) < 0.01
    assert (np.abs(misses) <= 2 * errors + 1e-6).mean(axis=0).min() > 0.85
