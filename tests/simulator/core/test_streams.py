import numpy as np
import pytest
from scipy import stats

from simulator.core.streams import exponential, hazard, new_stream, poisson, steps_before, uniform


def sample(draw, *arguments, size=100_000):
    stream = new_stream(1)
    return np.array([draw(stream, *arguments) for _ in range(size)])


def assert_counts_follow(values, distribution):
    edges = np.unique(distribution.ppf(np.linspace(0.001, 0.999, 30)))
    counts = np.bincount(np.searchsorted(edges, values), minlength=len(edges) + 1)
    expected = np.diff([0, *distribution.cdf(edges), 1]) * len(values)
    assert stats.chisquare(counts, expected).pvalue > 0.001


def test_uniform_draws_are_uniform_and_uncorrelated():
    values = sample(uniform)
    assert stats.kstest(values, "uniform").pvalue > 0.001
    assert abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < 0.012


def test_exponential_draws_are_right_out_to_the_tail():
    values = sample(exponential, size=500_000)
    assert stats.kstest(values, "expon").pvalue > 0.001
    assert (values > 8).mean() == pytest.approx(np.exp(-8), rel=0.25)


@pytest.mark.parametrize("mean", [0.3, 9.9, 10, 1200])
def test_poisson(mean):
    assert_counts_follow(sample(poisson, float(mean)), stats.poisson(mean))


def test_waits_are_geometric():
    assert_counts_follow(sample(steps_before, float(hazard(0.18))), stats.geom(0.18, loc=-1))
    assert steps_before(new_stream(1), float(hazard(1))) == 0
    assert steps_before(new_stream(1), float(hazard(0))) > 100_000
