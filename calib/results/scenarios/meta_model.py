"""A regression of one outcome on a sweep's parameters, with errors that allow for shared draws.

Every point is run at the same draws and seeds, so their errors are correlated, and the usual
standard errors of least squares can be far too small. Least squares is linear in the outcomes,
though, so each draw's part in their errors is carried through it exactly.
"""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import fdtri, stdtr

from calib.inference.records import Floats
from calib.inputs.ranges import Range

GOOD_R_SQUARED = 0.9
FEWEST_TEST_POINTS = 5
_SPARE_POINTS = 5  # beyond one for each term
_ROUNDING = 1e-10

Term = tuple[int, ...]  # the parameters that it multiplies together; none for the intercept
Verdict = Literal["good", "noisy", "poor", "constant", "undefined"]


class Points(NamedTuple):
    """One outcome across a hypercube."""

    values: Floats  # (points, parameters)
    estimates: Floats  # (points,), the mean over draws
    errors: Floats  # (points, independent draws); a row's squares add up to its variance

    def defined(self) -> "Points":
        kept = np.isfinite(self.errors).all(axis=1)
        return Points(self.values[kept], self.estimates[kept], self.errors[kept])


class MetaModel(NamedTuple):
    verdict: Verdict
    terms: Sequence[Term] = ()
    coefficients: Floats = np.empty(0)  # in own units, of distances from the ranges' middles
    standard_errors: Floats = np.empty(0)
    p_values: Floats = np.empty(0)
    r_squared: float = math.nan  # this and the next two are of the test points
    rmse: float = math.nan
    noise_share: float = math.nan

    @property
    def form(self) -> str:
        return ("constant", "linear", "quadratic")[len(self.terms[-1])] if self.terms else ""

    def predict(self, ranges: Sequence[Range], values: Floats) -> Floats:
        if not self.terms:
            return np.full(len(values), math.nan)
        return _design(values - [each.middle for each in ranges], self.terms) @ self.coefficients

    def matters(self, parameter: int) -> bool:
        """At the 5% level, with Bonferroni's correction over the parameter's terms."""
        found = [p for term, p in zip(self.terms, self.p_values, strict=True) if parameter in term]
        return bool(found) and min(found) * len(found) < 0.05


def points_needed(parameters: int, *, quadratic: bool) -> int:
    return math.comb(parameters + 1 + quadratic, parameters) + _SPARE_POINTS


def fit(ranges: Sequence[Range], fitted: Points, tested: Points, draws: float) -> MetaModel:
    """`draws` is their effective number. Points at which the outcome is undefined are left out."""
    fitted, tested, count = fitted.defined(), tested.defined(), len(ranges)
    too_few = len(fitted.values) < points_needed(count, quadratic=False)
    if too_few or len(tested.values) < FEWEST_TEST_POINTS:
        return MetaModel("undefined")
    estimates = np.append(fitted.estimates, tested.estimates)
    rounding = _ROUNDING * np.abs(estimates).max()
    middles, halves = np.transpose([(r.middle, (r.high - r.low) / 2) for r in ranges])
    scaled = (fitted.values - middles) / halves  # from -1 to 1, whatever the units
    constant = np.ptp(estimates) <= rounding
    terms = _terms(count, 0) if constant else _simplest_terms(scaled, fitted.estimates, rounding)
    design = _design(scaled, terms)
    solver = _solver(design)
    coefficients = solver @ fitted.estimates
    coefficients[np.abs(coefficients) <= rounding] = 0
    errors, degrees = _standard_errors(design, solver, fitted, draws)
    errors[errors <= rounding] = 0
    p_values = 2 * stdtr(degrees, -np.abs(coefficients) / np.maximum(errors, rounding or 1))
    units = _design(halves[None], terms)[0]
    model = MetaModel("constant", terms, coefficients / units, errors / units, p_values)
    if constant:
        return model
    predictor = _design((tested.values - middles) / halves, terms) @ solver
    return _judged(model, predictor, fitted, tested, draws, rounding)


