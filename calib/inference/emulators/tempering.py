"""Draws from an emulator's posterior, by tempered sequential Monte Carlo."""

from collections.abc import Callable

import numpy as np

from calib.inference import tuning
from calib.inference.emulators.moves import Cloud, Mover
from calib.inference.mixture import Mixture, log_prior
from calib.inference.records import Flags, Floats
from calib.weighted import effective_size, normalised, resample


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

    def resampled(cloud: Cloud, weights: Floats, count: int) -> Cloud:
        return cloud.take(np.sort(resample(weights, count, rng)))

    particles = min(draws, tuning.MOST_TEMPERED_PARTICLES) if final else draws // 2
    cloud, left = evaluate(start.sample(particles, rng)), 1.0
    for stage in range(1, tuning.MOST_STAGES + 1):
        rise = left if stage == tuning.MOST_STAGES else _rise(cloud.log_ratio, left)
        left -= rise
        cloud = resampled(cloud, normalised(rise * cloud.log_ratio), particles)
        for mover in movers:
            cloud = mover.move(cloud, 1 - left, tuning.MOVES_PER_STAGE)
        if left == 0:
            break
    if final:
        # No network learns a likelihood of exactly 0, so a vast prior collects a few draws far
        # from a narrow posterior, enough to ruin an sd. They give themselves away by a very low
        # likelihood, or by lying where the search hardly ever proposed.
        least_log_likelihood = -_upper_fence(-cloud.log_likelihood)
        most_log_ratio = _upper_fence(cloud.log_ratio)
    cloud = resampled(cloud, np.where(is_stray(cloud), 0.0, 1.0), draws)
    moves = tuning.FINAL_MOVES if final else tuning.PROPOSAL_MOVES
    cloud = _mix(cloud, movers, moves=moves, least_travel=tuning.FINAL_TRAVEL if final else 0)
    return rng.permutation(cloud.scores)


def _mix(cloud: Cloud, movers: list[Mover], *, moves: int, least_travel: float) -> Cloud:
    """Move for twice as long each round, until the particles go far and the cloud stops widening.

    With dozens of parameters the stages leave particles that descend from a few ancestors. Such a
    cloud fits the targets, but is too narrow, and shows correlations that are not there.
    """
    count, dimensions = cloud.scores.shape
    by_chance = 3 * np.sqrt(4 * dimensions / count)  # three sds between two independent clouds
    for doublings in range(tuning.MOST_ROUNDS):
        start, travels = cloud, []
        for mover in movers:
            before, cloud = cloud, mover.move(cloud, 1.0, moves * 2**doublings)
            travels.append(_travel(before, cloud))
        widened = _log_volume(cloud) - _log_volume(start) > by_chance
        if not widened and _travel(start, cloud) >= least_travel:
            break
        movers = [movers[np.argmax(travels)]]
    return cloud


def _travel(before: Cloud, after: Cloud) -> float:
    """About 1 minus the correlation between where particles were and where they are."""
    squared_steps = ((after.scores - before.scores) ** 2).mean(axis=0)
    return float(np.mean(squared_steps / (2 * after.scores.var(axis=0) + 1e-300)))


def _log_volume(cloud: Cloud) -> float:
    return float(np.linalg.slogdet(np.atleast_2d(np.cov(cloud.scores.T))).logabsdet)


def _rise(log_ratio: Floats, most: float) -> float:
    """The largest step in power that leaves half of the particles effective."""
    rise = most
    while effective_size(normalised(rise * log_ratio)) < len(log_ratio) / 2:
        rise *= 0.8
    return rise


def _upper_fence(values: Floats) -> float:
    """Far above the bulk, and above all but a few: many strays are left for real runs to judge."""
    low, high, rare = np.quantile(values, [0.1, 0.9, 1 - tuning.MOST_STRAYS])
    return float(max(rare, high + max(2 * (high - low), 5)))
