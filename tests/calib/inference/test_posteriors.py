"""The guided method against closed forms and grids."""

import numpy as np
import pytest
from scipy import stats

from priors import Prior
from targets import Target
from tests.calib.inference.problems import (
    FifteenParameters,
    errors,
    fit,
    grid,
    moments,
    normal_targets,
    uniform,
    warnings,
)


def test_model_noise_and_target_error_both_widen_the_posterior():
    """The noise is shared, so two targets say little more than one. Two parameters do nothing."""

    def model(theta, rng):
        output = rng.normal(theta[:, 0], 0.3)
        return np.column_stack([output, 1e6 * output, np.full(len(theta), 7.0)])

    priors = [Prior("a", "normal", mean=0, sd=1), Prior("idle", "gamma", mean=2, sd=1)]
    posterior = fit(model, priors, normal_targets([1, 1e6, 7], [0.1, 1e5, 1]), 600)
    variance = 1 / (1 + 1 / (0.3**2 + 0.1**2 / 2))
    mean = variance / (0.3**2 + 0.1**2 / 2)
    mean_error, sd_error = errors(posterior, np.array([mean, 2]), np.array([variance**0.5, 1]))
    assert mean_error < 0.2
    assert sd_error < 0.12
    assert posterior.estimator == "emulator"
    assert posterior.ess is None
    assert posterior.diagnostics["uninformed"] == ["idle"]
    assert posterior.diagnostics["noise_share"][0] == pytest.approx(0.9, abs=0.1)
    assert 0.82 < posterior.diagnostics["emulator_coverage"] < 0.97
    assert warnings(posterior) == set()


def test_real_runs_are_the_posterior_when_enough_carry_weight():
    prior = Prior("rate", "gamma", mean=4, sd=2)
    target = Target("count", value=9, kind="poisson")
    posterior = fit(lambda theta, _: theta, [prior], [target], 900)
    exact = stats.gamma(4 + 9, scale=1 / 2)
    assert posterior.estimator == "importance sampling"
    assert max(errors(posterior, exact.mean(), exact.std())) < 0.1
    assert warnings(posterior) == set()


@pytest.mark.slow
def test_every_kind_of_prior_and_target_in_one_campaign():
    priors = [
        Prior("a", "beta", mean=0.3, sd=0.15),
        Prior("b", "lognormal", mean=20, sd=10),
        Prior("c", "loguniform", 0.1, 10),
        Prior("d", "normal", low=0, mean=1, sd=1),
        Prior("e", "uniform", 0, 1),
        Prior("f", "gamma", mean=2, sd=1),
    ]
    targets = [
        Target("a", value=0.2, n=80),
        Target("b", value=30, kind="poisson"),
        Target("c", value=2, sd=0.2, kind="lognormal"),
        Target("d", value=0.5, low=0.3, high=1.3),
        Target("e", low=0.2, high=0.5, kind="bounds"),
        Target("f", value=2.5),
    ]
    likelihoods = [
        lambda a: stats.binom.pmf(16, 80, a),
        lambda b: stats.poisson.pmf(30, b),
        lambda c: stats.lognorm.pdf(2, 0.2, scale=c),
        lambda d: np.exp(-0.5 * (1.96 * (d - 0.5) / np.where(d < 0.5, 0.2, 0.8)) ** 2),
        lambda e: 1.0 * ((e > 0.2) & (e < 0.5)),
        lambda f: stats.norm.pdf(2.5, f, 0.4),
    ]
    values = [prior.quantile(np.linspace(1e-5, 1 - 1e-5, 50_000)) for prior in priors]
    exact = [moments(each, like(each)) for each, like in zip(values, likelihoods, strict=True)]

    def model(theta, rng):
        return rng.normal(theta, [0, 0, 0, 0, 0, 0.4])

    posterior = fit(model, priors, targets, 700)
    mean_error, sd_error = errors(posterior, *np.transpose(exact))
    assert mean_error < 0.2
    assert sd_error < 0.15
    assert warnings(posterior) == set()


@pytest.mark.slow
def test_no_mode_is_lost():
    def model(theta, rng):
        return rng.normal(theta**2, 0.02)

    posterior = fit(model, uniform(2, -1, 1), normal_targets([0.25, 0.25], 0.01), 500)
    shares = np.bincount((posterior.draws > 0) @ [1, 2], posterior.weights)
    assert shares == pytest.approx([0.25] * 4, abs=0.06)


