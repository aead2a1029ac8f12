import json

import numpy as np
import pytest
from scipy import stats

from priors import JointPrior, Prior

SHARES = np.array([1e-6, 0.025, 0.3, 0.5, 0.9, 1 - 1e-6])
EVERY_FAMILY = [
    Prior("x", "uniform", -2, 3),
    Prior("x", "loguniform", 0.001, 0.02),
    Prior("x", "normal", mean=3, sd=2),
    Prior("x", "normal", low=0, mean=1, sd=2),
    Prior("x", "lognormal", mean=3, sd=2),
    Prior("x", "gamma", high=5, mean=3, sd=2),
    Prior("x", "beta", mean=0.2, sd=0.1, unit="per act", source="assumed"),
    Prior.from_scipy("x", stats.weibull_min(1.5, scale=4)),
]


@pytest.mark.parametrize("family", ["normal", "lognormal", "beta", "gamma"])
def test_mean_and_sd_are_on_the_parameters_own_scale(family):
    values = Prior("x", family, mean=0.3, sd=0.1).quantile((np.arange(20_000) + 0.5) / 20_000)
    assert (values.mean(), values.std()) == pytest.approx((0.3, 0.1), rel=1e-3)


def test_ranges_have_their_closed_forms():
    assert Prior("x", "uniform", 2, 6).quantile(SHARES) == pytest.approx(2 + 4 * SHARES)
    assert Prior("x", "loguniform", 1, 100).quantile(SHARES) == pytest.approx(100**SHARES)


@pytest.mark.parametrize(("low", "high"), [(-1, 2), (6, 7), (-7, -6)])
def test_a_cut_normal_is_scipys_even_far_in_a_tail(low, high):
    prior, twin = Prior("x", "normal", low, high, 0, 1), stats.truncnorm(low, high)
    assert prior.quantile(SHARES) == pytest.approx(twin.ppf(SHARES), rel=1e-9)
    assert prior.cdf(twin.ppf(SHARES)) == pytest.approx(SHARES, rel=1e-6)
    assert prior.cdf([low - 1, high + 1]).tolist() == [0, 1]


def test_scores_are_accurate_far_in_both_tails():
    prior, scores = Prior("x", "normal", mean=3, sd=2), np.array([-30.0, -9, 0, 9, 30])
    assert prior.from_score(scores) == pytest.approx(3 + 2 * scores)
    assert prior.to_score(3 + 2 * scores) == pytest.approx(scores)


@pytest.mark.parametrize("prior", EVERY_FAMILY)
def test_scores_go_there_and_back_and_stay_finite(prior):
    scores = np.linspace(-5, 5, 12).reshape(3, 4)
    assert prior.to_score(prior.from_score(scores)) == pytest.approx(scores, abs=1e-6)
    assert prior.from_score(0) == pytest.approx(prior.quantile(0.5))
    assert np.isfinite(prior.to_score(prior.support)).all()
    extremes = prior.from_score([-50, 50])
    assert np.isfinite(extremes).all()
    assert prior.support[0] <= extremes[0] < extremes[1] <= prior.support[1]


@pytest.mark.parametrize("prior", EVERY_FAMILY)
def test_a_prior_survives_json(prior):
    assert Prior.from_dict(json.loads(json.dumps(prior.to_dict()))) == prior


@pytest.mark.parametrize(
    "frozen", [stats.uniform(1, 2), stats.norm(scale=3), stats.beta(2, b=5), stats.gamma(2, 1, 3)]
)
def test_scipy_distributions_keep_their_meaning(frozen):
    assert Prior.from_scipy("x", frozen).quantile(SHARES) == pytest.approx(frozen.ppf(SHARES))


class Impostor(stats.rv_continuous):
    pass


@pytest.mark.parametrize(
    "thing",
    [
        stats.poisson(3, loc=0.5),
        stats.dirichlet([1, 2]),
        stats.norm,
        3.0,
        stats.norm([1, 2]),
        stats.beta(-1, 1),
        Impostor(name="t")(),
    ],
)
def test_only_scipys_own_distributions_are_taken(thing):
    with pytest.raises(ValueError, match=r"continuous|single number|cannot take"):
        Prior.from_scipy("x", thing)


@pytest.mark.parametrize("name", ["describe", "test", "dirichlet", "__class__", "norm.fit"])
def test_a_stored_name_reaches_nothing_else_in_scipy(name):
    with pytest.raises(ValueError, match="not one of scipy's"):
        Prior.from_dict({"name": "x", "distribution": f"scipy.stats.{name}"})


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"distribution": "uniform", "low": 2, "high": 1}, "must be below high"),
        ({"distribution": "uniform", "low": 2}, "needs both"),
        ({"distribution": "uniform", "low": 0, "high": 1, "sd": 1}, "takes no mean or sd"),
        ({"distribution": "uniform", "low": 0, "high": np.inf}, "finite"),
        ({"distribution": "loguniform", "low": 0, "high": 1}, "above 0"),
        ({"distribution": "normal", "mean": 0, "sd": -1}, "above 0"),
        ({"distribution": "lognormal", "mean": -2, "sd": 1}, "own scale"),
        ({"distribution": "beta", "mean": 0.5, "sd": 0.6}, "below 0.5"),
        ({"distribution": "beta", "mean": 0.5, "sd": 0.1, "low": 20, "high": 80}, "cut away"),
        ({"distribution": "cauchy"}, "not one of"),
    ],
)
def test_impossible_priors_are_refused(fields, cause):
    with pytest.raises(ValueError, match=cause):
        Prior("x", **fields)


def test_the_joint_prior_has_scipys_density_and_draws_from_it():
    joint = JointPrior([Prior("a", "normal", low=0, mean=1, sd=2), Prior("b", "loguniform", 1, 9)])
    exact = stats.truncnorm(-0.5, np.inf, 1, 2), stats.loguniform(1, 9)
    draws = joint.sample(2000, np.random.default_rng(0))
    pairs = list(zip(exact, draws.T, strict=True))
    assert joint.log_density(draws) == pytest.approx(sum(each.logpdf(x) for each, x in pairs))
    assert min(stats.kstest(x, each.cdf).pvalue for each, x in pairs) > 0.001
    assert joint.log_density(np.array([[-1.0, 2]])) == -np.inf
    assert joint.from_scores(joint.to_scores(draws)) == pytest.approx(draws)
