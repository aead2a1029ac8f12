"""Draws from an emulator's posterior, by tempered sequential Monte Carlo."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from calib.inference import tuning
from calib.inference.emulators.coordinates import Coordinates
from calib.inference.emulators.moves import Cloud, FixedGuide, Mover, travel
from calib.inference.mixture import Mixture, log_prior
from calib.inference.records import Flags, Floats
from calib.weighted import effective_size, normalised, resample
from priors import JointPrior


class Sample(NamedTuple):
    scores: Floats  # equally weighted
    is_settled: bool


def sample_posterior(
    log_likelihood: Callable[[Floats], Floats],
    start: Mixture,
    prior: JointPrior,
    *,
    draws: int,
    rounds: int,
    fenced: bool,
    rng: np.random.Generator,
) -> Sample:
    """Along start^(1 - power) * posterior^power, and then for so many rounds of moves at most.

    `fenced` draws are cleared of strays.
    """
    least_log_likelihood, most_log_ratio = -np.inf, np.inf

    def is_stray(cloud: Cloud) -> Flags:
        return (cloud.log_likelihood < least_log_likelihood) | (cloud.log_ratio > most_log_ratio)

    def evaluate(scores: Floats) -> Cloud:
        likelihood, log_start = log_likelihood(scores), start.log_density(scores) - first.log_share
        density = log_prior(scores) + prior.log_truncation(scores)
        cloud = Cloud(scores, likelihood, log_start, density + likelihood - log_start)
        cloud.log_ratio[is_stray(cloud)] = -np.inf
        return cloud

    def resampled(cloud: Cloud, weights: Floats) -> Cloud:
        return cloud.take(np.sort(resample(weights, particles, rng)))

    movers = [Mover(each, evaluate, rng) for each in Coordinates.for_prior(prior)]
    staging = movers[:]
    if len(prior) > tuning.MANY_PARAMETERS:
        staging = [Mover(FixedGuide(start), evaluate, rng)]
        movers += staging
    particles = min(draws // 2, tuning.MOST_PARTICLES)
    stage_travel = tuning.STAGE_TRAVEL[rounds > 0]
    first = prior.kept(lambda count: start.sample(count, rng), particles)
    cloud, left = evaluate(first.scores), 1.0
    for stage in range(1, tuning.MOST_STAGES + 1):
        rise = left if stage == tuning.MOST_STAGES else _rise(cloud.log_ratio, left)
        left -= rise
        cloud = resampled(cloud, normalised(rise * cloud.log_ratio))
        cloud = _quickest(staging).move(cloud, 1 - left, tuning.STAGE_MOVES, stage_travel)
        if left == 0:
            break
    if fenced:
        # No network learns a likelihood of exactly 0, so a vast prior collects a few draws far
        # from a narrow posterior, enough to ruin an sd. They give themselves away by a very low
        # likelihood, or by lying where the search hardly ever proposed.
        least_log_likelihood = -_upper_fence(-cloud.log_likelihood)
        most_log_ratio = _upper_fence(cloud.log_ratio)
        cloud = resampled(cloud, np.where(is_stray(cloud), 0.0, 1.0))
    if _quickest(movers).pace < tuning.GOOD_PACE:
        for mover in movers:
            cloud = mover.move(cloud, 1.0, 2, stage_travel)
    scores, is_settled = _settle(cloud, _quickest(movers), math.ceil(draws / particles), rounds)
    if rounds and (is_lost := _are_lost(scores, log_likelihood)).any():
        scores[is_lost] = rng.choice(scores[~is_lost], is_lost.sum())
    return Sample(rng.permutation(scores)[:draws], is_settled)


def _are_lost(scores: Floats, log_likelihood: Callable[[Floats], Floats]) -> Flags:
    """Draws that fit worst of all, and lie so far from the rest that one would ruin an sd."""
    fits = log_likelihood(scores)
    is_poor = fits < np.quantile(fits, tuning.MOST_LOST)
    gaps = scores - scores[~is_poor].mean(axis=0)
    whiten = np.linalg.pinv(np.atleast_2d(np.cov(scores[~is_poor].T)), hermitian=True)
    squares = ((gaps @ whiten) * gaps).sum(axis=1)
    return is_poor & (squares > tuning.LOST_SDS**2 + 2 * scores.shape[1])


def _quickest(movers: list[Mover]) -> Mover:
    return max(movers, key=lambda each: each.pace)


def _settle(cloud: Cloud, mover: Mover, kept: int, rounds: int) -> Sample:
    """Moves until the last `kept` clouds are far from each other, and all of one distribution.

    The stages leave particles that descend from a few ancestors. Such a cloud fits the targets,
    but is too narrow, and shows correlations that are not there.
    """
    clouds, moves, is_settled = [cloud.scores], tuning.ROUND_MOVES[kept > 2], False
    afforded = min(tuning.MOST_SETTLED_PARAMETERS / cloud.scores.shape[1], 1) ** 2
    last = mover.made + afforded * tuning.MOST_MOVES
    longest = max(int(afforded * tuning.MOST_ROUND_MOVES), moves)
    while len(clouds) <= kept or not (
        is_settled or len(clouds) > kept + rounds or mover.made > last
    ):
        cloud = mover.move(cloud, 1.0, moves, tuning.ROUND_TRAVEL[rounds > 0])
        has_mixed = travel(clouds[-1], cloud.scores) >= tuning.LEAST_TRAVEL
        moves = moves if has_mixed else min(2 * moves, longest)
        clouds.append(cloud.scores)
        is_settled = has_mixed and len(clouds) > kept and _are_alike(clouds[-kept - 1], clouds[-1])
    return Sample(np.vstack(clouds[-kept:]), is_settled)


def _are_alike(before: Floats, after: Floats) -> bool:
    """Whether no mean has drifted, and the volume has not grown, by more than chance explains."""
    count, dimensions = after.shape
    drift = np.abs(after.mean(axis=0) - before.mean(axis=0)) / (after.std(axis=0) + 1e-300)
    volumes = [np.linalg.slogdet(np.atleast_2d(np.cov(x.T))).logabsdet for x in (before, after)]
    growth = (volumes[1] - volumes[0]) / np.sqrt(2 * dimensions)
    return bool(max(drift.max(), growth) < tuning.DRIFT_SDS * np.sqrt(2 / count))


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
