"""pyabc's populations, against a plain twin of ABC-SMC and against a closed form."""

import numpy as np
import pyabc
import pytest
from scipy import stats

from calib.inference.abc.smc import run_generations
from calib.inference.classic import Classic
from calib.inference.guided import Guided
from calib.inference.memory import MemoryJournal
from calib.inference.problem import Problem
from calib.inference.records import Batch
from priors import Prior
from targets import Target
from tests.calib.inference.problems import moments, normal_targets, uniform

PRIORS = [Prior(name, "normal", mean=0, sd=1) for name in "ab"]  # so parameters are their scores
MIXING, NOISE, OBSERVED = np.array([[1, 0.5], [0, 1]]), np.array([0.2, 0.4]), np.array([1.2, -0.6])
BARE = [Target(f"y{j}", value=value) for j, value in enumerate(OBSERVED)]
METHODS = pytest.mark.parametrize("method", [Classic, pytest.param(Guided, marks=pytest.mark.slow)])


def searched(method, sets, batch_sets, targets=BARE, seed=1, fails=lambda theta: False):
    rng = np.random.default_rng([seed, 7])

    def model(theta):
        return np.where(fails(theta), np.nan, rng.normal(theta @ MIXING.T, NOISE))

    journal = MemoryJournal(model)
    run_generations(Problem.of(PRIORS, targets), journal, method(sets, batch_sets), seed, sets)
    return journal


def complete(journal):
    return [each for each in journal.generations() if each.population]


def density(proposal, theta):
    covariances = np.broadcast_to(proposal["covariances"], (len(proposal["weights"]), 2, 2))
    parts = zip(proposal["weights"], proposal["means"], covariances, strict=True)
    return sum(w * stats.multivariate_normal(mean, cov).pdf(theta) for w, mean, cov in parts)


def assert_is_abc_smc(journal):
    """Works every population out again, from the stored batches and the model's outputs."""
    batches = journal.batches()
    theta = np.concatenate([batch.parameters for batch in batches])
    origins = np.repeat(range(len(batches)), [len(batch.parameters) for batch in batches])
    misses, before, previous = journal.outputs(len(theta)) - OBSERVED, None, None
    assert len(complete(journal)) >= 3
    for generation in complete(journal):
        population = generation.population
        tried = population.sets[-1] + 1 - np.arange(population.tried, 0, -1)
        distances = np.linalg.norm(misses / population.scales, axis=1)
        if before:
            assert origins[tried[0] - 1] == origins[tried[0]] - 1 >= origins[before[-1]]
            assert {batches[i].epsilon for i in origins[tried]} == {generation.epsilon}
            typical = np.nanmedian(np.abs(misses[before]), axis=0)
            ratios = population.scales / typical
            assert ratios.min() > 0.999 and ratios.max() < 3.17, "distance"
            share = (distances[previous.sets] <= generation.epsilon).mean()
            assert 0.05 < share < 0.95, "epsilon"
            if generation is complete(journal)[1]:
                assert share == pytest.approx(0.5, abs=1 / len(previous.sets)), "epsilon"
        within = tried[distances[tried] <= generation.epsilon]
        assert population.sets.tolist() == within.tolist(), "acceptor"
        assert len(within) == generation.size
        assert population.distances == pytest.approx(distances[within])
        proposed = [density(batches[origins[i]].proposal, theta[i]) for i in within]
        weights = stats.norm.pdf(theta[within]).prod(axis=1) / proposed
        assert population.weights == pytest.approx(weights / weights.sum()), "weights"
        before, previous = tried.tolist(), population


@pytest.mark.parametrize("method", [Classic, Guided])
def test_every_population_is_what_plain_abc_smc_gives(method):
    journal = searched(method, 360, 60, fails=lambda theta: theta[:, :1] < -1)
    assert_is_abc_smc(journal)
    assert sum(len(batch.parameters) for batch in journal.batches()) == 360


def accept_all(self, distance_function, eps, x, x_0, t, par):
    return pyabc.acceptor.AcceptorResult(distance_function(x, x_0, t, par), True)


def never_lower(self, t, weighted_distances):
    self._look_up[t] = 1e6


def never_scale(self, t, sample):
    self.scale_weights[t] = np.full(2, 0.01)


BREAKAGES = {
    "acceptor": (pyabc.UniformAcceptor, "__call__", accept_all),
    "weights": (pyabc.inference_util.inference_util, "_weight_function", lambda *_, **__: 1.0),
    "epsilon": (pyabc.QuantileEpsilon, "_update", never_lower),
    "distance": (pyabc.AdaptivePNormDistance, "fit_scales", never_scale),
}


@METHODS
@pytest.mark.parametrize("part", BREAKAGES)
def test_it_is_pyabc_that_does_the_work(monkeypatch, method, part):
    monkeypatch.setattr(*BREAKAGES[part])
    with pytest.raises(AssertionError, match=part):
        assert_is_abc_smc(
            searched(method, 300, 60) if method is Classic else searched(method, 150, 30)
        )


