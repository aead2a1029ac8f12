"""Metropolis moves that take long steps in many dimensions.

A particle picks a component of a guiding mixture, by its responsibility, and takes a
Crank-Nicolson step within it. That leaves the guide invariant, so only the target's departure
from the guide is paid for.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calib.inference import tuning
from calib.inference.emulators.coordinates import Coordinates, Straightening
from calib.inference.mixture import Mixture, log_sum
from calib.inference.records import Floats, Integers


class Cloud(NamedTuple):
    scores: Floats
    log_likelihood: Floats
    log_start: Floats  # the density that tempering sets out from
    log_ratio: Floats  # the posterior over that

    def take(self, rows: Integers) -> "Cloud":
        return Cloud(*(field[rows] for field in self))


def travel(before: Floats, after: Floats) -> float:
    """About 1 minus the correlation between where particles were and where they are."""
    return float(np.mean(((after - before) ** 2).mean(axis=0) / (2 * after.var(axis=0) + 1e-300)))


class Guide:
    """A mixture fitted to some scores, in coordinates in which they are straight."""

    def __init__(self, scores: Floats, coordinates: Coordinates, rng: np.random.Generator) -> None:
        points = coordinates.of(scores)
        self._coordinates, self._straightening = coordinates, Straightening(points)
        points = self._straightening.of(points)
        wide = Mixture.fit(points, rng, most=1)  # without it, particles are slow to reach the tails
        wide = Mixture(
            wide.weights, wide.means, wide.covariances * (1 + 3 / np.sqrt(len(points.T)))
        )
        self.mixture = Mixture.blend([(0.9, Mixture.fit(points, rng, most=8)), (0.1, wide)])

    def place(self, scores: Floats) -> tuple[Floats, Floats]:
        """Their points, and (components, points): each one's log density, over scores."""
        points = self._coordinates.of(scores)
        straight = self._straightening.of(points)
        stretch = self._coordinates.log_stretch(scores, points)
        return straight, self.mixture.log_terms(straight) + stretch

    def to_scores(self, straight: Floats) -> Floats:
        return self._coordinates.to_scores(self._straightening.back(straight))


class FixedGuide(NamedTuple):
    """With many parameters, one fitted to the particles would close in on their few ancestors."""

    mixture: Mixture

    def place(self, scores: Floats) -> tuple[Floats, Floats]:
        return scores.copy(), self.mixture.log_terms(scores)

    def to_scores(self, points: Floats) -> Floats:
        return points


@dataclass
class Mover:
    way: Coordinates | FixedGuide
    evaluate: Callable[[Floats], Cloud]
    rng: np.random.Generator
    stride: float = 1.0
    pace: float = tuning.GOOD_PACE  # how far its latest moves went, each
    made: float = 0  # moves so far

    def move(self, cloud: Cloud, power: float, moves: int, enough: float) -> Cloud:
        """Keeps start * ratio^power invariant. Copies of a particle must lie side by side.

        It stops before all its `moves` once the particles have travelled far `enough`. Each half
        of the cloud is guided by the other, since a guide would shrink the particles it came from.
        """
        halves = [cloud.take(rows) for rows in np.array_split(np.arange(len(cloud.scores)), 2)]
        for moving, other in (halves, halves[::-1]):
            guide = self._guide(other)
            start, (points, terms) = moving.scores.copy(), guide.place(moving.scores)
            for made in range(1, moves + 1):
                self._step(moving, points, terms, guide, power)
                self.made += 1 / 2
                gone = travel(start, moving.scores)
                if made <= 2:
                    self.pace = gone / made
                if gone >= enough:
                    break
        return Cloud(*map(np.concatenate, zip(*halves, strict=True)))

    def _guide(self, cloud: Cloud) -> Guide | FixedGuide:
        if isinstance(self.way, FixedGuide):
            return self.way
        return Guide(self.rng.permutation(cloud.scores), self.way, self.rng)

    def _step(
        self, cloud: Cloud, points: Floats, terms: Floats, guide: Guide | FixedGuide, power: float
    ) -> None:
        """Changes `cloud`, and its `points` and `terms` under the guide, in place."""
        rng, count, log_guide, mixture = self.rng, len(points), log_sum(terms), guide.mixture
        jumps = rng.random(count) < tuning.JUMP_SHARE
        chances = np.where(
            jumps, mixture.weights[:, None], np.exp(np.maximum(terms - log_guide, -40))
        )
        components = (chances.cumsum(axis=0)[:-1] < rng.random(count)).sum(axis=0)
        strides = np.where(jumps, 1, np.minimum(self.stride * rng.lognormal(0, 1, count), 1))
        means, strides = mixture.means[components], strides[:, None]
        stepped = means + np.sqrt(1 - strides**2) * (points - means)
        scores = guide.to_scores(stepped + strides * mixture.deviations(components, rng))

        rows = np.flatnonzero((np.abs(scores) < 30).all(axis=1))  # the rest left the prior
        proposed, (new_points, new_terms) = self.evaluate(scores[rows]), guide.place(scores[rows])
        log_odds = (
            (proposed.log_start - cloud.log_start[rows])
            + power * (proposed.log_ratio - cloud.log_ratio[rows])
            - (log_sum(new_terms) - log_guide[rows])
        )
        accepted = -rng.exponential(size=len(rows)) < log_odds
        for field, new in zip(
            (*cloud, points, terms.T), (*proposed, new_points, new_terms.T), strict=True
        ):
            field[rows[accepted]] = new[accepted]
        acceptance = (~jumps[rows[accepted]]).sum() / (~jumps).sum()
        self.stride = min(self.stride * np.exp(acceptance - tuning.AIMED_ACCEPTANCE), 3.0)
