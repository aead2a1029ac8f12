import json

import numpy as np
import pytest
from scipy import stats

from targets import Label, ObservationModel, Target

EVERY_KIND = {
    "normal": Target("y", value=0.3, sd=0.1),
    "interval": Target("y", 2016, (("Sex", "F"),), value=0.3, low=0.25, high=0.5),
    "binomial": Target("y", "2020-03-01", value=0.3, n=10),
    "poisson": Target("y", value=3, kind="poisson"),
    "lognormal": Target("y", value=0.3, sd=0.4, kind="lognormal"),
    "bounds": Target("y", low=0.1, high=0.7, kind="bounds"),
    "negative_binomial": Target("y", value=3, dispersion=2),
    "student_t": Target("y", value=0.3, sd=0.1, df=3),
    "exact": Target("y", value=0.3, role="validate"),
}
FROM_ZERO = Target("y", value=0, low=0, high=0.011)


@pytest.mark.parametrize(("kind", "target"), EVERY_KIND.items())
def test_what_every_kind_has_in_common(kind, target):
    assert target.kind == kind
    assert Target.from_dict(json.loads(json.dumps(target.to_dict()))) == target
    assert (np.diff(target.residual(np.linspace(0.01, 0.99, 50))) > 0).all()
    assert target.residual(target.centre) == pytest.approx(0)
    assert np.isnan(target.residual([np.nan])).all()


@pytest.mark.parametrize(
    ("kind", "log_likelihood"),
    [
        ("normal", lambda output: stats.norm.logpdf(0.3, output, 0.1)),
        ("binomial", lambda output: stats.binom.logpmf(3, 10, output)),
        ("poisson", lambda output: stats.poisson.logpmf(3, output)),
        ("lognormal", lambda output: stats.lognorm.logpdf(0.3, 0.4, scale=output)),
    ],
)
def test_residuals_give_scipys_likelihood(kind, log_likelihood):
    target, outputs = EVERY_KIND[kind], np.linspace(0.01, 0.99, 30)
    relative = log_likelihood(outputs) - log_likelihood(target.centre)
    assert -(target.residual(outputs) ** 2) / 2 == pytest.approx(relative)
    assert target.residual(target.centre + target.error_sd / 100) == pytest.approx(0.01, rel=0.01)


def test_the_ends_of_intervals_and_bounds():
    assert EVERY_KIND["interval"].residual([0.25, 0.5]) == pytest.approx([-1.96, 1.96])
    assert EVERY_KIND["bounds"].residual([0.1, 0.7]).tolist() == [-1, 1]
    assert FROM_ZERO.residual([-1, 0, 0.011]) == pytest.approx([-np.inf, 0, 1.96])
    assert FROM_ZERO.error_sd == pytest.approx(stats.halfnorm(scale=0.011 / 1.96).std())
    wilson = stats.binomtest(3, 10).proportion_ci(method="wilson")
    assert EVERY_KIND["binomial"].interval == pytest.approx(tuple(wilson), abs=1e-4)


def test_impossible_outputs_are_infinitely_far():
    assert EVERY_KIND["binomial"].residual([-1, 0, 1, 2]).tolist() == [-np.inf] * 2 + [np.inf] * 2
    assert EVERY_KIND["poisson"].residual([-1, 0]).tolist() == [-np.inf] * 2
    assert EVERY_KIND["lognormal"].residual([-1, 0]).tolist() == [-np.inf] * 2


@pytest.mark.parametrize(
    "target", [Target("y", value=0, n=20.5), Target("y", value=0, kind="poisson")]
)
def test_no_cases_is_an_ordinary_observation(target):
    assert target.residual([-0.1, 0]).tolist() == [-np.inf, 0]
    assert target.error_sd > 0


@pytest.mark.parametrize(
    "target",
    [
        *(target for kind, target in EVERY_KIND.items() if kind != "exact"),
        Target("y", value=0, low=0, high=0.4),
        Target("y", value=0.5, n=7.4),
        Target("y", value=0.3, n=30, dispersion=5),
        Target("y", value=0.3, low=0.25, high=0.5, discrepancy=0.05),
    ],
)
def test_observing_agrees_with_the_likelihood(target):
    """If it does, a true output is uniformly ranked in the posterior from its own observation."""
    rng, grid, ranks = np.random.default_rng(1), np.linspace(0.0005, 0.9995, 1000), []
    for truth in rng.random(600):
        residuals = target.observed(truth, rng).residual(grid)
        density = abs(residuals) <= 1 if target.kind == "bounds" else np.exp(-(residuals**2) / 2)
        ranks.append(density[grid < truth].sum() / max(density.sum(), 1e-300))
    assert stats.kstest(ranks, "uniform").pvalue > 0.005


def test_labels_are_canonical_and_readable():
    target = Target("prevalence", np.float64(2016), (("Sex", "F"), ("Age", "15")), value=1)
    assert target.label == Label("prevalence", 2016, (("Age", "15"), ("Sex", "F")))
    assert str(target.label) == "prevalence[2016, Age=15, Sex=F]"
    assert str(Label("peak")) == "peak"


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"value": 1, "sd": -1}, "above 0"),
        ({"value": 1, "low": 2, "high": 0}, "below high"),
        ({"value": 33, "low": 0.3, "high": 0.4}, "outside"),
        ({"value": 1, "low": 0}, "needs high"),
        ({"low": 0, "high": 1}, "bounds"),
        ({"value": 0.5, "sd": 1, "n": 5}, "more than one way"),
        ({"value": 33, "n": 100}, "proportion"),
        ({"value": -1, "kind": "poisson"}, "negative"),
        ({"value": 1, "sd": 1, "kind": "poisson"}, "takes no sd"),
        ({"value": 0, "sd": 1, "kind": "lognormal"}, "above 0"),
        ({"value": 1, "dispersion": 0}, "above 0"),
        ({"value": 1, "kind": "poisson", "time": 1, "correlation": 0.5}, "takes no correlation"),
        ({"value": 1, "sd": 1, "time": 1, "correlation": 1}, "under 1"),
        ({"value": 1, "sd": 1, "time": "spring", "correlation": 0.5}, "needs times"),
        ({"value": np.nan}, "finite"),
        ({"value": 1, "role": "test"}, "role"),
    ],
)
def test_impossible_targets_are_refused(fields, cause):
    with pytest.raises(ValueError, match=cause):
        Target("y", **fields)


def test_the_observation_model_is_normalised_as_scipy_is():
    halves = stats.norm.logpdf(0.3, 0.4, 0.2 / 1.96) + np.log(2 * 0.2 / 0.25)
    expected = {
        "normal": stats.norm.logpdf(0.3, 0.4, 0.1),
        "interval": halves,
        "binomial": stats.binom.logpmf(3, 10, 0.4),
        "poisson": stats.poisson.logpmf(3, 0.4),
        "lognormal": stats.lognorm.logpdf(0.3, 0.4, scale=0.4),
        "bounds": stats.uniform.logpdf(0.4, 0.1, 0.6),
    }
    model = ObservationModel([EVERY_KIND[kind] for kind in expected])
    outputs = np.full((3, len(expected)), 0.4)
    outputs[1, -1], outputs[2, 0] = 0.8, np.nan  # out of bounds, and failed
    found = model.log_likelihood(outputs, np.zeros((3, 1)))
    assert found == pytest.approx([sum(expected.values()), -np.inf, -np.inf])
