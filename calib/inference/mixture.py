"""Mixtures of normal distributions over normal scores: the form of every proposal."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calib.inference.records import Floats, Integers


def log_sum(log_values: Floats) -> Floats:
    """log Σ exp, over the first axis."""
    top = log_values.max(axis=0)
    return top + np.log(np.exp(log_values - top).sum(axis=0))


def normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def effective_size(weights: Floats) -> float:
    """Kish's effective sample size."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def resample(weights: Floats, count: int, rng: np.random.Generator) -> Integers:
    """Systematic resampling, shuffled, so that any part of the result is a fair sample too."""
    positions = (np.arange(count) + rng.random()) / count
    cumulative = np.cumsum(weights)
    return rng.permutation(np.searchsorted(cumulative / cumulative[-1], positions, side="right"))


def log_prior(scores: Floats) -> Floats:
    """Normal scores are standard normal under the prior, by construction."""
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
    def fit(cls, points: Floats, rng: np.random.Generator) -> "Mixture":
        """As many components as the points can support."""
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.mixture import GaussianMixture

        count, dimensions = points.shape
        centre = points.mean(axis=0)
        ridge = np.diag(1e-9 * points.var(axis=0) + 1e-20)
        root = np.linalg.cholesky(np.atleast_2d(np.cov(points.T)) + ridge)
        model = GaussianMixture(
            int(np.clip(count // (25 * dimensions), 1, 12)),
            reg_covar=1e-5,
            max_iter=12,
            init_params="k-means++",
            random_state=rng.integers(2**31),
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model.fit(np.linalg.solve(root, (points - centre).T).T)
        # A component with few points borrows its shape from the others, so that it cannot collapse.
        pooled = np.tensordot(model.weights_, model.covariances_, 1)
        borrowed = (2 * dimensions / (2 * dimensions + count * model.weights_))[:, None, None]
        covariances = (1 - borrowed) * model.covariances_ + borrowed * pooled
        return cls(model.weights_, centre + model.means_ @ root.T, root @ covariances @ root.T)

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
        terms = np.empty((len(self.weights), len(points)))
        for component, inverse in enumerate(self._each(self._inverse_roots)):
            white = (points - self.means[component]) @ inverse.T
            terms[component] = np.log(np.diag(inverse)).sum() - 0.5 * np.vecdot(white, white)
        return terms + np.log(self.weights)[:, None] - 0.5 * points.shape[1] * np.log(2 * np.pi)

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
