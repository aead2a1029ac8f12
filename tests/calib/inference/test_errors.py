"""Each kind of error, fitted or not, against its exact posterior."""

import numpy as np
import pytest
from scipy import stats

from priors import Prior
from targets import Target
from tests.calib.inference.exact import Exact
from tests.calib.inference.problems import fit, warnings

TIMES = np.arange(16)
GROWTH = [Prior("rate", "uniform", 0.2, 1.0), Prior("size", "loguniform", 50, 1000)]
K, SIGMA = Prior("k", "loguniform", 0.5, 100), Prior("sigma", "loguniform", 1, 100)
RHO, DF = Prior("rho", "uniform", 0, 0.95), Prior("df", "loguniform", 1, 30)
LAGS = np.abs(TIMES - TIMES[:, None])


def curve(theta, rng=None):
    return theta[:, [1]] / (1 + 30 * np.exp(-theta[:, [0]] * TIMES))


TRUE = curve(np.array([[0.55, 200.0]]))[0]


def series(values, **error):
    return [Target("y", time, value=value, **error) for time, value in enumerate(values)]


def autoregressive(gaps, sd, rho):
    """The log density of each row, as a chain of normals."""
    first = stats.norm.logpdf(gaps[:, :1], 0, sd)
    rest = stats.norm.logpdf(gaps[:, 1:], rho * gaps[:, :-1], sd * np.sqrt(1 - rho**2))
    return np.column_stack([first, rest]).sum(axis=1)


def negative_binomial(rng, k=5):
    seen = rng.negative_binomial(k, k / (k + TRUE))

    def exact(theta):
        k = theta[:, [2]]
        return stats.nbinom.logpmf(seen, k, k / (k + curve(theta))).sum(axis=1)

    return curve, [K], series(seen, dispersion=7, fitted={"dispersion": "k"}), exact


def beta_binomial(rng):
    seen = stats.betabinom.rvs(200, 20 * TRUE / 1001, 20 * (1 - TRUE / 1001), random_state=rng)

    def exact(theta):
        k, share = theta[:, [2]], curve(theta) / 1001
        return stats.betabinom.logpmf(seen, 200, k * share, k * (1 - share)).sum(axis=1)

    targets = series(seen / 200, n=200, dispersion=7, fitted={"dispersion": "k"})
    return lambda theta, _: curve(theta) / 1001, [K], targets, exact


def student_t(rng):
    seen = TRUE + 8 * rng.standard_t(2, len(TIMES))
    targets = series(seen, sd=8, df=5, fitted={"df": "df"})
    return curve, [DF], targets, lambda t: stats.t.logpdf(seen, t[:, [2]], curve(t), 8).sum(axis=1)


def discrepancy(rng):
    seen = rng.normal(TRUE, np.hypot(5, 12))

    def exact(theta):
        return stats.norm.logpdf(seen, curve(theta), np.hypot(5, theta[:, [2]])).sum(axis=1)

    return (
        curve,
        [SIGMA],
        series(seen, sd=5, discrepancy=10, fitted={"discrepancy": "sigma"}),
        exact,
    )


def known_correlation(rng):
    seen = rng.multivariate_normal(TRUE, 100 * 0.8**LAGS)
    targets = series(seen, sd=10, correlation=0.8)
    return curve, [], targets, lambda theta: autoregressive(seen - curve(theta), 10, 0.8)


def fitted_correlation(rng):
    seen = rng.multivariate_normal(TRUE, 100 * 0.7**LAGS)
    targets = series(seen, sd=10, correlation=0.5, fitted={"sd": "sigma", "correlation": "rho"})
    return (
        curve,
        [SIGMA, RHO],
        targets,
        lambda t: autoregressive(seen - curve(t), t[:, [2]], t[:, [3]]),
    )


def censored(rng):
    seen = rng.normal(TRUE[:7], 10)
    limits = [Target("y", 12, low=150, kind="at_least"), Target("y", 15, high=260, kind="at_most")]

    def exact(theta):
        outputs = curve(theta)
        total = stats.norm.logpdf(seen, outputs[:, :7], 10).sum(axis=1)
        return np.where((outputs[:, 12] >= 150) & (outputs[:, 15] <= 260), total, -np.inf)

    columns = [*range(7), 12, 15]
    return lambda theta, _: curve(theta)[:, columns], [], [*series(seen, sd=10), *limits], exact


