import numpy as np
import pytest
from scipy import stats

from calib.inputs.ranges import Range
from calib.results.scenarios import meta_model
from calib.results.scenarios.effects import Sample
from calib.results.scenarios.meta_model import Points
from calib.results.scenarios.sweep_text import term_text
from calib.workflows.sweep import hypercube

RANGES = [Range("a", 0, 1, ""), Range("b", 1000, 3000, "")]


def fit(runs, draws=16, points=40, seed=0):
    """`runs(a, b)` takes columns of distances from the middles, and gives (points, draws)."""
    values = np.vstack([hypercube(RANGES, points, 2 * seed), hypercube(RANGES, 40, 2 * seed + 1)])
    outcomes = runs(values[:, :1] - 0.5, values[:, 1:] - 2000) + np.zeros(draws)
    sample = Sample(np.full(draws, 1 / draws), np.arange(draws))
    found = [sample.ratio_and_errors(row, np.ones(draws)) for row in outcomes]
    whole = (values, *map(np.array, zip(*found, strict=True)))
    first, fresh = Points(*(x[:points] for x in whole)), Points(*(x[points:] for x in whole))
    return meta_model.fit(RANGES, first, fresh, draws)


def test_a_hypercube_has_one_point_in_each_slice():
    slices = (hypercube(RANGES, 20, 1) - [0, 1000]) // [0.05, 100]
    assert (np.arange(20) == np.sort(slices, axis=0).T).all()


def test_a_polynomial_is_recovered_in_its_own_units():
    model = fit(lambda a, b: 7 + 3 * a - 0.002 * b + 5 * a**2 + 0.01 * a * b)
    assert [term_text(term, RANGES) for term in model.terms[2:5]] == [
        "(b - 2000)",
        "(a - 0.5)^2",
        "(a - 0.5) * (b - 2000)",
    ]
    assert model.coefficients == pytest.approx([7, 3, -0.002, 5, 0.01, 0])
    assert (model.verdict, model.r_squared, model.p_values[-1]) == ("good", 1, 1)
    assert model.predict(RANGES, np.array([[1, 3000]])) == pytest.approx(12.75)


def test_the_form_is_the_simplest_that_serves():
    line = fit(lambda a, b: 0.1 + 3 * a)
    assert (line.form, line.matters(0), line.matters(1)) == ("linear", True, False)
    assert fit(lambda a, b: 0.1 + 0 * a).verdict == fit(lambda a, b: 0 * a).verdict == "constant"
    assert fit(lambda a, b: a + a**2, points=10).form == "linear"


def test_a_slope_that_differs_by_draw_has_the_error_of_its_mean():
    """The points lie exactly on a line, so ordinary least squares would see no error at all."""
    slopes = np.random.default_rng(1).normal(0, 1, 16)
    model = fit(lambda a, b: slopes * a)
    assert model.standard_errors[1] == pytest.approx(stats.sem(slopes))
    assert model.p_values[1] == pytest.approx(stats.ttest_1samp(slopes, 0).pvalue)
    assert model.r_squared == 1 and model.verdict == "noisy"


def test_noise_is_told_from_a_wrong_shape():
    rng = np.random.default_rng(2)
    shift = rng.normal(0, 50, 16)  # shared by all points, and so no part of their variation
    noisy = fit(lambda a, b: 12**0.5 * a + shift + rng.normal(0, 4, (80, 16)))
    assert noisy.verdict == "noisy" and noisy.noise_share == pytest.approx(0.5, abs=0.15)
    wavy = fit(lambda a, b: np.sin(20 * a) + shift + rng.normal(0, 0.1, (80, 16)))
    assert wavy.verdict == "poor" and wavy.r_squared < 0.3 and wavy.noise_share < 0.01


def test_undefined_points_are_left_out():
    assert fit(lambda a, b: np.where(a > 0, a, np.nan)).coefficients == pytest.approx([0, 1, 0])
    assert fit(lambda a, b: np.where(a > 0.4, a, np.nan)).verdict == "undefined"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shared", "own", "cubic", "most"),
    [(1, 0, 0, 0.97), (0, 1, 0, 0.98), (1, 1, 0, 0.98), (0.1, 0.1, 20, 1)],
)
def test_intervals_cover_the_true_coefficients(shared, own, cubic, most):
    """Over the range, the closest quadratic to a^3 is 0.15 a."""
    rng, covered = np.random.default_rng(3), []

    def runs(a, b):
        level, slope = rng.normal(0, shared, (2, 16))
        return level + (2 + slope) * a + 30 * a**2 + cubic * a**3 + rng.normal(0, own, (80, 16))

    for seed in range(500):
        model = fit(runs, seed=seed)
        misses = model.coefficients - [0, 2 + 0.15 * cubic, 0, 30, 0, 0]
        # The p value of 0 for b's terms, which are truly 0, and t at 15 degrees for the others.
        inside = np.abs(misses[:2]) < 2.13 * model.standard_errors[:2]
        covered.append([*inside, *(model.p_values[[2, 4, 5]] > 0.05)])
    shares = np.mean(covered, axis=0)
    assert (shares > 0.92).all() and (shares[:2] <= most).all()
