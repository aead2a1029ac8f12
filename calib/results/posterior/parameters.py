"""Each parameter's posterior, beside its prior."""

import math
from typing import Any, NamedTuple

import numpy as np

from calib import weighted
from calib.inference.records import Floats, Posterior
from calib.results import intervals
from priors import Distribution, JointPrior

SHARES = (0.05, 0.5, 0.95)
DEFAULT_INTERVAL = 0.9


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
    derived: str | None = None  # its expression
    # By category. If those are names, all the numbers above are NaN.
    shares: dict[str, float] | None = None
    prior_shares: dict[str, float] | None = None


def natural_scale(prior: Distribution, values: Floats) -> Floats:
    """The scale on which the prior was stated."""
    return (
        np.log(np.maximum(values, np.finfo(float).tiny)) if prior.family.is_logarithmic else values
    )


def marginals(priors: JointPrior, posterior: Posterior, interval: float) -> list[Marginal]:
    """Of the parameters, and then of the derived values."""
    rows = []
    for prior, draws in zip(priors.marginals, priors.with_derived(posterior.draws).T, strict=True):
        draws, weights = defined(draws, posterior.weights)
        row = _marginal(prior, draws, weights, interval)
        if prior.family.is_text:
            row = Marginal._make(math.nan if isinstance(x, float) else x for x in row)
        if prior.family.categories:
            row = row._replace(interval=interval, **_shares(prior, draws, weights))
        rows.append(row._replace(derived=priors.relations.derived.get(prior.name)))
    return rows


def defined(draws: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """A derived value may be undefined so far out that no draw from the prior showed it."""
    kept = np.isfinite(draws)
    return (draws, weights) if kept.all() else (draws[kept], weights[kept] / weights[kept].sum())


def _shares(prior: Distribution, draws: Floats, weights: Floats) -> dict[str, Any]:
    named = [(str(name), number) for number, name in prior.family.categories.items()]
    return {
        "shares": {name: float(weights @ (draws == number)) for name, number in named},
        "prior_shares": {name: float(np.exp(prior.log_density(number))) for name, number in named},
    }


def _marginal(prior: Distribution, draws: Floats, weights: Floats, interval: float) -> Marginal:
    grid, chances = prior.as_draws()
    before = [chances @ grid, weighted.sd(grid, chances)]
    before += list(prior.quantile([SHARES[0], SHARES[-1]]))
    after, ratio = [math.nan] * 5, math.nan
    if len(draws):
        after = [float(weights @ draws), float(weighted.sd(draws, weights))]
        after += list(weighted.quantiles(draws, weights, SHARES))
        prior_sd = weighted.sd(natural_scale(prior, grid), chances) or math.nan
        ratio = float(weighted.sd(natural_scale(prior, draws), weights) / prior_sd)
    ends = intervals.ends(interval)
    between = weighted.quantiles(draws, weights, ends) if len(draws) else [math.nan] * 2
    chosen = map(float, (interval, *between, *prior.quantile(ends)))
    fields: list[Any] = [prior.name, *map(float, after + before), ratio, prior.unit, *chosen]
    return Marginal(*fields)
