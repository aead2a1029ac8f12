"""Metropolis moves that take long steps in many dimensions.

A particle picks a component of a guiding mixture, by its responsibility, and takes a
Crank-Nicolson step within it. That leaves the guide invariant, so only the target's departure
from the guide is paid for.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from calib.inference.mixture import Mixture, log_prior, log_sum
from calib.inference.records import Flags, Floats, Integers
from calib.inference.tuning import AIMED_ACCEPTANCE, JUMP_SHARE


class Cloud(NamedTuple):
    scores: Floats
    log_likelihood: Floats
    log_start: Floats  # the density that tempering sets out from
    log_ratio: Floats  # the posterior over that

    def take(self, rows: Integers) -> "Cloud":
        return Cloud(*(field[rows] for field in self))


@dataclass
class Mover:
    """Moves particles along normal scores or, for the flagged parameters, along prior quantiles.

    Scores suit a posterior against a bound, and quantiles a ridge that is straight in a uniform
    parameter. Either alone mixes too slowly on the other shape.
    """

    along_quantile: Flags
    evaluate: Callable[[Floats], Cloud]
    rng: np.random.Generator
    stride: float = 0.5

    def move(self, cloud: Cloud, power: float, moves: int) -> Cloud:
        """Keeps start * ratio^power invariant. Copies of a particle must lie side by side.

        Each half of the cloud is guided by a mixture fitted to the other, because a guide fitted
        to the very particles that it moves would shrink them.
        """
        halves = [cloud.take(rows) for rows in np.array_split(np.arange(len(cloud.scores)), 2)]
        for moving, other in (halves, halves[::-1]):
            points = self._positions(self.rng.permutation(other.scores)[:2000])
            guide = Mixture.fit(points, self.rng)
            terms = self._log_terms(guide, moving.scores)
            for _ in range(moves):
                self._step(moving, terms, guide, power)
        return Cloud(*map(np.concatenate, zip(*halves, strict=True)))

    def _step(self, cloud: Cloud, terms: Floats, guide: Mixture, power: float) -> None:
        """Changes `cloud`, and its `terms` under the guide, in place."""
        rng, count, log_guide = self.rng, len(cloud.scores), log_sum(terms)
        jumps = rng.random(count) < JUMP_SHARE
        chances = np.where(jumps, guide.weights[:, None], np.exp(terms - log_guide))
        components = (chances.cumsum(axis=0)[:-1] < rng.random(count)).sum(axis=0)
        strides = np.where(jumps, 1, np.minimum(self.stride * rng.lognormal(0, 1, count), 1))
        means, strides = guide.means[components], strides[:, None]
        points = means + np.sqrt(1 - strides**2) * (self._positions(cloud.scores) - means)
        points += strides * guide.deviations(components, rng)
        points[:, self.along_quantile] = ndtri(points[:, self.along_quantile])

        rows = np.flatnonzero(np.isfinite(points).all(axis=1))  # the rest left the prior
        proposed, proposed_terms = self.evaluate(points[rows]), self._log_terms(guide, points[rows])
        log_odds = (
            (proposed.log_start - cloud.log_start[rows])
            + power * (proposed.log_ratio - cloud.log_ratio[rows])
            - (log_sum(proposed_terms) - log_guide[rows])
        )
        accepted = -rng.exponential(size=len(rows)) < log_odds
        for field, new in zip(cloud, proposed, strict=True):
            field[rows[accepted]] = new[accepted]
        terms[:, rows[accepted]] = proposed_terms[:, accepted]
        acceptance = (~jumps[rows[accepted]]).sum() / (~jumps).sum()
        self.stride = min(self.stride * np.exp(acceptance - AIMED_ACCEPTANCE), 2.0)

    def _positions(self, scores: Floats) -> Floats:
        positions = scores.copy()
        positions[:, self.along_quantile] = ndtr(scores[:, self.along_quantile])
        return positions

    def _log_terms(self, guide: Mixture, scores: Floats) -> Floats:
        """As densities over scores: the prior is the Jacobian of the quantile."""
        return guide.log_terms(self._positions(scores)) + log_prior(scores[:, self.along_quantile])