@pytest.mark.slow
def test_a_thin_curved_ridge():
    priors = [Prior(name, "uniform", 0.2, 3) for name in ("transmission", "duration")]
    posterior = fit(lambda theta, _: theta.prod(axis=1), priors, normal_targets([1], 0.02), 500)
    theta = grid((0.2, 3), (0.2, 3), points=1000)
    exact = moments(theta, stats.norm.pdf(1, theta.prod(axis=1), 0.02))
    assert max(errors(posterior, *exact)) < 0.12
    assert moments(posterior.draws.prod(axis=1), posterior.weights)[1] == pytest.approx(0.02, 0.2)
    assert posterior.diagnostics["combinations"] == [["transmission", "duration"]]


@pytest.mark.slow
def test_an_epidemic_that_dies_out_over_much_of_the_prior():
    def size(theta):
        takes_off = np.clip(1 - 1 / theta[:, 0], 0, 1)
        return takes_off, takes_off * (0.5 + theta[:, 1])

    def model(theta, rng):
        takes_off, mean = size(theta)
        return (rng.random(len(theta)) < takes_off) * rng.normal(mean, 0.03)

    priors = [Prior("r0", "uniform", 0.1, 2), Prior("reporting", "uniform", 0, 1)]
    theta = grid((0.1, 2), (0, 1))
    takes_off, mean = size(theta)
    exact = moments(theta, takes_off * stats.norm.pdf(0.3, mean, np.hypot(0.02, 0.03)))
    posterior = fit(model, priors, normal_targets([0.3], 0.02), 800)
    assert max(errors(posterior, *exact)) < 0.2
    assert warnings(posterior) == set()


@pytest.mark.slow
def test_a_bare_count_is_met_exactly():
    def model(theta, rng):
        return rng.binomial(12, theta)

    posterior, exact = fit(model, uniform(1), [Target("cases", value=2)], 800), stats.beta(3, 11)
    assert max(errors(posterior, exact.mean(), exact.std())) < 0.2


def test_bare_values_of_a_deterministic_model_state_their_tolerance():
    def model(theta, _):
        return np.column_stack([theta.sum(axis=1), 1e6 * np.exp(theta[:, 0] - theta[:, 1])])

    posterior = fit(model, uniform(2), [Target("a", value=0.8), Target("b", value=1e6)], 400)
    assert posterior.draws.mean(axis=0) == pytest.approx([0.4, 0.4], abs=0.002)
    assert (posterior.tolerance > 0).all()
    assert (posterior.tolerance < [0.005, 5000]).all()
    assert warnings(posterior) == set()


@pytest.mark.slow
def test_classic_agrees_with_a_closed_form():
    def model(theta, rng):
        return rng.normal(theta, 0.3)

    prior = Prior("a", "normal", mean=0, sd=1)
    targets = normal_targets([1], 0.4)
    fits = [fit(model, [prior], targets, 8000, seed, method="classic") for seed in (1, 2, 3)]
    assert {each.estimator for each in fits} == {"abc-smc"}
    # Now and then one particle takes much of the weight, so each is held to its own precision.
    for each in fits:
        assert max(errors(each, 0.8, 0.2**0.5)) < 2.5 / each.ess**0.5
        assert warnings(each) == ({"few_particles"} if each.ess < 100 else set())
    assert sum(each.trusted for each in fits) >= 2


@pytest.mark.slow
@pytest.mark.parametrize("noise_to_error", [1 / 3, 3])
def test_fifteen_parameters_in_2000_simulations(noise_to_error):
    found = []
    for seed in range(1, 6):
        problem = FifteenParameters(noise_to_error, seed)
        posterior = fit(problem.run, problem.priors, problem.targets, 2000, seed)
        found.append(errors(posterior, *problem.reference()))
        assert posterior.trusted
    mean_error, sd_error = np.median(found, axis=0)
    print(f"worst parameter, by seed: {np.round(found, 3).tolist()}")
    assert mean_error < 0.15
    assert sd_error < 0.15


