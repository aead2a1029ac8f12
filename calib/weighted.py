"""Summaries of weighted draws. Weights sum to 1, and run along the first axis."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def effective_size(weights: Floats) -> float:
    """Kish's effective sample size."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def sd(values: Floats, weights: Floats) -> Floats:
    return np.sqrt(weights @ (values - weights @ values) ** 2)


def quantiles(values: Floats, weights: Floats, shares: Sequence[float]) -> Floats:
    # No interpolation: it would lend a heavy draw's weight to a weightless neighbour.
    return np.quantile(values, shares, axis=0, weights=weights, method="inverted_cdf")


def correlations(values: Floats, weights: Floats) -> Floats:
    """Between columns. A constant column is correlated with nothing."""
    spread = sd(values, weights)
    varies = np.ptp(values[weights > 0], axis=0) > 0
    scaled = (values - weights @ values) / np.where(varies & (spread > 0), spread, np.inf)
    return (scaled.T * weights) @ scaled


def resample(weights: Floats, count: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """Positions of `count` equally weighted draws, in random order, with the fewest repeats."""
    order = rng.permutation(np.flatnonzero(weights))  # so that no pattern in the order is aliased
    cumulative = np.cumsum(weights[order])
    comb = (rng.random() + np.arange(count)) / count * cumulative[-1]
    return rng.permutation(order[np.searchsorted(cumulative, comb)])
