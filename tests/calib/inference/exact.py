"""Posteriors by quadrature, from a likelihood that is written out with scipy."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from benchmarks.ordinary.scoring import compare


class Exact(NamedTuple):
    """Priors are uniform or loguniform, and moments are on the scale on which they are flat."""

    is_logged: np.ndarray
    mean: np.ndarray
    covariance: np.ndarray
    log_evidence: float

    @classmethod
    def of(cls, log_likelihood, priors, points=None):
        is_logged = np.array([prior.distribution == "loguniform" for prior in priors])
        ends = np.array([(prior.low, prior.high) for prior in priors]).T
        least, most = low, high = _flat(ends, is_logged)
        points = points or {1: 2000, 2: 120, 3: 36, 4: 18}[len(priors)]
        for _ in range(3):  # each grid closes in on the mass that the last one found
            steps = (high - low) / points
            axes = low + steps * (np.arange(points)[:, None] + 0.5)
            grid = np.column_stack([axis.ravel() for axis in np.meshgrid(*axes.T)])
            logs = log_likelihood(np.exp(grid, where=is_logged, out=grid.copy()))
            held = grid[logs > logs.max() - 14]
            low = np.maximum(held.min(axis=0) - 1.5 * steps, least)
            high = np.minimum(held.max(axis=0) + 1.5 * steps, most)
        weights, evidence = softmax(logs), logsumexp(logs) + np.log(steps / (most - least)).sum()
        covariance = np.atleast_2d(np.cov(grid.T, aweights=weights, ddof=0))
        return cls(is_logged, weights @ grid, covariance, evidence)

    def judge(self, posterior):
        draws = _flat(posterior.draws, self.is_logged)
        return compare(draws, posterior.weights, self.mean, self.covariance)

    def confirms(self, posterior):
        """Fails unless the posterior is right and trusted."""
        verdict = self.judge(posterior)
        assert verdict[0] == "right" and posterior.trusted, (verdict, posterior.findings)


def _flat(values, is_logged):
    return np.log(values, where=is_logged, out=np.array(values, dtype=float))
