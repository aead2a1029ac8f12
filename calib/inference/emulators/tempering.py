"""Draws from an emulator's posterior, by tempered sequential Monte Carlo."""

from collections.abc import Callable

import numpy as np

from calib.inference import tuning
from calib.inference.emulators.coordinates import Coordinates
from calib.inference.emulators.moves import Cloud, Mover, travel
from calib.inference.mixture import Mixture, log_prior
from calib.inference.records import Flags, Floats
from calib.weighted import effective_size, normalised, resample
from priors import JointPrior


def sample_posterior(
    log_likelihood: Callable[[Floats], Floats],
    start: Mixture,
    prior: JointPrior,
    *,
    draws: int,
    final: bool,
    fenced: bool,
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

    movers = [Mover(each, evaluate, rng) for each in Coordinates.for_prior(prior)]

    def resampled(cloud: Cloud, weights: Floats, count: int) -> Cloud:
        return cloud.take(np.sort(resample(weights, count, rng)))

    particles = min(draws, tuning.MOST_TEMPERED_PARTICLES) if final else draws // 2
    cloud, left = evaluate(start.sample(particles, rng)), 1.0
    for stage in range(1, tuning.MOST_STAGES + 1):
        rise = left if stage == tuning.MOST_STAGES else _rise(cloud.log_ratio, left)
        left -= rise
        cloud = resampled(cloud, normalised(rise * cloud.log_ratio), particles)
        cloud = _quickest(movers).move(cloud, 1 - left, tuning.STAGE_MOVES, tuning.STAGE_TRAVEL)
        if left == 0:
            break
    if final and fenced:
        # No network learns a likelihood of exactly 0, so a vast prior collects a few draws far
        # from a narrow posterior, enough to ruin an sd. They give themselves away by a very low
        # likelihood, or by lying where the search hardly ever proposed.
        least_log_likelihood = -_upper_fence(-cloud.log_likelihood)
        most_log_ratio = _upper_fence(cloud.log_ratio)
    cloud = resampled(cloud, np.where(is_stray(cloud), 0.0, 1.0), particles)
    mover = _quickest(movers)
    for each in movers * (mover.pace < tuning.GOOD_PACE):
        cloud = each.move(cloud, 1.0, 2, tuning.STAGE_TRAVEL)
    mover = _quickest(movers)
    cloud = _settled(cloud, mover, rounds=tuning.MOST_ROUNDS if final else 2)
    scores = [cloud.scores]
    while sum(map(len, scores)) < draws:
        cloud = mover.move(cloud, 1.0, tuning.FIRST_ROUND * (1 + final), tuning.ROUND_TRAVEL)
        scores.append(cloud.scores)
    return rng.permutation(np.vstack(scores))[:draws]


def _quickest(movers: list[Mover]) -> Mover:
    return max(movers, key=lambda each: each.pace)


def _settled(cloud: Cloud, mover: Mover, rounds: int) -> Cloud:
    """Move for twice as long each round, until the particles go far and the cloud stops widening.

    The stages leave particles that descend from a few ancestors. Such a cloud fits the targets,
    but is too narrow, and shows correlations that are not there.
    """
    count, dimensions = cloud.scores.shape
    by_chance = 2 * np.sqrt(4 * dimensions / count)  # two sds between two independent clouds
    for doublings in range(rounds):
        start, cloud = (
            cloud,
            mover.move(cloud, 1.0, tuning.FIRST_ROUND * 2**doublings, tuning.ROUND_TRAVEL),
        )
        widened = _log_volume(cloud) - _log_volume(start) > by_chance
        if not widened and travel(start.scores, cloud.scores) >= tuning.LEAST_TRAVEL:
            break
    return cloud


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
