"""Each warning, raised by a campaign that deserves it."""

import numpy as np
import pytest
from scipy import stats

from calib.inference.checks import emulator_checks
from calib.inference.emulators.tempering import sample_posterior
from calib.inference.problem import Problem
from calib.inference.provisional import stand_in
from priors import Prior
from targets import Target
from tests.calib.inference.problems import errors, fit, normal_targets, uniform, warnings

BARE_HALF = [Target("y", value=0.5)]


def identity(theta, _):
    return theta


def text(posterior, code):
    return next(finding.text for finding in posterior.findings if finding.code == code)


def changing_after(sets, before, after):
    """A model that is another model by the time the posterior is checked."""
    made = []

    def model(theta, rng):
        made.append(len(theta))
        return (before if sum(made) <= sets else after)(theta, rng)

    return model


@pytest.mark.parametrize("method", ["guided", "classic"])
@pytest.mark.parametrize("error", [{"sd": 0.05}, {}])
def test_a_target_out_of_reach(method, error):
    targets = [Target("prevalence", value=2, **error), Target("other", value=0.5, sd=0.05)]
    posterior = fit(identity, uniform(2), targets, 150, method=method)
    assert not posterior.trusted
    assert "prevalence" in text(posterior, "unreachable_target")
    assert "other" not in text(posterior, "unreachable_target")


def test_two_targets_that_conflict():
    targets = normal_targets([0.3, 0.5, 0.7], 0.02)
    posterior = fit(lambda theta, _: theta[:, [0, 1, 0]], uniform(2), targets, 250)
    assert not posterior.trusted
    named = text(posterior, "conflicting_targets")
    assert ("y0" in named, "y1" in named, "y2" in named) == (True, False, True)


def test_too_few_particles_and_a_tolerance_that_is_still_wide():
    posterior = fit(identity, uniform(5), normal_targets([0.5] * 5, 0.005), 400, method="classic")
    assert {"few_particles", "too_wide"} <= warnings(posterior)
    assert not posterior.trusted
    assert (posterior.tolerance > 0.02).all()


def test_too_small_a_budget():
    posterior = fit(lambda theta, _: theta[:, 0], uniform(8), normal_targets([0.5], 0.1), 60)
    assert "small_budget" in warnings(posterior)
    assert not posterior.trusted


def test_too_small_a_budget_blames_no_targets():
    targets = normal_targets([0.3, 0.7], 0.02)
    posterior = fit(lambda theta, _: theta[:, [0, 0]], uniform(8), targets, 80)
    assert "small_budget" in warnings(posterior)
    assert "conflicting_targets" not in warnings(posterior)


@pytest.mark.slow
def test_a_posterior_piled_on_a_bound_or_far_in_a_tail():
    priors = [*uniform(2), Prior("far", "normal", mean=0, sd=1)]
    posterior = fit(identity, priors, normal_targets([1.02, 0.03, 3.6], [0.05, 0.005, 0.1]), 600)
    assert [each.code for each in posterior.findings if each.level != "note"] == [
        "prior_bound",  # and only once: p1 is near its bound, but not against it
        "prior_tail",
    ]
    assert "p0 is piled against its prior's upper bound of 1" in text(posterior, "prior_bound")
    assert posterior.trusted


@pytest.mark.slow
def test_a_prior_that_is_cut_far_away_and_a_posterior_that_peaks_at_a_bound():
    priors = [Prior("cut", "normal", low=0, mean=1, sd=0.1), *uniform(1)]
    posterior = fit(identity, priors, normal_targets([0.45, 0], [0.03, 0.3]), 200)
    assert "cut lies far out in its prior's lower tail" in text(posterior, "prior_tail")
    assert "p0 is piled against its prior's lower bound" in text(posterior, "prior_bound")
    assert len(warnings(posterior)) == 2


def weekly(counts):
    return [Target("cases", week, value=count, kind="poisson") for week, count in enumerate(counts)]


