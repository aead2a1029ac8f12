"""Gaussian-process regression of many outputs, which share a kernel.

Each output has its own size and noise. The kernel learns which directions among the parameters
matter, and for each parameter whether it acts on a plain or a logarithmic scale.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize
from scipy.linalg.lapack import dpstrf

from calib.inference import tuning
from calib.inference.emulators.compiling import compiled
from calib.inference.records import Floats, Integers

LEAST_NOISE, MOST_NOISE = 1e-11, 1e4  # over the variance of the kernel's curved part


class Points(NamedTuple):
    """Parameter sets, in spreads from the middle of the search."""

    plain: Floats
    bend: Floats  # what to add, to have each on its other scale

    def take(self, rows: Integers) -> "Points":
        return Points(self.plain[rows], self.bend[rows])


@dataclass(frozen=True)
class Kernel:
    """Rational quadratic, plus a plane and a constant."""

    bends: Floats  # (parameters,): 0 for the plain scale, 1 for the other
    axes: Floats  # (parameters, parameters)
    slope_variance: float

    @classmethod
    def broad(cls, dimensions: int) -> "Kernel":
        return cls(np.zeros(dimensions), np.eye(dimensions) / (2.5 * np.sqrt(dimensions)), 1.0)

    def placed(self, points: Points) -> Floats:
        return (points.plain + self.bends * points.bend) @ self.axes

    def between(self, left: Floats, right: Floats) -> Floats:
        return _covariances(left @ right.T, _spans(left), _spans(right), self.slope_variance)

    def own(self, places: Floats) -> Floats:
        return 2 + self.slope_variance * (places**2).sum(axis=1)


def _spans(places: Floats) -> Floats:
    return 1 / 2 + (places**2).sum(axis=1) / 4


@compiled
def _covariances(products: Floats, left: Floats, right: Floats, slope_variance: float) -> Floats:
    """In place of `products`: this is most of the cost of a prediction."""
    for i in range(len(left)):
        for j in range(len(right)):
            span = left[i] + right[j] - products[i, j] / 2
            products[i, j] = 1 / (span * span) + slope_variance * products[i, j] + 1
    return products


class Fitting:
    """The outputs' marginal likelihood, as a function of one vector: a kernel and their noises."""

    def __init__(self, points: Points, outputs: Floats, precisions: Floats) -> None:
        self.points, self.roots = points, np.sqrt(precisions)[:, None]
        self.outputs = self.roots * (outputs - np.average(outputs, 0, precisions))
        self.count = count = points.plain.shape[1]
        self.turns = ~np.eye(count, dtype=bool) & (count <= tuning.MOST_TURNED_PARAMETERS)
        self.broad = Kernel.broad(count).axes[0, 0]

    def parts(self, vector: Floats) -> tuple[Kernel, Floats]:
        """Logs are scaled, so that a step of the optimiser does about as much in each."""
        bends, stretches, turned, slope, noises = np.split(
            vector, np.cumsum([self.count, self.count, self.turns.sum(), 1])
        )
        turns = np.eye(self.count)
        turns[self.turns] = turned
        axes = self.broad * np.exp(stretches)[:, None] * turns
        return Kernel(bends, axes, np.exp(3 * slope[0])), np.exp(4 * noises)

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        """Minus the log posterior of `vector`, for each run, and its gradient."""
        kernel, noises = self.parts(vector)
        places, runs = kernel.placed(self.points), len(self.roots)
        products, weights = places @ places.T, self.roots * self.roots.T
        closeness = 1 / (_spans(places)[:, None] + _spans(places) - products / 2)
        covariance = weights * (closeness**2 + kernel.slope_variance * products + 1)
        values, vectors = linalg.eigh(covariance, driver="evd", check_finite=False)
        inverses, turned = 1 / (np.maximum(values, 0)[:, None] + noises), vectors.T @ self.outputs
        sizes = (turned**2 * inverses).mean(axis=0) + 1e-300
        loss = (runs * np.log(sizes).sum() - np.log(inverses).sum()) / 2

        solved = turned * inverses / np.sqrt(sizes)
        to_noises = noises * (inverses - solved**2).sum(axis=0) / 2
        solved = vectors @ solved
        slopes = weights * ((vectors * inverses.sum(axis=1)) @ vectors.T - solved @ solved.T)
        pulls = slopes * closeness**3
        to_places = pulls @ places - pulls.sum(axis=1)[:, None] * places
        to_places += kernel.slope_variance * slopes @ places
        to_axes = (self.points.plain + kernel.bends * self.points.bend).T @ to_places
        gradient = np.concatenate(
            [
                (self.points.bend * (to_places @ kernel.axes.T)).sum(axis=0),
                (to_axes * kernel.axes).sum(axis=1),
                (to_axes * np.diag(kernel.axes)[:, None])[self.turns],
                [3 * kernel.slope_variance * (slopes * products).sum() / 2],
                4 * to_noises,
            ]
        )
        prior = np.repeat(tuning.KERNEL_PRIOR, [self.count, self.count, self.turns.sum(), 1])
        pull = np.r_[prior, np.zeros(len(noises))] * vector
        scale = runs * len(noises)
        return (loss + pull @ vector / 2) / scale, (gradient + pull) / scale

    def best(self, steps: int) -> Kernel:
        """Within so many steps from the broad kernel."""
        broad, size = Kernel.broad(self.count), 2 * self.count + self.turns.sum() + 1
        if not np.ptp(self.outputs, axis=0).all():
            return broad
        basis = Basis(broad, self.points, self.points, self.roots[:, 0] ** 2)
        noises = np.clip(Regression(basis, self.outputs / self.roots).noises, 1e-5, 10)
        start = np.r_[np.zeros(size), np.log(noises) / 4]
        bounds = [(-1, 2)] * self.count + [(-5, 4)] * (size - self.count)
        bounds += [(np.log(LEAST_NOISE) / 4, np.log(MOST_NOISE) / 4)] * len(noises)
        options = {"maxfun": steps, "ftol": 1e-5}
        found = optimize.minimize(
            self, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return self.parts(found.x)[0]


class Basis:
    """The functions that a kernel spans at some centres, made orthogonal over the runs."""

    def __init__(self, kernel: Kernel, centres: Points, points: Points, precisions: Floats) -> None:
        places = kernel.placed(centres)
        root, order, rank, _ = dpstrf(kernel.between(places, places), tol=1e-10, lower=True)
        self.kernel, self.centres = kernel, places[order[:rank] - 1]
        self.turn = linalg.solve_triangular(root[:rank, :rank], np.eye(rank), lower=True).T
        self.roots = np.sqrt(precisions)[:, None]
        weighted = self.roots * self.at(points)[0]
        values, vectors = linalg.eigh(weighted.T @ weighted, driver="evd", check_finite=False)
        self.values = np.maximum(values, 1e-15 * values[-1])[:, None]
        self.turn, self.weighted = self.turn @ vectors, weighted @ vectors

    def at(self, points: Points) -> tuple[Floats, Floats]:
        """The functions' values, and the variance that they leave out."""
        places = self.kernel.placed(points)
        features = self.kernel.between(places, self.centres) @ self.turn
        spanned = np.einsum("ij,ij->i", features, features)
        return features, np.maximum(self.kernel.own(places) - spanned, 0)


class Regression:
    """Each column's posterior, with the size and noise that make it most likely."""

    def __init__(self, basis: Basis, outputs: Floats) -> None:
        self.basis, self.centre = basis, np.average(outputs, 0, basis.roots[:, 0] ** 2)
        weighted, runs = basis.roots * (outputs - self.centre), len(outputs)
        turned = basis.weighted.T @ weighted
        outside = ((weighted - basis.weighted @ (turned / basis.values)) ** 2).sum(axis=0)
        grid = np.geomspace(LEAST_NOISE, MOST_NOISE, 46)
        kept = grid / (basis.values + grid)
        squares = (outside + kept.T @ (turned**2 / basis.values)) / runs + 1e-300
        best = (runs * np.log(squares) - np.log(kept).sum(axis=0)[:, None]).argmin(axis=0)
        self.noises = grid[best]
        self.noise_variances = squares[best, np.arange(len(best))]
        self.inverses = 1 / (basis.values + self.noises)
        self.weights = turned * self.inverses
        leverages = np.minimum(basis.weighted**2 @ self.inverses, 1 - 1e-9)
        misses = (weighted - basis.weighted @ self.weights) / (1 - leverages) / basis.roots
        self.left_out = outputs - misses  # each run, as the others predict it

    def means(self, features: Floats) -> Floats:
        return self.centre + features @ self.weights

    def variances(self, features: Floats, unspanned: Floats) -> Floats:
        """Of the means."""
        return self.noise_variances * (
            features**2 @ self.inverses + unspanned[:, None] / self.noises
        )
