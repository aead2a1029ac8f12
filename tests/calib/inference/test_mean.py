"""Fitting the expected output, from single runs."""

import numpy as np
import pytest
from scipy import stats

from calib.inference.emulators.focus import Focus
from calib.inference.emulators.interface import Lesson
from calib.inference.emulators.scale_choice import scale_and_trend
from calib.inference.evidence import Evidence
from calib.inference.memory import MemoryJournal
from calib.inference.problem import Problem
from calib.inference.records import Batch
from calib.inference.runs import Runs
from calib.inference.tuning import REFINING
from priors import Prior
from targets import Target
from tests.calib.inference.exact import Exact
from tests.calib.inference.problems import fit, normal_targets, uniform, warnings

PRIORS, ERROR = uniform(3), 0.03


def expected(theta):
    a, b, c = theta.T
    return np.column_stack([a + 0.5 * b**2, np.exp(b - c), c * (1 + a), np.sin(a + b + c)])


def fitted(noise, sets, seed):
    seen = np.random.default_rng(seed).normal(expected(np.array([[0.4, 0.6, 0.5]]))[0], ERROR)

    def model(theta, rng):  # skewed, so that neither a median nor a mean of logs would do
        return expected(theta) + noise * ERROR * (rng.gamma(4, 0.5, (len(theta), 4)) - 2)

    exact = Exact.of(lambda t: stats.norm.logpdf(seen, expected(t), ERROR).sum(axis=1), PRIORS)
    return fit(model, PRIORS, normal_targets(seen, ERROR), sets, seed, fit_to="mean"), exact


def test_noise_no_longer_widens_the_posterior():
    posterior, exact = fitted(2, 700, seed=1)
    exact.confirms(posterior)
    assert not warnings(posterior)
    assert posterior.diagnostics["log_evidence"] == pytest.approx(exact.log_evidence, abs=0.5)


@pytest.mark.slow
def test_noise_six_times_the_error():
    verdicts = []
    for seed in range(1, 11):
        posterior, exact = fitted(6, 2000, seed)
        print(
            verdict := exact.judge(posterior),
            warnings(posterior),
            posterior.diagnostics["mean_shift"],
        )
        verdicts.append((verdict[0], posterior.trusted))
    # The mean of 2,000 runs is itself off by 0.13 errors, so a few must miss 0.3 sd.
    assert verdicts.count(("right", True)) >= 7
    assert ("wrong", True) not in verdicts


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_counts_that_grow_by_factors(seed):
    """Over the prior, the last count runs from none to 300,000."""
    priors = [Prior("r", "uniform", 0.8, 1.5), Prior("first", "loguniform", 5, 100)]
    generations = np.arange(1, 21)

    def means(theta):
        return theta[:, [1]] * theta[:, [0]] ** generations

    def model(theta, rng):
        counts = [theta[:, 1]]
        for _ in generations:
            counts.append(rng.poisson(counts[-1] * theta[:, 0]))
        return np.column_stack(counts[1:])

    seen = np.random.default_rng(seed).lognormal(np.log(means(np.array([[1.12, 20]]))[0]), 0.25)
    targets = [Target("y", t, value=y, sd=0.25, kind="lognormal") for t, y in enumerate(seen)]
    exact = Exact.of(lambda t: stats.lognorm.logpdf(seen, 0.25, scale=means(t)).sum(axis=1), priors)
    exact.confirms(fit(model, priors, targets, 2000, seed, fit_to="mean"))


@pytest.mark.slow
def test_a_count_that_no_single_run_comes_near_is_not_dropped():
    def model(theta, rng):
        return 200 * rng.poisson(theta / 5)  # 0 cannot give the target, and 200 is far beyond it

    targets = [Target("cases", value=10, kind="poisson")]
    posterior = fit(model, uniform(1), targets, 1000, fit_to="mean")
    assert not posterior.tolerance.any()
    assert "unstable" in warnings(posterior)  # the noise is 14 times the error


@pytest.mark.slow
def test_the_runs_choose_between_a_plain_and_a_log_scale():
    def chosen(mean):
        rng = np.random.default_rng(1)
        theta = np.tile(rng.random((200, 2)), (2, 1))
        outputs = rng.gamma(400, mean(theta) / 400)[:, None]
        runs = Runs.awaited(MemoryJournal(None, [(Batch("prior", theta), outputs)]), 400)
        evidence = Evidence(Problem.of(uniform(2), normal_targets([2], 0.1), fit_to="mean"), runs)
        lesson = Lesson(evidence, Focus(evidence, 400), np.arange(400), REFINING, np.arange(0))
        return scale_and_trend(lesson, np.ones(1), rng)[0]

    assert not chosen(lambda theta: np.exp(6 * theta.sum(axis=1) - 5)).is_plain
    assert chosen(lambda theta: 10 * theta.sum(axis=1)).is_plain


@pytest.mark.slow
def test_too_few_runs_to_average_are_distrusted():
    assert "unstable" in warnings(fitted(10, 200, seed=1)[0])


@pytest.mark.slow
def test_a_mean_of_dying_out_and_taking_off_is_questioned():
    def model(theta, rng):
        return (rng.random(theta.shape) < 0.6) * rng.normal(1 + theta, 0.05)

    posterior = fit(model, uniform(1), normal_targets([0.9], 0.2), 300, fit_to="mean")
    assert "misleading_mean" in warnings(posterior)