def noisy_model_fitted_sd(rng):
    seen = rng.normal(TRUE, np.hypot(6, 12))

    def exact(theta):
        return stats.norm.logpdf(seen, curve(theta), np.hypot(6, theta[:, [2]])).sum(axis=1)

    targets = series(seen, sd=10, fitted={"sd": "sigma"})
    return lambda theta, rng: rng.normal(curve(theta), 6), [SIGMA], targets, exact


def noisy_model_correlated(rng):
    spread = 100 * 0.8**LAGS + 25 * np.eye(len(TIMES)) + 36
    seen = rng.multivariate_normal(TRUE, spread)

    def model(theta, rng):
        return rng.normal(curve(theta), 5) + rng.normal(0, 6, (len(theta), 1))

    targets = series(seen, sd=10, correlation=0.8)
    return model, [], targets, lambda t: stats.multivariate_normal(seen, spread).logpdf(curve(t))


def noisy_counts(rng):
    """A gamma-distributed output that is observed with a Poisson error is negative binomial."""
    _, _, targets, exact = negative_binomial(rng, k=10)
    targets = series([target.value for target in targets], kind="poisson")

    def with_k(theta):
        return exact(np.column_stack([theta, np.full(len(theta), 10)]))

    return lambda theta, rng: rng.gamma(10, curve(theta) / 10), [], targets, with_k


def fitted(case, sets, seed=1, **options):
    model, errors, targets, exact = case(np.random.default_rng(seed))
    unpassed = [prior.name for prior in errors]
    posterior = fit(model, GROWTH + errors, targets, sets, seed, unpassed=unpassed, **options)
    return posterior, Exact.of(exact, GROWTH + errors)


EXACT = [negative_binomial, beta_binomial, student_t, discrepancy]
EXACT += [known_correlation, fitted_correlation, censored]
NOISY = [noisy_model_fitted_sd, noisy_model_correlated, noisy_counts]


def check(case, seed):
    posterior, exact = fitted(case, 1500 if case in NOISY else 200, seed)
    found, error = (posterior.diagnostics[key] for key in ("log_evidence", "log_evidence_error"))
    print(
        f"{case.__name__}: {exact.judge(posterior)}; {found - exact.log_evidence:.2f} ± {error:.2f}"
    )
    exact.confirms(posterior)
    assert found == pytest.approx(exact.log_evidence, abs=max(0.3, 3 * error * (case in NOISY)))


@pytest.mark.parametrize("case", [negative_binomial, known_correlation])
def test_a_posterior_and_its_evidence(case):
    check(case, seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 3])
@pytest.mark.parametrize("case", EXACT + NOISY)
def test_every_kind_of_error(case, seed):
    check(case, seed)


@pytest.mark.slow
def test_intervals_cover_the_truth_with_a_fitted_dispersion():
    priors, covered = [*GROWTH, K], []
    for seed in range(200):
        rng = np.random.default_rng([seed, 7])
        truth = np.array([[prior.quantile(rng.random()) for prior in priors]])
        seen = rng.negative_binomial(truth[0, 2], truth[0, 2] / (truth[0, 2] + curve(truth)[0]))
        targets = series(seen, dispersion=7, fitted={"dispersion": "k"})
        posterior = fit(curve, priors, targets, 100, seed, unpassed=["k"])
        covered.append(np.abs(posterior.weights @ (posterior.draws < truth) - 0.5) < 0.45)
    print("90% intervals cover", shares := np.mean(covered, axis=0))
    assert ((shares >= 0.85) & (shares <= 0.95)).all()


@pytest.mark.slow
def test_classic_fits_an_error_too():
    priors, seen = [Prior("a", "uniform", -5, 5), Prior("sigma", "loguniform", 0.3, 3)], [0.2, 1.9]
    targets = series(seen, sd=1, fitted={"sd": "sigma"})
    exact = Exact.of(lambda t: stats.norm.logpdf(seen, t[:, :1], t[:, 1:]).sum(axis=1), priors)
    posterior = fit(
        lambda theta, _: theta[:, [0, 0]], priors, targets, 30_000, 1, "classic", unpassed=["sigma"]
    )
    exact.confirms(posterior)


def test_misses_that_run_together_are_named_with_their_setting():
    def level(theta, rng):
        return np.tile(theta, 30)

    seen, priors = 100 + 12 * np.sin(np.arange(30) * 0.5), [Prior("a", "uniform", 0, 200)]
    posterior = fit(level, priors, series(seen, sd=10), 80)
    (text,) = [each.text for each in posterior.findings if each.code == "correlated_misses"]
    assert "y = { correlation = 0.8" in text
    assert not warnings(fit(level, priors, series(seen, sd=10, correlation=0.8), 80))