def abc_posterior(generation, errors):
    """The mean and sd of a normal prior, given that a linear, normal miss lies in an ellipse."""
    covariance = MIXING @ MIXING.T + np.diag(NOISE**2 + errors**2)
    axis = np.linspace(-1, 1, 401)
    disc = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    radii = generation.epsilon * generation.population.scales * errors
    outputs = OBSERVED + radii * disc[np.linalg.norm(disc, axis=1) <= 1]
    gain = MIXING.T @ np.linalg.inv(covariance)
    mean, sd = moments(outputs @ gain.T, stats.multivariate_normal(cov=covariance).pdf(outputs))
    return mean, np.sqrt(sd**2 + np.diag(np.eye(2) - gain @ MIXING))


def last_population_errors(method, sets, batch_sets, seed):
    """Of the means, in sds; of the variances, relative; and the effective sample size."""
    errors = np.array([0.2, 0.1])
    journal = searched(method, sets, batch_sets, normal_targets(OBSERVED, errors), seed)
    last = complete(journal)[-1]
    theta = np.concatenate([batch.parameters for batch in journal.batches()])
    mean, sd = abc_posterior(last, errors)
    weights, scores = last.population.weights, (theta[last.population.sets] - mean) / sd
    assert sd.max() < 0.65  # the prior would not pass
    return weights @ scores, weights @ scores**2 - 1, 1 / (weights**2).sum()


@pytest.mark.slow
@pytest.mark.parametrize(("method", "sets", "seeds"), [(Classic, 5000, 4), (Guided, 2000, 3)])
def test_the_last_population_matches_the_closed_form_at_its_tolerance(method, sets, seeds):
    found = [last_population_errors(method, sets, 400, seed) for seed in range(1, seeds + 1)]
    means, variances, sizes = map(np.array, zip(*found, strict=True))
    ess = sizes.sum()  # each population counts by its effective size
    means, variances = sizes @ means / ess, sizes @ variances / ess
    assert ess > 50 * seeds
    assert np.abs(means).max() < 3.5 / np.sqrt(ess)
    assert np.abs(variances).max() < 3.5 * np.sqrt(2 / ess)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "sets", "seeds"), [(Classic, 5000, 150), (Guided, 2000, 60)])
def test_over_many_seeds_the_last_population_is_unbiased(method, sets, seeds):
    found = [last_population_errors(method, sets, 400, seed) for seed in range(1, seeds + 1)]
    means, variances, ess = (np.mean(each, axis=0) for each in zip(*found, strict=True))
    print(
        f"{method.__name__}: means {means.round(3)}, variances {variances.round(3)}, ESS {ess:.0f}"
    )
    print(
        "standard errors",
        (np.std([np.r_[m, v] for m, v, _ in found], axis=0) / seeds**0.5).round(3),
    )
    assert np.abs(means).max() < 0.07
    assert np.abs(variances).max() < 0.12


@METHODS
def test_a_generation_that_is_cut_short_goes_on_at_its_own_tolerance(method):
    def stopped_at(journal, sets):
        problem = Problem.of(uniform(1), [Target("y", value=0.5)])
        return run_generations(problem, journal, method(400, 30), 1, sets)

    rng = np.random.default_rng(0)
    journal = MemoryJournal(lambda theta: rng.normal(theta, 0.1))
    assert stopped_at(journal, 30).epsilon == np.inf
    assert stopped_at(journal, 35).epsilon == np.inf  # five runs make no population
    cut = journal.generations()[-1]
    assert cut.population is None
    journal.start(Batch("check", np.full((10, 1), 0.5)))
    stopped_at(journal, 200)
    resumed = journal.generations()[1]
    assert (resumed.epsilon, resumed.size) == (cut.epsilon, cut.size)
    assert not set(resumed.population.sets) & set(range(35, 45))


def test_bounds_that_most_runs_meet_and_tiny_values_still_count():
    targets = [Target("a", low=0.1, high=1, kind="bounds"), Target("b", value=5e-13)]
    journal = MemoryJournal(lambda theta: theta * [1, 1e-12])
    last = run_generations(Problem.of(uniform(2), targets), journal, Classic(1500, 150), 1, 1500)
    a, b = np.concatenate([each.parameters for each in journal.batches()])[last.population.sets].T
    assert a.min() > 0.09 and np.abs(b - 0.5).max() < 0.02


def test_a_target_that_is_only_noise_counts_for_less():
    rng = np.random.default_rng(0)
    journal = MemoryJournal(lambda theta: np.hstack([theta, rng.random(theta.shape)]))
    problem = Problem.of(uniform(1), [Target(name, value=0.5) for name in ("signal", "noise")])
    run_generations(problem, journal, Classic(10_000, 1000), 1, 400)
    signal, noise = complete(journal)[1].population.scales  # both miss alike under the prior
    assert noise > 1.5 * signal


def test_numpys_global_generator_is_left_as_it_was():
    np.random.seed(5)
    searched(Classic, 100, 20)
    assert np.random.random() == np.random.RandomState(5).random()


def test_the_tolerance_falls_below_the_many_epidemics_that_die_out():
    journal = MemoryJournal(lambda theta: np.maximum(theta - 0.8, 0))
    problem = Problem.of(uniform(1), [Target("size", value=0.1)])
    last = run_generations(problem, journal, Classic(1000, 100), 1, 1000)
    theta = np.concatenate([each.parameters for each in journal.batches()])[last.population.sets]
    assert np.abs(theta - 0.9).max() < 0.01
