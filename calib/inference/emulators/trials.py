"""Weighs emulators by how well they tell which parameters made a run that they have not seen.

That is a proper score of the posterior. An emulator gains nothing by describing what the
parameters do not affect, and none needs the others' scale.
"""

from collections.abc import Sequence

import numpy as np
from scipy import optimize, stats
from scipy.special import softmax

from calib.inference import tuning
from calib.inference.emulators.interface import Emulator, Measured
from calib.inference.evidence import Evidence
from calib.inference.mixture import log_sum
from calib.inference.records import Floats, Integers


def run_trials(
    members: Sequence[Emulator],
    evidence: Evidence,
    unseen: Integers,
    most: int,
    rng: np.random.Generator,
) -> Floats:
    """(members, trials, rivals): log-likelihoods of a run's data, first at its own parameters.

    The runs are the later ones, and of those the ones whose data are most like the targets.
    """
    unseen = unseen[evidence.is_in_prior[unseen]]
    unseen, count = unseen[len(unseen) // 4 :][-2 * most :], len(evidence.targets)
    data = Measured.of(evidence, unseen, rng)
    ranks = stats.rankdata(np.vstack([evidence.targets.centres, data.values]), axis=0)
    affordable = max(most * tuning.TARGETS_IN_A_TRIAL // count, tuning.LEAST_TRIALS)
    like = np.argsort(((ranks[1:] - ranks[0]) ** 2).sum(axis=1), kind="stable")
    like = like[: min(most, affordable, 3 * len(unseen) // 4)]
    others = rng.integers(1, len(unseen), (len(like), tuning.RIVALS))
    rows = (like[:, None] + np.insert(others, 0, 0, axis=1)) % len(unseen)
    data, scores = data.take(like), evidence.scores[unseen]
    return np.array([member.log_likelihoods(data, scores, rows) for member in members])


def losses(trials: Floats) -> Floats:
    """For each member: minus the log of the chance that it gave to all the true parameters."""
    return log_sum(_gaps(trials).T).sum(axis=0)


def stacking_weights(trials: Floats) -> Floats:
    """For the members' log-likelihoods. They sum to 1, and stay even unless the trials differ."""
    gaps = _gaps(trials)

    def loss(weights: Floats) -> tuple[float, Floats]:
        mixed = np.tensordot(weights, gaps, 1)
        slopes = (gaps * softmax(mixed, axis=1)).sum(axis=(1, 2)) + tuning.EVENNESS * 2 * weights
        value = log_sum(mixed.T).sum() + tuning.EVENNESS * weights @ weights
        return value / len(mixed), slopes / len(mixed)

    even, total = (
        np.full(len(gaps), 1 / len(gaps)),
        optimize.LinearConstraint(np.ones(len(gaps)), 1, 1),
    )
    bounds = [(0, 1)] * len(gaps)
    weights = optimize.minimize(loss, even, jac=True, bounds=bounds, constraints=total).x
    weights = np.where(weights < tuning.LEAST_WEIGHT, 0, weights)
    return weights / weights.sum()


def _gaps(trials: Floats) -> Floats:
    return np.clip(trials - trials[..., :1], -tuning.WIDEST_GAP, tuning.WIDEST_GAP)
