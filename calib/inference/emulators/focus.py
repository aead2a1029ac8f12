"""Where the search has got to, and so where and how finely an emulator must be exact."""

import math
from dataclasses import dataclass

import numpy as np

from calib.inference import tuning
from calib.inference.evidence import Evidence
from calib.inference.records import Floats


@dataclass(frozen=True)
class Focus:
    scores: Floats  # of the near runs: the closer ones of the latest batch's worth
    spreads: Floats  # the scale on which each residual is learned
    tolerances: Floats  # how near 0 each must be: an sd, or the half-width of its limits

    @classmethod
    def of(cls, evidence: Evidence, batch_sets: int) -> "Focus":
        recent = np.flatnonzero(evidence.succeeded)[-max(batch_sets, tuning.LEAST_RECENT_RUNS) :]
        order = np.argsort(evidence.distances[recent], kind="stable")
        near = recent[order[: math.ceil(tuning.NEAR_SHARE * len(recent))]]
        misses, prior_spread = np.abs(evidence.residuals[near]), evidence.prior_spread
        sizes = np.maximum(np.quantile(misses, 0.75, axis=0), evidence.grain)
        sizes = np.minimum(sizes, 10 * prior_spread)  # an impossible output sets no scale

        # The stated error; but never much less than the near runs have shown that they can reach.
        reach = np.quantile(misses, tuning.REACH_QUANTILE, axis=0) / tuning.REACH_SDS
        bare = np.maximum(tuning.BARE_TOLERANCE * sizes, tuning.LEAST_BARE_TOLERANCE * prior_spread)
        stated = np.where(evidence.targets.lacks_error, bare, 1)
        tolerances = np.maximum(np.minimum(reach, 1e6 * prior_spread), stated)

        least = np.maximum(sizes, tolerances)
        spreads = np.clip(prior_spread / 4, least, tuning.WIDEST_SCALE * least)
        return cls(evidence.scores[near], spreads, tolerances)
