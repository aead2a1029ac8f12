"""Draws from an emulator's posterior, by tempered sequential Monte Carlo."""

from collections.abc import Callable

import numpy as np

from calib.inference.evidence import Flags
from calib.inference.mixture import Mixture, effective_size, log_prior, normalised, resample
from calib.inference.moves import Cloud, Mover
from calib.inference.records import Floats

MOST_STAGES = 40
MOVES_PER_STAGE = 4  # of each kind
MOST_STRAYS = 0.05


def sample_posterior(
    log_likelihood: Callable[[Floats], Floats],
    start: Mixture,
    is_flat: Flags,
    *,
    draws: int,
    final: bool,
    rng: np.random.Generator,
) -> Floats:
    """Equally weighted normal scores, reached along start^(1 - power) * posterior^power.

    Final draws are mixed for longer, and cleared of strays. Before that a stray is welcome: it
    gets a real run, which corrects the emulator there.
    """
    least_log_likelihood, most_log_ratio = -np.inf, np.inf

    def is_stray(cloud: Cloud) -> Flags:
        return (cloud.log_likelihood < least_log_likelihood) | (cloud.log_ratio > most_log_ratio)

    def evaluate(scores: Floats) -> Cloud:
        likelihood, log_start = log_likelihood(scores), start.log_density(scores)
        cloud = Cloud(scores, likelihood, log_start, log_prior(scores) + likelihood - log_start)
        cloud.log_ratio[is_stray(cloud)] = -np.inf
        return cloud

    movers = [Mover(flags, evaluate, rng) for flags in (is_flat, np.zeros_like(is_flat))]

    def renew(cloud: Cloud, weights: Floats, count: int, power: float, moves: int) -> Cloud:
        cloud = cloud.take(np.sort(resample(weights, count, rng)))
        for mover in movers:
            cloud = mover.move(cloud, power, moves)
        return cloud

    particles = min(draws, 3000) if final else draws // 2
    cloud, left = evaluate(start.sample(particles, rng)), 1.0
    for stage in range(1, MOST_STAGES + 1):
        rise = left if stage == MOST_STAGES else _rise(cloud.log_ratio, left)
        left -= rise
        weights = normalised(rise * cloud.log_ratio)
        cloud = renew(cloud, weights, particles, 1 - left, MOVES_PER_STAGE)
        if left == 0:
            break
    if final:
        # No network learns a likelihood of exactly 0, so a vast prior collects a few draws far
        # from a narrow posterior, enough to ruin an sd. They give themselves away by a very low
        # likelihood, or by lying where the search hardly ever proposed.
        least_log_likelihood = -_upper_fence(-cloud.log_likelihood)
        most_log_ratio = _upper_fence(cloud.log_ratio)
    cloud = renew(cloud, np.where(is_stray(cloud), 0.0, 1.0), draws, 1.0, 14 if final else 3)
    return rng.permutation(cloud.scores)


def _rise(log_ratio: Floats, most: float) -> float:
    """The largest step in power that leaves half of the particles effective."""
    rise = most
    while effective_size(normalised(rise * log_ratio)) < len(log_ratio) / 2:
        rise *= 0.8
    return rise


def _upper_fence(values: Floats) -> float:
    """Far above the bulk, and above all but a few: many strays are left for real runs to judge."""
    low, high, rare = np.quantile(values, [0.1, 0.9, 1 - MOST_STRAYS])
    return float(max(rare, high + max(2 * (high - low), 5)))