def growth(theta, _):
    return 1000 * theta[:, :1] * np.exp(0.2 * theta[:, 1:] * np.arange(20))


@pytest.mark.slow
@pytest.mark.parametrize(("extra_sd", "expected"), [(0, set()), (0.1, {"extra_scatter"})])
def test_counts_that_are_noisier_than_stated(extra_sd, expected):
    rng = np.random.default_rng(0)
    counts = rng.poisson(growth(np.full((1, 2), 0.5), rng)[0] * rng.lognormal(0, extra_sd, 20))
    posterior = fit(growth, uniform(2), weekly(counts), 150)
    assert warnings(posterior) == expected and posterior.trusted
    assert "taken as deterministic" in text(posterior, "deterministic")


@pytest.mark.slow
def test_a_curve_that_the_model_cannot_follow_is_no_mere_scatter():
    counts = np.round(900 + 300 * np.sin(np.arange(20) / 4.5))
    assert "conflicting_targets" in warnings(fit(growth, uniform(2), weekly(counts), 200))


def test_a_surface_too_rough_for_the_runs_blames_their_number():
    def model(theta, _):
        return theta + 0.05 * np.sin(300 * theta[:, ::-1])

    posterior = fit(model, uniform(2), normal_targets([0.5, 0.5], 0.01), 120)
    assert not posterior.trusted
    assert "parameter sets in all" in text(posterior, "emulator_contradicted")


@pytest.mark.slow
def test_no_draw_lies_where_the_model_always_fails():
    def model(theta, rng):
        return np.where(theta[:, :1] > theta[:, 1:], np.nan, rng.normal(theta, 0.05))

    posterior = fit(model, uniform(2), normal_targets([0.5, 0.5], 0.02), 400)
    assert (posterior.draws[:, 0] > posterior.draws[:, 1] + 0.005).mean() < 0.002
    assert np.diff(posterior.draws).mean() == pytest.approx(0.0608, rel=0.2)  # of a half-normal


def test_an_emulator_that_real_runs_contradict():
    model = changing_after(
        180,
        lambda theta, rng: rng.normal(theta, 0.01),
        lambda theta, rng: rng.normal(theta, 0.2),
    )
    posterior = fit(model, uniform(1), normal_targets([0.5], 0.02), 210)
    assert "emulator_contradicted" in warnings(posterior)
    assert (held := posterior.diagnostics["emulator_coverage"]) < 0.5
    assert f"held only {held:.0%}" in text(posterior, "emulator_contradicted")
    assert not posterior.trusted


@pytest.mark.parametrize("runs", [5, 50, 5000])
def test_intervals_that_hold_more_than_they_promise_contradict_nothing(runs):
    ranks = np.random.default_rng(1).uniform(0.04, 0.96, (runs, 10))  # 98% within 0.05 to 0.95
    assert not emulator_checks._contradicted(ranks, runs)


@pytest.mark.slow
@pytest.mark.parametrize("spoil", [lambda z: z + 0.3, lambda z: z + 4 * (z - z.mean())])
def test_a_refinement_that_the_abc_population_contradicts(monkeypatch, spoil):
    def spoilt(*arguments, rounds, **options):
        sample = sample_posterior(*arguments, rounds=rounds, **options)
        return sample._replace(scores=spoil(sample.scores)) if rounds else sample

    monkeypatch.setattr("calib.inference.guided.sample_posterior", spoilt)
    posterior = fit(lambda theta, rng: rng.normal(theta, 0.02), uniform(1), BARE_HALF, 800)
    assert posterior.diagnostics["checked_by_population"]
    assert "p0" in text(posterior, "abc_contradicts") and not posterior.trusted


