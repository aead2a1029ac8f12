"""Each parameter's posterior, beside its prior."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calib import weighted
from calib.inference.records import Floats, Posterior
from calib.results import intervals
from priors import Prior

SHARES = (0.05, 0.5, 0.95)
DEFAULT_INTERVAL = 0.9

# A prior is summarised as weighted draws too, at a fine grid of its normal scores.
_SCORES = np.linspace(-7, 7, 701)
_SCORE_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class Marginal(NamedTuple):
    name: str
    mean: float
    sd: float
    q05: float
    q50: float
    q95: float
    prior_mean: float
    prior_sd: float
    prior_q05: float
    prior_q95: float
    sd_ratio: float  # posterior over prior; of the logarithm where the prior is on a log scale
    unit: str
    interval: float  # the share that lies between each of the following pairs
    low: float
    high: float
    prior_low: float
    prior_high: float


def natural_scale(prior: Prior, values: Floats) -> Floats:
    """The scale on which the prior was stated."""
    return (
        np.log(np.maximum(values, np.finfo(float).tiny)) if prior.family.is_logarithmic else values
    )


def marginals(priors: Sequence[Prior], posterior: Posterior, interval: float) -> list[Marginal]:
    return [
        _marginal(prior, draws, posterior.weights, interval)
        for prior, draws in zip(priors, posterior.draws.T, strict=True)
    ]


def _marginal(prior: Prior, draws: Floats, weights: Floats, interval: float) -> Marginal:
    grid = prior.from_score(_SCORES)
    before = [_SCORE_WEIGHTS @ grid, weighted.sd(grid, _SCORE_WEIGHTS)]
    before += list(prior.quantile([SHARES[0], SHARES[-1]]))
    after, ratio = [math.nan] * 5, math.nan
    if len(draws):
        after = [float(weights @ draws), float(weighted.sd(draws, weights))]
        after += list(weighted.quantiles(draws, weights, SHARES))
        prior_sd = weighted.sd(natural_scale(prior, grid), _SCORE_WEIGHTS)
        ratio = float(weighted.sd(natural_scale(prior, draws), weights) / prior_sd)
    ends = intervals.ends(interval)
    between = weighted.quantiles(draws, weights, ends) if len(draws) else [math.nan] * 2
    chosen = map(float, (interval, *between, *prior.quantile(ends)))
    return Marginal._make([prior.name, *map(float, after + before), ratio, prior.unit, *chosen])
