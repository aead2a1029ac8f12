"""Errors that are overdispersed, fitted, correlated or one-sided, against scipy."""

import numpy as np
import pytest
from scipy import stats

from targets import ObservationModel, Target
from targets.label import place_in_time

OUTPUTS = np.linspace(0.01, 0.99, 30)


@pytest.mark.parametrize("k", [0.3, 4, 1e6])
@pytest.mark.parametrize("count", [0, 3, 20])
def test_densities_are_scipys_at_any_value_of_a_fitted_number(count, k):
    fitted = {"fitted": {"dispersion": "k"}, "dispersion": 1}
    targets = [
        Target("cases", value=count, **fitted),
        Target("share", value=count / 20, n=20, **fitted),
        Target("rate", value=count, sd=2, df=1, discrepancy=1.5, fitted={"df": "k"}),
    ]
    model, outputs = ObservationModel(targets, ["a", "k"]), OUTPUTS[:, None] * [30, 1, 30]
    parameters = np.tile([0, k], (len(outputs), 1))
    expected = np.column_stack(
        [
            stats.nbinom.logpmf(count, k, k / (k + outputs[:, 0])),
            stats.betabinom.logpmf(count, 20, k * OUTPUTS, k * (1 - OUTPUTS)),
            stats.t.logpdf(count, k, outputs[:, 2], 2.5),
        ]
    )
    assert model.pointwise(outputs, parameters) == pytest.approx(expected, abs=1e-6)
    by_residuals = model.at(parameters[0]).log_peaks - model.residuals(outputs, parameters) ** 2 / 2
    assert by_residuals == pytest.approx(expected, abs=0.01)


def series(times, **numbers):
    return [Target("y", time, value=1 + time / 10, **numbers) for time in times]


def test_correlated_errors_are_a_multivariate_normal_at_uneven_times():
    times, rng = np.array([3, 0, 1, 7.5]), np.random.default_rng(1)
    targets = series(times, sd=1, correlation=0.5, fitted={"sd": "s", "correlation": "rho"})
    model = ObservationModel([*targets, targets[0]], ["s", "rho"])  # a repeat is independent
    outputs, parameters = rng.normal(1, 1, (5, 5)), rng.uniform(0.2, 0.9, (5, 2))
    expected = [
        stats.multivariate_normal(x[:4], s**2 * rho ** abs(times - times[:, None])).logpdf(
            model.centres[:4]
        )
        + stats.norm.logpdf(model.centres[4], x[4], s)
        for x, (s, rho) in zip(outputs, parameters, strict=True)
    ]
    assert model.log_likelihood(outputs, parameters) == pytest.approx(expected)
    values = model.measured(np.zeros((20_000, 5)), rng, np.tile([2, 0.8], (20_000, 1)))[0]
    assert np.cov(values.T)[0] == pytest.approx(
        [4, 4 * 0.8**3, 4 * 0.8**2, 4 * 0.8**4.5, 0], abs=0.15
    )


def test_correlated_lopsided_intervals_are_observed_as_their_likelihood_says():
    model = ObservationModel(
        [Target("y", t, value=0, low=-1, high=3, correlation=0.7) for t in (1, 2)]
    )
    axis = np.linspace(-6, 10, 401)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    masses = np.exp(model.log_likelihood(grid)) * (axis[1] - axis[0]) ** 2
    gaps = -model.measured(np.zeros((50_000, 2)), np.random.default_rng(1))[0]
    assert masses.sum() == pytest.approx(1, abs=1e-3)
    assert gaps.mean(axis=0) == pytest.approx(masses @ grid, abs=0.02)
    assert np.cov(gaps.T) == pytest.approx(np.cov(grid.T, aweights=masses, ddof=0), abs=0.03)


def test_a_limit_on_one_side_allows_all_beyond_it():
    model = ObservationModel(
        [Target("y", low=1000, kind="at_least"), Target("z", high=0, kind="at_most")]
    )
    outputs = np.array([[1000, 0], [1e12, -1e12], [999.9, 0], [1000, 1e-9]])
    assert model.log_likelihood(outputs).tolist() == [0, 0, -np.inf, -np.inf]
    again = model.observed(np.array([5.0, -1]), np.random.default_rng(1))
    assert [(t.kind, t.low, t.high) for t in again] == [
        ("at_most", None, 1000),
        ("at_most", None, 0),
    ]


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        (2019, 2020),
        ("2020-W53", "2021-W01"),
        ("2020-Q4", "2021-Q1"),
        ("2020-12", "2021-01"),
        ("2020-02-29", "2020-03-01"),
        ("2015-2019", 2018),
    ],
)
def test_times_are_one_apart_in_their_own_units(earlier, later):
    first, second = place_in_time(earlier), place_in_time(later)
    assert second.position - first.position == pytest.approx(1) and first.unit == second.unit


@pytest.mark.parametrize(
    ("times", "gaps"),
    [
        (["2018-19", "2019-20", "2021-22"], [1, 2]),
        (["2010-11", "2011-12", "2012-13"], [1, 1]),
        (["1998/99", "1999/00", "2000/2001"], [1, 1]),
        (["2010-11", "2010-12", "2011-12"], [1, 12]),
    ],
)
def test_seasons_are_a_year_apart_even_where_they_look_like_months(times, gaps):
    model = ObservationModel([Target("y", t, value=1, sd=1, correlation=0.8) for t in times])
    assert model.shares()[0] == pytest.approx([0, *0.8 ** np.array(gaps)])


@pytest.mark.parametrize("time", ["2023-52", "2023-00", "2023-Q5", "2025-W53"])
def test_a_time_that_no_calendar_has_takes_no_correlation(time):
    with pytest.raises(ValueError, match=f"correlation .*{time}"):
        Target("y", time, value=1, sd=1, correlation=0.8)
