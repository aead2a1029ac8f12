"""Stochastic models of repeated units."""

import numpy as np
from scipy.special import expit, gammaln, logit, logsumexp, xlogy

from benchmarks.ordinary.case import Case
from benchmarks.ordinary.rows import Row
from priors import Prior


def measles_chains():
    chains, most = 50, 20  # a chain that reaches so many cases is recorded at that

    def model(theta, rng):
        r, dispersion = theta.T[..., None]
        sizes, new = np.ones((2, len(theta), chains), dtype=int)
        while (going := (new > 0) & (sizes < most)).any():
            parents = np.maximum(new * going, 1)
            new = going * rng.negative_binomial(dispersion * parents, dispersion / (dispersion + r))
            sizes = sizes + new
        return np.minimum(sizes, most).astype(float)

    def density(theta, observed, rng):
        (r, k), n = theta.T[..., None], np.arange(1, most)
        ways = gammaln(k * n + n - 1) - gammaln(k * n) - gammaln(n + 1)
        chances = np.exp(ways + (n - 1) * np.log(r / k) - (k * n + n - 1) * np.log1p(r / k))
        chances = np.column_stack([chances, np.maximum(1 - chances.sum(axis=1), 1e-300)])
        return np.log(chances[:, observed.astype(int) - 1]).sum(axis=1)

    return Case(
        "Sizes of 50 chains from imported cases, with superspreading; bare counts, most of them 1",
        [Prior("R", "uniform", 0.1, 1.5), Prior("dispersion", "loguniform", 0.05, 10)],
        [0.7, 0.45],
        [Row("size", "exact", strata=(("chain", str(k + 1)),)) for k in range(chains)],
        model,
        density,
    )


def trachoma_villages():
    villages, examined, years = 10, 50, np.arange(3)
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)

    def prevalences(theta, effects):
        """(sets, villages, years), under yearly mass treatment."""
        typical, spread, efficacy = theta.T[..., None, None]
        start = expit(logit(typical) + spread * effects[..., None])
        return start * (1 - efficacy * (1 - start)) ** years

    def model(theta, rng):
        effects = rng.standard_normal((len(theta), villages))
        return prevalences(theta, effects).reshape(len(theta), -1)

    def density(theta, observed, rng):
        shares, total = prevalences(theta, nodes[None]).clip(1e-12, 1 - 1e-12), 0
        for seen in observed.reshape(villages, -1):
            fits = (xlogy(seen, shares) + xlogy(examined - seen, 1 - shares)).sum(axis=2)
            total = total + logsumexp(fits, b=weights, axis=1)
        return total

    return Case(
        "Ten unlike villages under mass treatment; three yearly surveys of 50 children in each",
        [
            Prior("typical_prevalence", "uniform", 0.03, 0.6),
            Prior("spread", "loguniform", 0.1, 1.5),
            Prior("efficacy", "uniform", 0, 0.9),
        ],
        [0.25, 0.6, 0.5],
        [
            Row("prevalence", "binomial", examined, year, (("village", str(k + 1)),))
            for k in range(villages)
            for year in years.tolist()
        ],
        model,
        density,
    )