def test_a_mode_that_the_runs_show_and_the_draws_lack(monkeypatch):
    def one_sided(*arguments, rounds, **options):
        sample = sample_posterior(*arguments, rounds=rounds, **options)
        return sample._replace(scores=np.abs(sample.scores)) if rounds else sample

    problem = (lambda theta, _: theta**2), uniform(1, -1, 1), normal_targets([0.25], 0.01), 120
    assert warnings(fit(*problem)) == set()
    monkeypatch.setattr("calib.inference.guided.sample_posterior", one_sided)
    posterior = fit(*problem)
    assert "another mode" in text(posterior, "overlooked_runs") and not posterior.trusted


@pytest.mark.slow
@pytest.mark.parametrize(("zigzag", "expected"), [(0, set()), (0.5, {"unlike_runs"})])
def test_data_that_are_like_no_run_though_each_value_is_usual(zigzag, expected):
    def model(theta, rng):
        return theta + rng.exponential(0.3, (len(theta), 20)).cumsum(axis=1) - 0.3 * np.arange(20)

    seen = model(np.full((1, 1), 0.5), np.random.default_rng(0))[0]
    seen += zigzag * (-1) ** np.arange(20) * (np.arange(20) > 5)
    targets = [Target("level", week, value=value, sd=0.1) for week, value in enumerate(seen)]
    posterior = fit(model, uniform(1, -5, 5), targets, 800)
    assert warnings(posterior) - {"extra_scatter"} == expected


def test_a_budget_that_ends_before_the_first_population():
    def model(theta, _):
        return np.where(theta < 0.3, theta, np.nan)

    posterior = fit(model, uniform(1), BARE_HALF, 20, method="classic")
    assert posterior.estimator == "closest runs" and "no_population" in warnings(posterior)
    assert not posterior.trusted


def test_a_posterior_at_which_the_model_fails():
    model = changing_after(180, identity, lambda theta, _: theta * np.nan)
    posterior = fit(model, uniform(1), normal_targets([0.5], 0.02), 210)
    assert "failing_posterior" in warnings(posterior)
    assert not posterior.trusted


def test_failures_in_one_part_of_the_prior_rule_it_out():
    def model(theta, _):
        return np.where(theta > 0.55, np.nan, theta)

    posterior = fit(model, uniform(1), normal_targets([0.5], 0.1), 400)
    exact = stats.truncnorm(-5, 0.5, 0.5, 0.1)
    assert max(errors(posterior, exact.mean(), exact.std())) < 0.15
    assert warnings(posterior) == {"failures_cluster"}
    assert "p0 is above 0.5" in text(posterior, "failures_cluster")


@pytest.mark.slow
def test_failures_at_random_raise_no_alarm():
    def model(theta, rng):
        return np.where(rng.random(theta.shape) < 0.2, np.nan, theta)

    posterior = fit(model, uniform(1), normal_targets([0.5], 0.1), 300)
    assert max(errors(posterior, 0.5, 0.1)) < 0.2
    assert warnings(posterior) == set()


def test_an_unfinished_campaign_is_not_trusted():
    parameters = np.linspace(0, 1, 401)[:, None]
    picture = stand_in(
        Problem.of(uniform(1), normal_targets([0.25], 0.1)), np.arange(401), parameters, parameters
    )
    assert np.abs(picture.draws - 0.25).max() <= 0.0501
    assert warnings(picture) == {"unfinished"}
    assert not picture.trusted


def test_draws_that_real_runs_put_outside_the_bounds():
    model = changing_after(90, identity, lambda theta, _: theta + 0.012)
    target = Target("y", low=0.49, high=0.51, kind="bounds")
    posterior = fit(model, uniform(1), [target], 120)
    assert "unconfirmed_bounds" in warnings(posterior)
    assert not posterior.trusted


def test_a_classic_tolerance_that_blurs_the_posterior():
    def model(theta, rng):
        return rng.normal(theta, 0.05)

    targets = [Target(name, value=0.5) for name in "abc"]
    posterior = fit(model, uniform(3), targets, 4000, method="classic")
    assert posterior.draws.std(axis=0).mean() > 1.1 * 0.05
    assert "tolerance for a, b and c" in text(posterior, "too_wide")
