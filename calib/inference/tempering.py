"""Draws from an emulator's posterior, by tempered sequential Monte Carlo."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calib.inference.mixture import (
    Mixture,
    effective_size,
    log_prior,
    log_sum,
    normalised,
    resample,
)
from calib.inference.records import Floats

MOST_STAGES = 40
MOVES_PER_STAGE = 6
JUMP_SHARE = 0.25  # of moves, which propose afresh from the whole mixture, to pass between modes


@dataclass
class Particles:
    scores: Floats
    log_start: Floats  # the density that tempering sets out from
    log_ratio: Floats  # posterior over that

    def take(self, rows: np.ndarray) -> "Particles":
        return Particles(self.scores[rows], self.log_start[rows], self.log_ratio[rows])


def sample_posterior(
    log_likelihood: Callable[[Floats], Floats],
    start: Mixture,
    *,
    particles: int,
    draws: int,
    final_rounds: int,
    rng: np.random.Generator,
) -> Floats:
    """Equally weighted normal scores, reached along start^(1 - power) * posterior^power."""

    def evaluate(scores: Floats) -> Particles:
        log_start = start.log_density(scores)
        return Particles(scores, log_start, log_prior(scores) + log_likelihood(scores) - log_start)

    cloud, power, stride = evaluate(start.sample(particles, rng)), 0.0, 0.7
    for stage in range(1, MOST_STAGES + 1):
        rise = 1 - power if stage == MOST_STAGES else _rise(cloud.log_ratio, 1 - power)
        done, power = rise == 1 - power, power + rise
        cloud = cloud.take(resample(normalised(rise * cloud.log_ratio), particles, rng))
        stride = _move(cloud, evaluate, power, stride, MOVES_PER_STAGE, rng)
        if done:
            break
    cloud = cloud.take(np.arange(draws) % particles)
    for _ in range(final_rounds):
        stride = _move(cloud, evaluate, 1.0, stride, MOVES_PER_STAGE, rng)
    return cloud.scores


def _rise(log_ratio: Floats, most: float) -> float:
    """The largest step in power that leaves half of the particles effective."""
    rise = most
    while effective_size(normalised(rise * log_ratio)) < len(log_ratio) / 2:
        rise *= 0.8
    return rise


def _move(
    cloud: Particles,
    evaluate: Callable[[Floats], Particles],
    power: float,
    stride: float,
    moves: int,
    rng: np.random.Generator,
) -> float:
    """Metropolis moves in place; returns the stride, tuned on the way.

    A particle picks a component of a mixture fitted to the cloud, by its responsibility, and takes
    a Crank-Nicolson step within it. That leaves the mixture invariant, so only the target's
    departure from the mixture is paid for, and steps stay long in many dimensions.
    """
    count = len(cloud.scores)
    guide = Mixture.fit(cloud.scores[:3000], rng)
    terms = guide.log_terms(cloud.scores)
    for _ in range(moves):
        jumps = rng.random(count) < JUMP_SHARE
        log_guide = log_sum(terms)
        chances = np.where(jumps, guide.weights[:, None], np.exp(terms - log_guide))
        components = (chances.cumsum(axis=0)[:-1] < rng.random(count)).sum(axis=0)
        strides = np.where(jumps, 1, np.minimum(stride * rng.lognormal(0, 1, count), 1))[:, None]
        means = guide.means[components]
        kept = np.sqrt(1 - strides**2) * (cloud.scores - means)
        proposed = evaluate(means + kept + strides * guide.deviations(components, rng))
        proposed_terms = guide.log_terms(proposed.scores)
        log_odds = (
            (proposed.log_start - cloud.log_start)
            + power * (proposed.log_ratio - cloud.log_ratio)
            - (log_sum(proposed_terms) - log_guide)
        )
        accepted = -rng.exponential(size=count) < log_odds
        cloud.scores[accepted] = proposed.scores[accepted]
        cloud.log_start[accepted] = proposed.log_start[accepted]
        cloud.log_ratio[accepted] = proposed.log_ratio[accepted]
        terms[:, accepted] = proposed_terms[:, accepted]
        stride = min(stride * np.exp(accepted[~jumps].mean() - 0.35), 2.0)
    return stride
