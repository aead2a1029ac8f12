"""A posterior from its likelihood: tempered SMC finds it, and importance sampling measures it.

Both stay valid if the likelihood is an unbiased estimate.
"""

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import softmax

from benchmarks.ordinary.case import scale

BATCH = 4000


class Space:
    """A case's parameters, in logs where possible, since most ridges are products."""

    def __init__(self, case, rng):
        self.case, self.rng, self.size = case, rng, len(case.priors)
        self.logged = np.array(
            [p.support[0] > 0 or p.distribution in ("lognormal", "beta") for p in case.priors]
        )
        # Further out, the prior has no mass to speak of and a model's time step may be too long.
        self.low, self.high = self.at(np.tile([1e-8, 1 - 1e-8], (self.size, 1)))

    def at(self, quantiles):
        points = np.array([p.quantile(q) for p, q in zip(self.case.priors, quantiles, strict=True)])
        points[self.logged] = np.log(points[self.logged])
        return points.T

    def parameters(self, points):
        return np.exp(points, where=self.logged, out=points.copy())

    def densities(self, points):
        """The log prior and log likelihood of each point."""
        inside = ((self.low < points) & (points < self.high)).all(axis=1)
        (prior, fit), theta = np.full((2, len(points)), -np.inf), self.parameters(points[inside])
        prior[inside] = sum(
            p.log_density(x) for p, x in zip(self.case.priors, theta.T, strict=True)
        )
        fit[inside] = self.case.log_likelihood(theta, self.rng)
        return prior + points @ self.logged, fit


def posterior(case, rng):
    """Draws of the parameters, and their weights."""
    space = Space(case, rng)

    def weighed(mixture):
        points = _draw(mixture, BATCH, rng)
        logs = sum(space.densities(points))
        points, logs = points[logs != -np.inf], logs[logs != -np.inf]
        return points, logs - _log_density(mixture, points)

    def influence(points, logs):
        """Each draw's part in the covariance. A ridge's far ends can decide its width."""
        weights, scaled = softmax(logs), scale(case, space.parameters(points))
        gaps = scaled - weights @ scaled
        distance = (gaps @ np.linalg.inv((weights * gaps.T) @ gaps) * gaps).sum(axis=1)
        return weights * distance / space.size

    mixture, batches, goal = _fit(_tempered(space, rng), rng), [], 1500 * max(space.size, 4)
    for turn in range(10):  # to reach into tails that the particles missed
        batches += [weighed(mixture) for _ in range(1 + space.size // 3)]
        points, logs = map(np.concatenate, zip(*batches[-12:], strict=True))
        needed = influence(points, logs)
        capped = np.minimum(needed, np.sort(needed)[-50])
        mixture = _fit(points[rng.choice(len(points), BATCH, p=capped / capped.sum())], rng)
        if turn >= 2 and effective_size(needed) > goal / 3:
            break
    batches = []
    for _ in range(40):
        batches += [weighed(mixture) for _ in range(3)]
        points, logs = map(np.concatenate, zip(*batches, strict=True))
        if effective_size(influence(points, logs)) > goal:
            break
    return space.parameters(points), softmax(logs)


def effective_size(weights):
    return 1 / (weights**2).sum()


def _tempered(space, rng):
    """Particles moved from the prior to the posterior."""
    n, found = 150 * max(space.size, 4), np.empty((0, space.size + 2))
    while len(found) < n:
        points = space.at(rng.random((space.size, n)))
        prior, fit = space.densities(points)
        found = np.r_[found, np.c_[prior, fit, points][fit > -np.inf]]
    left, n, prior, fit, points = 1.0, len(found), found[:, 0], found[:, 1], found[:, 2:]

    def spare(rise, fit):
        return effective_size(softmax(rise * fit)) - n / 2

    while left:
        rise = left if spare(left, fit) > 0 else brentq(spare, 0, left, (fit,), xtol=1e-30)
        left -= rise
        kept = rng.choice(n, n, p=softmax(rise * fit))
        points, prior, fit = points[kept], prior[kept], fit[kept]
        mixture = _fit(points, rng, parts=6)
        for move in range(space.size + 1):
            if move % 2:  # differential evolution, whose short steps follow a curved ridge
                gaps = rng.permutation(points) - rng.permutation(points)
                moved, gain = points + rng.choice([0.1, 0.3, 0.6], (n, 1)) * gaps, 0
            else:
                moved = rng.permutation(_draw(mixture, n, rng))
                gain = _log_density(mixture, points) - _log_density(mixture, moved)
            new_prior, new_fit = space.densities(moved)
            taken = np.log(rng.random(n)) < gain + new_prior - prior + (1 - left) * (new_fit - fit)
            points[taken], prior[taken], fit[taken] = moved[taken], new_prior[taken], new_fit[taken]
    return points


def _fit(points, rng, parts=20):
    """A mixture of t distributions, by EM, with a wide part to bound the weights."""
    n, whole = len(points), np.cov(points.T)
    means, spreads = rng.choice(points, parts), np.tile(whole / 2, (parts, 1, 1))
    counts = np.ones(parts)
    for _ in range(20):
        white = (points - means[:, None]) @ np.linalg.cholesky(np.linalg.inv(spreads))
        heights = np.log(counts) - np.linalg.slogdet(spreads)[1] / 2
        shares = softmax(heights[:, None] - np.einsum("pni,pni->pn", white, white) / 2, axis=0)
        counts = shares.sum(axis=1) + 1e-9
        means = shares @ points / counts[:, None]
        gaps = points - means[:, None]
        squares = (gaps * shares[..., None]).mT @ gaps
        spreads = (squares + 3 * squares.sum(axis=0) / n) / (counts + 3)[:, None, None]
    shares = 0.9 * softmax(0.7 * np.log(counts))  # more for small parts, which hold the tails
    narrow = (stats.multivariate_t(*part, df=6) for part in zip(means, spreads, strict=True))
    wide = stats.multivariate_t(points.mean(axis=0), 2 * whole, df=4)
    return [*zip(shares, narrow, strict=True), (0.1, wide)]


def _log_density(mixture, points):
    return np.log(sum(share * part.pdf(points) for share, part in mixture))


def _draw(mixture, n, rng):
    counts = rng.multinomial(n, [share for share, _ in mixture])
    return np.vstack([part.rvs(k, rng) for k, (_, part) in zip(counts, mixture, strict=True) if k])
