"""Runs from elsewhere: as evidence for an edited problem, and as hints from another model."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

from benchmarks.ordinary.scoring import compare
from calib.inference.emulators import panel
from calib.inference.emulators.focus import Focus
from calib.inference.emulators.interface import Lesson
from calib.inference.evidence import Evidence
from calib.inference.fit import infer
from calib.inference.memory import MemoryJournal
from calib.inference.problem import Problem
from calib.inference.records import MISSING, Batch
from calib.inference.runs import Runs
from calib.inference.schedule import default_batch_sets
from calib.inference.tuning import TESTING
from priors import Prior
from tests.calib.inference.exact import Exact
from tests.calib.inference.problems import normal_targets, warnings

PRIORS = [Prior(name, "uniform", 0, 1) for name in "abc"]
SDS, FITTED = np.array([0.03, 0.04, 0.04, 0.05, 0.03]), [0, 1, 2, 3]  # the last is held out
NOISES = [0, pytest.param(0.7, marks=pytest.mark.slow)]  # in errors


def expected(theta):
    a, b, c = theta.T
    return np.column_stack([a + b**2, np.exp(b - c), c * (1 + a), np.sin(2 * a + c), a * b + c])


SEEN = expected(np.array([[0.4, 0.6, 0.5]]))[0] + SDS * [0.5, -0.8, 0.3, 0.6, -0.9]


def journal_of(noise, seed, earlier=(), columns=FITTED, model=expected):
    rng = np.random.default_rng([seed, len(earlier)])
    every = []

    def run(theta):
        every.append((theta, rng.normal(model(theta), noise * SDS)))
        return every[-1][1][:, columns]

    return MemoryJournal(run, [(batch, x[:, columns]) for batch, x in earlier]), every


def refit(earlier, noise, sets, seed=1, *, priors=PRIORS, columns=FITTED, seen=SEEN, sds=SDS):
    problem = Problem.of(priors, normal_targets(seen[columns], sds[columns]))
    journal, _ = journal_of(noise, seed, earlier, columns)
    batch = default_batch_sets(sets)
    posterior = infer(problem, journal, method="guided", sets=sets, batch_sets=batch, seed=seed)

    def likelihood(theta):
        terms = stats.norm.logpdf(seen, expected(theta), np.hypot(sds, noise * SDS))
        return terms[:, columns].sum(axis=1)

    return posterior, Exact.of(likelihood, priors)


@cache
def first_fit(noise, seed=1, priors=tuple(PRIORS), model=expected, sets=1000, purpose="reused"):
    journal, every = journal_of(noise, seed, model=model)
    problem = Problem.of(priors, normal_targets(SEEN[FITTED], SDS[FITTED]))
    infer(problem, journal, method="guided", sets=sets, batch_sets=sets // 10, seed=seed)
    theta, outputs = map(np.concatenate, zip(*every, strict=True))
    return [(Batch(purpose, theta), outputs)]


def with_b(low, high):
    return (PRIORS[0], replace(PRIORS[1], low=low, high=high), PRIORS[2])


EDITS = {
    "a target dropped": {"columns": [0, 1, 2]},
    "an error widened": {"sds": SDS * [3, 1, 1, 1, 1]},
    "a target promoted": {"columns": [0, 1, 2, 3, 4]},
    "a prior narrowed": {"priors": with_b(0.6, 0.7)},
}
MOVED = expected(np.array([[0.9, 0.05, 0.95]]))[0]


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_needs_no_new_runs(edit, noise):
    posterior, exact = refit(first_fit(noise), noise, 0, **EDITS[edit])
    exact.confirms(posterior)
    assert len(set(posterior.check_sets)) >= 10


@pytest.mark.parametrize("noise", NOISES)
def test_a_target_moved_to_where_no_run_went(noise):
    assert warnings(refit(first_fit(noise), noise, 0, seen=MOVED)[0]) >= {"uncovered"}


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.7])
def test_new_runs_reach_a_moved_target(noise):
    posterior, exact = refit(first_fit(noise), noise, 500, seen=MOVED)
    exact.confirms(posterior)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.7])
def test_a_prior_widened(noise):
    earlier = first_fit(noise, priors=with_b(0, 0.5))
    assert not refit(earlier, noise, 0)[0].trusted
    posterior, exact = refit(earlier, noise, 300)
    exact.confirms(posterior)


def at_fixed_b(theta):
    return expected(np.insert(theta, 1, 0.5, axis=1))


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.7])
def test_a_fixed_value_freed(noise):
    ((batch, outputs),) = first_fit(noise, priors=tuple(PRIORS[::2]), model=at_fixed_b)
    earlier = [(Batch("reused", np.insert(batch.parameters, 1, 0.5, axis=1)), outputs)]
    assert "uncovered" in warnings(refit(earlier, noise, 0)[0])
    posterior, exact = refit(earlier, noise, 300)
    exact.confirms(posterior)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.7])
def test_a_latin_hypercube_and_a_few_new_runs(noise):
    theta = stats.qmc.LatinHypercube(3, seed=1).random(2000)
    outputs = np.random.default_rng(1).normal(expected(theta), noise * SDS)
    posterior, exact = refit([(Batch("reused", theta), outputs)], noise, 300)
    exact.confirms(posterior)


@pytest.mark.slow
def test_the_runs_of_twenty_parameters_cover_their_own_posterior_and_no_other():
    priors = [Prior(f"p{i}", "normal", mean=0, sd=1) for i in range(20)]
    slopes = 10 * np.eye(20)[:14] + np.eye(20, k=6)[:14]
    rng, every = np.random.default_rng(1), []

    def run(theta):
        every.append((theta, rng.normal(theta @ slopes.T, 1)))
        return every[-1][1]

    def fit(sds, journal, sets):
        problem = Problem.of(priors, normal_targets(np.full(14, 5.0), sds))
        return infer(problem, journal, method="guided", sets=sets, batch_sets=100, seed=1)

    def refitted(first_sd):
        sds = np.r_[first_sd, np.ones(13)]
        pulls = slopes.T / (1 + sds**2)
        covariance = np.linalg.inv(np.eye(20) + pulls @ slopes)
        posterior = fit(sds, MemoryJournal(run, [(Batch("reused", theta), outputs)]), 0)
        truth = covariance @ pulls @ np.full(14, 5.0), covariance
        return compare(posterior.draws, posterior.weights, *truth)[0], warnings(posterior)

    fit(np.ones(14), MemoryJournal(run), 1000)
    theta, outputs = map(np.concatenate, zip(*every, strict=True))
    assert refitted(first_sd=1) == refitted(first_sd=2) == ("right", set())
    assert "uncovered" in refitted(first_sd=100)[1]


def biased(theta):
    return expected(theta + 0.1)  # three posterior sds


def unrelated(theta):
    return 0.5 + np.cos(7 * expected(theta[:, ::-1]))


@pytest.mark.slow
def test_hints_guide_the_search_and_do_not_bias_it():
    posterior, exact = refit(first_fit(0, model=biased, sets=200, purpose="hint"), 0, 100)
    exact.confirms(posterior)
    assert posterior.check_sets.min() >= 200


@pytest.mark.slow
@pytest.mark.parametrize("model", [biased, unrelated])
def test_bad_hints_never_give_a_wrong_fit_that_is_trusted(model):
    verdicts = []
    for (noise, sets), seed in product([(0, 80), (0.7, 150), (0.7, 300)], (2, 3, 4)):
        hints = first_fit(noise, model=model, sets=400, purpose="hint")
        posterior, exact = refit(hints, noise, sets, seed)
        print(verdict := exact.judge(posterior), warnings(posterior))
        verdicts.append((verdict[0], posterior.trusted))
    assert ("wrong", True) not in verdicts
    assert verdicts.count(("right", True)) > len(verdicts) / 2


def with_hints(model, rng):
    """A few runs of the model, and many of another, spread well beyond the posterior."""
    theta = np.clip(rng.normal([0.4, 0.6, 0.5], 0.2, (900, 3)), 0.01, 0.99)
    outputs = rng.normal(np.vstack([model(theta[:800]), expected(theta[800:])]), 0.7 * SDS)
    batches = [Batch("hint", theta[:800]), Batch("reused", theta[800:])]
    evidence = Evidence(Problem.of(PRIORS, normal_targets(SEEN, SDS)), Runs(batches, outputs))
    return Lesson(evidence, Focus(evidence, 100), np.arange(800, 900), TESTING, np.arange(800))


def test_a_network_learns_how_the_model_differs_from_its_hints():
    rng = np.random.default_rng(1)
    lesson = with_hints(biased, rng)
    network, prior = panel.DESIGNS[-1](lesson, rng), lesson.evidence.prior
    exact = Exact.of(
        lambda t: stats.norm.logpdf(SEEN, expected(t), np.hypot(1, 0.7) * SDS).sum(axis=1), PRIORS
    )
    grid = rng.uniform(0.1, 0.9, (50_000, 3))
    weights = softmax(network.log_likelihood(prior.to_scores(grid)))
    assert compare(grid, weights, exact.mean, exact.covariance)[0] == "right"


@pytest.mark.slow
@pytest.mark.parametrize(("model", "is_kept"), [(expected, True), (unrelated, False)])
def test_hints_are_kept_only_if_they_help(model, is_kept):
    rng = np.random.default_rng(1)
    assert panel._hints_help(with_hints(model, rng), rng) == is_kept


def test_runs_that_were_given_up_on_are_no_failures():
    def run(theta):  # as if the queue had lost half of the slow ones; more would be `unchecked`
        is_lost = (theta[:, :1] > 0.4) & (np.arange(len(theta))[:, None] % 2 > 0)
        return np.where(is_lost, MISSING, expected(theta)[:, FITTED])

    problem = Problem.of(PRIORS, normal_targets(SEEN[FITTED], SDS[FITTED]))
    posterior = infer(problem, MemoryJournal(run), method="guided", sets=200, batch_sets=40, seed=1)
    exact = Exact.of(
        lambda t: stats.norm.logpdf(SEEN, expected(t), SDS)[:, FITTED].sum(axis=1), PRIORS
    )
    exact.confirms(posterior)
    assert not warnings(posterior)
