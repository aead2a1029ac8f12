"""How much a fresh burn-in counts, given where it ended. docs/scenarios.md gives the reasons.

The likelihood would be the wrong weight: the parameters have been fitted to these targets already,
and it leaves a handful of runs when the model's noise exceeds the targets' error. This is a rule
for outliers instead.
"""

import numpy as np

from calib.inference.records import Floats

ORDINARY_WITHIN = 4.0  # scales from every target
LEAST_WEIGHT = 1e-3
_FEWEST_TO_BEGIN = 5


def burn_in_weights(residuals: Floats, scales: Floats) -> Floats:
    """1 for an ordinary run; beyond that, a normal tail, and then 0. Rows are runs."""
    distances = np.clip(_distances(residuals, scales), ORDINARY_WITHIN, 10 * ORDINARY_WITHIN)
    weights = np.exp((ORDINARY_WITHIN**2 - distances**2) / 2)
    return np.where(weights < LEAST_WEIGHT, 0.0, weights)


def ordinary_scales(residuals: Floats) -> Floats:
    """For each target, the root mean square residual of ordinary runs, and at least 1.

    A forward search: begin with the closest tenth, and admit whatever is ordinary by the scales of
    those admitted. Unlike a median, this holds even when most runs have died out.
    """
    residuals = residuals[np.isfinite(residuals).all(axis=1)]
    if not len(residuals):
        return np.ones(residuals.shape[1])
    admitted = np.zeros(len(residuals), bool)
    closest = np.argsort(np.abs(residuals).max(axis=1), kind="stable")
    admitted[closest[: max(_FEWEST_TO_BEGIN, len(residuals) // 10)]] = True
    while True:
        scales = np.maximum(np.sqrt(np.mean(residuals[admitted] ** 2, axis=0)), 1)
        ordinary = _distances(residuals, scales) <= ORDINARY_WITHIN
        if not (ordinary & ~admitted).any():
            return scales
        admitted |= ordinary


def _distances(residuals: Floats, scales: Floats) -> Floats:
    return np.nan_to_num(np.abs(residuals / scales).max(axis=1), nan=np.inf)
