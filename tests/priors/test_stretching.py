import numpy as np
import pytest
from scipy import stats

from priors import JointPrior, Prior
from priors.stretching import stretched


@pytest.mark.parametrize(
    ("prior", "factor", "expected"),
    [
        (Prior("a", "normal", mean=1, sd=3), 2, stats.norm(1, 6)),
        (Prior("a", "normal", mean=1, sd=3), 0.5, stats.norm(1, 1.5)),
        (Prior.from_scipy("a", stats.lognorm(0.4, scale=5)), 2, stats.lognorm(0.8, scale=5)),
        (Prior("a", "uniform", 4, 6), 2, stats.uniform(3, 4)),
        (Prior("a", "uniform", 0.1, 0.9), 2, stats.uniform(0, 1)),
        (Prior("a", "uniform", -5, -1), 2, stats.uniform(-7, 7)),
        (Prior("a", "loguniform", 1, 100), 2, stats.loguniform(0.1, 1000)),
    ],
)
def test_a_stretched_prior_is_the_one_that_a_modeller_would_write(prior, factor, expected):
    (new,) = stretched(JointPrior([prior]), [0], factor)
    shares = np.array([0.001, 0.2, 0.5, 0.9])
    values = expected.ppf(shares)
    np.testing.assert_allclose(new.quantile(shares), values, 1e-6)
    np.testing.assert_allclose(new.to_score(values), stats.norm.ppf(shares), atol=1e-6)
    np.testing.assert_allclose(new.log_density(values), expected.logpdf(values), 1e-6)


@pytest.mark.parametrize("factor", [0.5, 2])
def test_whole_numbers_are_drawn_by_their_stated_chances(factor):
    new = stretched(JointPrior([Prior("n", "integer", 1, 5)]), [0], factor)
    chances = np.diff(stats.norm.cdf(stats.norm.ppf(np.linspace(0, 1, 6)) / factor))
    np.testing.assert_allclose(np.exp(new[0].log_density(np.arange(1, 6))), chances)
    draws = new.sample(20_000, np.random.default_rng(1))
    np.testing.assert_allclose(
        np.bincount(draws[:, 0].astype(int))[1:] / 20_000, chances, atol=0.015
    )
    np.testing.assert_array_equal(new.from_scores(new.to_scores(draws[:200])), draws[:200])


def test_a_dirichlet_keeps_its_shares():
    rows = [{"group": "g", "alpha": alpha, "total": 40} for alpha in (8, 12, 20)]
    priors = JointPrior(Prior(f"s{i}", "dirichlet", arguments=row) for i, row in enumerate(rows))
    density = stretched(priors, [0, 1, 2], 2).log_density(np.array([[0.1, 0.5, 0.4]]))
    assert density[0] == pytest.approx(stats.dirichlet([2, 3, 5]).logpdf([0.1, 0.5, 0.4]))