def _terms(parameters: int, degree: int) -> list[Term]:
    return [
        term
        for order in range(degree + 1)
        for term in combinations_with_replacement(range(parameters), order)
    ]


def _design(values: Floats, terms: Sequence[Term]) -> Floats:
    return np.column_stack([values[:, list(term)].prod(axis=1) for term in terms])


def _solver(design: Floats) -> Floats:
    """(terms, points): it takes outcomes to their least-squares coefficients."""
    return np.linalg.pinv(design).astype(float)


def _left_out_residuals(design: Floats, solver: Floats, outcomes: Floats) -> Floats:
    """(points, ...): by how much a fit to the other points would miss each."""
    leverages = np.einsum("pt,tp->p", design, solver)
    return ((outcomes - design @ (solver @ outcomes)).T / (1 - leverages)).T


def _simplest_terms(scaled: Floats, estimates: Floats, rounding: float) -> list[Term]:
    """Linear, unless a full quadratic is better at predicting points that are left out.

    No single term is dropped for its p value, which would leave the others too sure of themselves.
    """
    points, parameters = scaled.shape
    linear = _terms(parameters, 1)
    if points < points_needed(parameters, quadratic=True):
        return linear

    def miss(terms: Sequence[Term]) -> float:
        design = _design(scaled, terms)
        return _rms(_left_out_residuals(design, _solver(design), estimates))

    quadratic = _terms(parameters, 2)
    return quadratic if miss(quadratic) + rounding < miss(linear) else linear


def _standard_errors(
    design: Floats, solver: Floats, fitted: Points, draws: float
) -> tuple[Floats, Floats]:
    """And their degrees of freedom, by Satterthwaite's rule.

    Other draws would give other coefficients, and so would other points if the form is not exact.
    The second part is the sandwich estimate (HC3), less the noise that the first has counted.
    """
    from_draws = ((solver @ fitted.errors) ** 2).sum(axis=1)
    misses = _left_out_residuals(design, solver, fitted.estimates) ** 2
    noise = (_left_out_residuals(design, solver, fitted.errors) ** 2).sum(axis=1)
    from_points = np.maximum(solver**2 @ (misses - noise), 0)
    variances = from_draws + from_points
    share = np.divide(from_draws, variances, out=np.ones(len(variances)), where=variances > 0)
    spare = len(design) - len(solver)
    return np.sqrt(variances), 1 / (share**2 / (draws - 1) + (1 - share) ** 2 / spare)


def _judged(
    model: MetaModel,
    predictor: Floats,
    fitted: Points,
    tested: Points,
    draws: float,
    rounding: float,
) -> MetaModel:
    """`predictor` takes outcomes at the fitted points to predictions at the test points."""
    variance = float(tested.estimates.var()) if np.ptp(tested.estimates) > rounding else math.nan
    rmse = _rms(tested.estimates - predictor @ fitted.estimates)
    rmse *= rmse > rounding
    r_squared = 1 - rmse**2 / variance
    # An error that shifts all points alike makes no variation among them.
    noise_share = min(float(tested.errors.var(axis=0).sum()) / variance, 1.0)
    missed_by_noise = ((tested.errors - predictor @ fitted.errors) ** 2).sum(axis=1).mean()
    verdict: Verdict = "good"
    if not r_squared >= GOOD_R_SQUARED:
        # With few points or draws, both mean squares are rough: an F test allows for that.
        by_chance = fdtri(len(predictor), len(predictor) * (draws - 1), 0.995)
        verdict = "poor" if rmse**2 > max(2, by_chance) * missed_by_noise else "noisy"
    elif noise_share > 1 - GOOD_R_SQUARED:  # test points share the draws, and so can share an error
        verdict = "noisy"
    return model._replace(verdict=verdict, r_squared=r_squared, rmse=rmse, noise_share=noise_share)


def _rms(values: Floats) -> float:
    return math.sqrt((values**2).mean())
