"""Changes of variable under which a posterior is nearer normal, and so easier to sample."""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from calib.inference.mixture import log_prior
from calib.inference.records import Flags, Floats
from calib.inference.tuning import BENDING_AXES
from priors import JointPrior, Prior

_PLAIN = 1e3  # an offset so large that the logarithm is straight


class Coordinates(NamedTuple):
    """Normal scores or, for the flagged parameters, log(prior quantile + offset).

    Scores suit a posterior against a bound. A large offset suits a ridge that is straight in a
    uniform parameter, and a small one a ridge on which a product is fixed.
    """

    flagged: Flags
    offsets: Floats  # of the flagged parameters

    @classmethod
    def for_prior(cls, prior: JointPrior) -> list["Coordinates"]:
        offsets = np.array([_offset_of_logarithm(each) for each in prior if each.family.is_flat])
        kinds = [cls(np.zeros(len(prior), bool), np.empty(0))]
        kinds += [cls(prior.is_flat, np.full(len(offsets), _PLAIN))] * bool(len(offsets))
        return kinds + [cls(prior.is_flat, offsets)] * bool((offsets < 1).any())

    def of(self, scores: Floats) -> Floats:
        points, quantiles = scores.copy(), ndtr(scores[:, self.flagged])
        points[:, self.flagged] = self._unit * np.log1p(quantiles / self.offsets)
        return points

    def to_scores(self, points: Floats) -> Floats:
        """NaN outside the prior."""
        scores, logs = points.copy(), np.minimum(points[:, self.flagged] / self._unit, 50)
        scores[:, self.flagged] = ndtri(np.expm1(logs) * self.offsets)
        return scores

    def log_stretch(self, scores: Floats, points: Floats) -> Floats:
        """The log Jacobian, up to a constant."""
        return log_prior(scores[:, self.flagged]) - (points[:, self.flagged] / self._unit).sum(1)

    @property
    def _unit(self) -> Floats:
        """With it the prior has an sd of about 1, as scores have."""
        return 12**0.5 * (self.offsets + 0.5)


def _offset_of_logarithm(prior: Prior) -> float:
    low, high = prior.support
    return _PLAIN if low < 0 or prior.family.is_logarithmic else max(low / (high - low), 0.01)


class Straightening:
    """Takes from each principal axis what a polynomial in the longer ones explains.

    That makes a curved ridge straight, even beyond the points it was fitted to. Volumes are all
    scaled alike.
    """

    def __init__(self, points: Floats) -> None:
        self._middle = points.mean(axis=0)
        _, sizes, axes = np.linalg.svd(points - self._middle, full_matrices=False)
        self._turn = axes.T * np.sqrt(len(points)) / np.maximum(sizes, 1e-9 * sizes[0] + 1e-15)
        turned, count = (points - self._middle) @ self._turn, points.shape[1]
        # Copies of a particle tell no more than one does.
        room = len(np.unique(points[:, 0])) // 8
        terms = [
            term
            for degree, most in enumerate(BENDING_AXES, 1)
            for term in combinations_with_replacement(range(min(most, count - 1)), degree)
        ]
        terms = sorted(terms[:room], key=max)
        self._terms = np.array([(*term, -1, -1)[:3] for term in terms], int).reshape(-1, 3)
        self._slopes, basis = np.zeros((len(terms), count)), self._basis(turned)
        basis -= basis.mean(axis=0)
        squares, products = basis.T @ basis + 1e-6 * np.eye(len(terms)), basis.T @ turned
        for axis in range(1, count):
            if used := sum(max(term) < axis for term in terms):
                slopes = np.linalg.solve(squares[:used, :used], products[:used, axis])
                if slopes @ products[:used, axis] > len(points) * (0.1 + used / (4 * room)):
                    self._slopes[:used, axis] = slopes
        kept = self._slopes.any(axis=1)
        self._terms, self._slopes = self._terms[kept], self._slopes[kept]

    def of(self, points: Floats) -> Floats:
        turned = (points - self._middle) @ self._turn
        return turned - self._basis(turned) @ self._slopes

    def back(self, straight: Floats) -> Floats:
        turned, longest = straight.copy(), self._terms.max(axis=1)
        for axis in np.unique(longest):
            terms = longest == axis
            turned += self._basis(np.clip(turned, -1e20, 1e20), terms) @ self._slopes[terms]
        return self._middle + turned @ np.linalg.inv(self._turn)

    def _basis(self, turned: Floats, terms: Flags | slice = slice(None)) -> Floats:
        padded, (first, second, third) = (
            np.vstack([turned.T, np.ones(len(turned))]),
            self._terms[terms].T,
        )
        return (padded[first] * padded[second] * padded[third]).T
