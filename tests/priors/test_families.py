"""Densities and draws, against scipy's and against closed forms."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

from priors import JointPrior, Prior, Relations

SHARES = np.array([0.001, 0.025, 0.31, 0.52, 0.975])
ALPHAS = {"s": 2, "t": 0.4, "u": 3}
DIRICHLET = [
    Prior(name, "dirichlet", arguments={"group": "g", "alpha": alpha, "total": 5.4})
    for name, alpha in ALPHAS.items()
]


def by_interval(family, twin):
    ends = dict(zip(("ci_low", "ci_high"), twin.interval(0.95), strict=True))
    return Prior("x", family, arguments=ends), twin


TWINS = [
    by_interval("normal", stats.norm(-3, 2)),
    by_interval("lognormal", stats.lognorm(1.2, scale=0.003)),
    by_interval("gamma", stats.gamma(0.6, scale=40)),
    by_interval("gamma", stats.gamma(5000)),
    by_interval("beta", stats.beta(0.7, 0.9)),
    by_interval("beta", stats.beta(12, 40_000)),
    (Prior("x", "triangular", 1, 5, arguments={"mode": 2}), stats.triang(0.25, 1, 4)),
    (Prior("x", "triangular", 1, 5, arguments={"mode": 5}), stats.triang(1, 1, 4)),
    (Prior("x", "pert", 1, 6, arguments={"mode": 2}), stats.beta(1.8, 4.2, 1, 5)),
    (Prior("x", "integer", -2, 9), stats.randint(-2, 10)),
    (Prior.from_scipy("x", stats.poisson(4)), stats.poisson(4)),
    (
        Prior("x", "categorical", arguments={"values": [7, 1, 3], "weights": [5, 2, 3]}),
        stats.rv_discrete(values=([1, 3, 7], [0.2, 0.3, 0.5])),
    ),
    (DIRICHLET[1], stats.beta(0.4, 5)),
]


@pytest.mark.parametrize(("prior", "twin"), TWINS)
def test_quantiles_and_densities_are_scipys(prior, twin):
    values = twin.ppf(SHARES)
    density = twin.logpmf if hasattr(twin, "logpmf") else twin.logpdf
    assert prior.quantile(SHARES) == pytest.approx(values, rel=1e-8)
    assert prior.cdf(values) == pytest.approx(twin.cdf(values), rel=1e-8)
    assert prior.log_density(values) == pytest.approx(density(values), abs=1e-8)
    assert prior.from_score(prior.to_score(values)) == pytest.approx(values, rel=1e-6)
    assert Prior.from_dict(json.loads(json.dumps(prior.to_dict()))) == prior


def test_shares_are_a_dirichlet_and_their_scores_are_normal():
    joint, twin = JointPrior(DIRICHLET), stats.dirichlet(list(ALPHAS.values()))
    theirs = twin.rvs(4000, random_state=0)
    assert joint.log_density(theirs) == pytest.approx(twin.logpdf(theirs.T))
    assert joint.log_density(np.array([[0.5, 0.3, 0.3]])) == -np.inf
    scores = joint.to_scores(theirs)
    assert joint.from_scores(scores) == pytest.approx(theirs, rel=1e-6)
    assert np.cov(scores.T) == pytest.approx(np.eye(3), abs=0.08)
    ours = joint.sample(20_000, np.random.default_rng(0))
    assert ours.mean(axis=0) == pytest.approx(twin.mean(), abs=0.005)
    assert ours.var(axis=0) == pytest.approx(twin.var(), rel=0.08)


@pytest.mark.parametrize("alphas", [(1000, 1e9), (1e9, 1000), (1e9, 400, 600)])
def test_a_share_of_exactly_1000_among_very_many(alphas):
    arguments = [{"group": "g", "alpha": alpha, "total": sum(alphas)} for alpha in alphas]
    joint = JointPrior(Prior(f"s{i}", "dirichlet", arguments=a) for i, a in enumerate(arguments))
    draws, twin = joint.sample(4000, np.random.default_rng(0)), stats.dirichlet(alphas)
    assert draws.std(axis=0) == pytest.approx(twin.var() ** 0.5, rel=0.05)
    for prior in joint:
        assert prior.cdf(prior.quantile(SHARES)) == pytest.approx(SHARES, rel=1e-3)


def test_discrete_values_get_normal_scores_that_lead_back_to_them():
    joint = JointPrior([Prior("n", "integer", 0, 2)])
    values = np.random.default_rng(0).integers(0, 3, (5000, 1)).astype(float)
    scores = joint.to_scores(values)
    assert stats.kstest(scores[:, 0], "norm").statistic < 0.03
    assert (joint.from_scores(scores) == values).all()
    assert joint.log_density(np.array([[0.5], [3.0]])).tolist() == [-np.inf] * 2


def test_ordered_uniforms_are_order_statistics():
    relations = Relations(["a < b", "gap > 0"], {"gap": "c - b"})
    joint = JointPrior([Prior(name, "uniform", 0, 1) for name in "abc"], relations)
    joint = pickle.loads(pickle.dumps(joint))
    densities = joint.log_density(np.array([[0.1, 0.2, 0.3], [0.2, 0.1, 0.3]]))
    assert densities == pytest.approx([math.log(6), -np.inf], abs=0.02)
    draws = joint.with_derived(joint.sample(5000, np.random.default_rng(0)))
    twins = [stats.beta(1, 3), stats.beta(2, 2), stats.beta(3, 1), stats.beta(1, 3)]
    for marginal, column, twin in zip(joint.marginals, draws.T, twins, strict=True):
        assert stats.kstest(column, twin.cdf).statistic < 0.03
        assert marginal.quantile(SHARES) == pytest.approx(twin.ppf(SHARES), abs=0.015)
    assert not joint.broken_by(joint.central())