@pytest.mark.slow
def test_a_posterior_ten_million_times_smaller_than_the_prior():
    def model(theta, _):
        return np.column_stack([theta.sum(axis=1), 1e6 * np.exp(theta[:, 0] - theta[:, 1])])

    posterior = fit(model, uniform(2), normal_targets([1, 1e6], [2e-4, 200]), 600)
    assert max(errors(posterior, 0.5, 2e-4 / 2**0.5)) < 0.15


@pytest.mark.slow
def test_a_hundred_targets_with_noise_that_persists_over_time():
    times = np.linspace(0, 1, 100)

    def curve(theta):
        return theta[:, :1] / (1 + np.exp(-10 * theta[:, 1:] * (times - 0.5)))

    def model(theta, rng):
        steps = rng.normal(0, 0.02, (len(theta), 100)) * np.sqrt(np.diff(times, prepend=0))
        return curve(theta) + steps.cumsum(axis=1)

    rng = np.random.default_rng(0)
    observed = rng.normal(model(np.array([[0.6, 0.7]]), rng)[0], 0.03)
    theta = grid((0.45, 0.75), (0.4, 1), points=150)
    covariance = 0.03**2 * np.eye(100) + 0.02**2 * np.minimum.outer(times, times)
    log_likelihood = stats.multivariate_normal(observed, covariance).logpdf(curve(theta))
    exact = moments(theta, np.exp(log_likelihood - log_likelihood.max()))
    posterior = fit(model, uniform(2), normal_targets(observed, 0.03), 2000)
    mean_error, sd_error = errors(posterior, *exact)
    print(posterior.estimator, mean_error, sd_error)
    assert mean_error < 0.25
    assert sd_error < 0.15
    assert posterior.trusted


@pytest.mark.slow
def test_sets_within_bounds_are_confirmed_by_real_runs():
    """Uniform in a disc of radius 0.2, with a third parameter left free."""
    target = Target("radius", low=0, high=0.2, kind="bounds")
    posterior = fit(lambda theta, _: np.hypot(*theta[:, :2].T), uniform(3, -1, 1), [target], 500)
    assert posterior.estimator == "importance sampling"
    assert np.hypot(*posterior.draws[:, :2].T).max() <= 0.2
    assert max(errors(posterior, 0, np.array([0.1, 0.1, 3**-0.5]))) < 0.2
    assert warnings(posterior) == set()


@pytest.mark.slow
def test_targets_just_beyond_where_half_of_all_epidemics_die_out():
    """Those runs are all alike, and nearer to the targets than most that take off."""

    def model(theta, _):
        prevalence = np.maximum(1 - 1 / theta[:, 0], 0) + 1e-5
        return np.column_stack([prevalence, 1e4 * prevalence * theta[:, 1]])

    priors = [Prior("r0", "loguniform", 0.1, 8), Prior("reported", "uniform", 0.1, 0.9)]
    targets = [Target("prevalence", value=0.04, n=1500), Target("cases", value=150, kind="poisson")]
    theta = grid((1, 1.12), (0.1, 0.9))
    prevalence, cases = model(theta, None).T
    likelihood = stats.binom.pmf(60, 1500, prevalence) * stats.poisson.pmf(150, cases)
    posterior = fit(model, priors, targets, 300)
    assert max(errors(posterior, *moments(theta, likelihood / theta[:, 0]))) < 0.2
    assert warnings(posterior) == set()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_season_that_peaks_at_either_end_of_its_prior(seed):
    """The search settles at one end, and only scouts find the other."""

    def model(theta, _):
        level, swing, period, phase = theta.T[..., None]
        return level * (1 + swing * np.sin(2 * np.pi * np.arange(48) / period + phase))

    ranges = {"level": (50, 150), "swing": (0, 0.9), "period": (6, 30), "phase": (0, 2 * np.pi)}
    priors = [Prior(name, "uniform", *ends) for name, ends in ranges.items()]
    seen = model(np.array([[100, 0.4, 11.3, 0]]), None)[0]
    phases = []

    def watched(theta, rng):
        outputs = model(theta, rng)
        phases.extend(theta[(((outputs - seen) / 10) ** 2).sum(axis=1) < 15, 3])
        return outputs

    posterior = fit(watched, priors, normal_targets(seen, 10), 2000, seed)
    assert min(phases) < 1 and max(phases) > 5
    early = posterior.weights @ (posterior.draws[:, 3] < np.pi)
    assert early == pytest.approx(0.5, abs=0.1) or not posterior.trusted
