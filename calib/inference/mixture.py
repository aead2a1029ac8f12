"""Mixtures of normal distributions over normal scores: the form of every proposal."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calib.inference.records import Floats, Integers
from calib.weighted import resample


def log_sum(log_values: Floats) -> Floats:
    """log Σ exp, over the first axis. The floor avoids underflow, which is slow."""
    top = log_values.max(axis=0)
    return top + np.log(np.exp(np.maximum(log_values - top, -40)).sum(axis=0))


def log_prior(scores: Floats) -> Floats:
    """Scores are standard normal by construction. Under constraints, add `log_truncation`."""
    return -0.5 * (scores**2).sum(axis=1) - 0.5 * scores.shape[1] * np.log(2 * np.pi)


@dataclass(frozen=True)
class Mixture:
    weights: Floats  # (components,)
    means: Floats  # (components, parameters)
    covariances: Floats  # (components, parameters, parameters), or just one that all share

    @classmethod
    def prior(cls, dimensions: int) -> "Mixture":
        return cls(np.ones(1), np.zeros((1, dimensions)), np.eye(dimensions)[None])

    @classmethod
    def blend(cls, parts: Sequence[tuple[float, "Mixture"]]) -> "Mixture":
        """Several mixtures as one, each with its share."""
        return cls(
            np.concatenate([share * part.weights for share, part in parts]),
            np.concatenate([part.means for _, part in parts]),
            np.concatenate([part._each(part.covariances) for _, part in parts]),
        )

    @classmethod
    def fit(cls, points: Floats, rng: np.random.Generator, most: int = 12) -> "Mixture":
        """By EM, with as many components as the points can support.

        A fit is made for every few Metropolis moves, and scikit-learn's took half of all the time.
        """
        count, dimensions = points.shape
        centre, ridge = points.mean(axis=0), np.diag(1e-9 * points.var(axis=0) + 1e-20)
        centred = points - centre
        overall = centred.T @ centred / count + ridge
        # Start from the cells around points picked at random.
        picked = rng.choice(count, int(np.clip(count // (25 * dimensions), 1, most)), replace=False)
        mixture = cls(np.ones(len(picked)), centred[picked], overall[None] / 10)
        for _ in range(12 if len(picked) > 1 else 1):
            terms = mixture.log_terms(centred)
            shares = np.exp(np.maximum(terms - log_sum(terms), -40))
            sizes = shares.sum(axis=1)
            means = shares @ centred / sizes[:, None]
            deviations = np.ascontiguousarray(centred.T) - means[:, :, None]
            scatter = (shares[:, None] * deviations) @ deviations.transpose(0, 2, 1)
            # A component with few points borrows its shape from the rest, so it cannot collapse.
            # One with many must not, or a thin ridge would be blurred by its turns elsewhere.
            loans = (2 * dimensions * np.minimum(4 * dimensions / sizes, 1) ** 3)[:, None, None]
            borrowed = loans * (scatter.sum(axis=0) / count + 1e-5 * overall) + ridge
            covariances = (scatter + borrowed) / (sizes[:, None, None] + loans)
            mixture = cls(sizes / count, means, covariances)
        return cls(mixture.weights, centre + mixture.means, mixture.covariances)

    def flattened(self, power: float) -> "Mixture":
        """Each component as if the likelihood that narrowed it were raised to `power`.

        Directions that the targets informed get wider; those that kept the prior stay as they are.
        """
        variances, axes = np.linalg.eigh(self.covariances)
        wider = np.maximum(variances, 1 / (1 - power + power / variances))
        return Mixture(self.weights, self.means, (axes * wider[:, None]) @ axes.transpose(0, 2, 1))

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        components = resample(self.weights, count, rng)
        return self.means[components] + self.deviations(components, rng)

    def deviations(self, components: Integers, rng: np.random.Generator) -> Floats:
        """For each of the given components, a draw about zero with its covariance."""
        noise = rng.standard_normal((len(components), self.means.shape[1]))
        for component, root in enumerate(self._each(self._roots)):
            chosen = components == component
            noise[chosen] = noise[chosen] @ root.T
        return noise

    def log_terms(self, points: Floats) -> Floats:
        """(components, points): the log of each component's weight times its density."""
        inverse, dimensions = self._inverse_roots, points.shape[1]
        offsets = inverse @ self.means[:, :, None]
        terms = np.empty((len(self.weights), len(points)))
        block = max(200_000 // self.means.size, 16)  # points at a time, to stay within the cache
        for start in range(0, len(points), block):
            white = inverse @ points[start : start + block].T - offsets
            terms[:, start : start + block] = -0.5 * np.einsum("kdn,kdn->kn", white, white)
        log_heights = np.log(self.weights) + np.log(np.diagonal(inverse, 0, 1, 2)).sum(axis=1)
        return terms + log_heights[:, None] - 0.5 * dimensions * np.log(2 * np.pi)

    def log_density(self, points: Floats) -> Floats:
        return log_sum(self.log_terms(points))

    def arrays(self) -> dict[str, Floats]:
        """What is stored; `Mixture(**arrays)` gives it back."""
        return {"weights": self.weights, "means": self.means, "covariances": self.covariances}

    def _each(self, matrices: Floats) -> Floats:
        return np.broadcast_to(matrices, (len(self.weights), *matrices.shape[1:]))

    @cached_property
    def _roots(self) -> Floats:
        return np.linalg.cholesky(self.covariances).astype(float)

    @cached_property
    def _inverse_roots(self) -> Floats:
        return np.linalg.inv(self._roots).astype(float)
