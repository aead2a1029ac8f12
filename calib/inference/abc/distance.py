"""pyabc's adaptive Euclidean distance, and the scale that it gives each target."""

from typing import Any

import numpy as np
import pyabc
from scipy.spatial import KDTree
from scipy.stats import rankdata

from calib.inference import tuning
from calib.inference.abc.sampler import MISSES
from calib.inference.evidence import typical_size
from calib.inference.records import Floats
from targets import ObservationModel

_LEAST_SCALE = 2e-8  # pyabc ignores a statistic with a scale under 1e-8


class MissDistance(pyabc.AdaptivePNormDistance):
    """Scaled anew from all the runs of each generation."""

    def __init__(self, targets: ObservationModel) -> None:
        labels = pyabc.util.dict2arrlabels({MISSES: np.zeros(len(targets))}, [MISSES])
        self._has_limits = targets.has_limits
        super().__init__(
            p=2, initial_scale_weights=dict.fromkeys(labels, 1.0), scale_function=_typical_miss
        )

    def fit_scales(self, t: int, sample: pyabc.Sample) -> None:
        super().fit_scales(t, sample)
        runs = [each for each in sample.all_particles if not np.isnan(each.distance)]
        runs = runs[:: len(runs) // tuning.MOST_SIGNAL_RUNS + 1]
        scores = np.array([list(each.parameter.values()) for each in runs])
        misses = np.array([each.sum_stat[MISSES] for each in runs])
        # A target that is mostly noise would use up the tolerance, and tell little.
        signal = np.maximum(_signal_shares(scores, misses), tuning.LEAST_SIGNAL_SHARE)
        # The few runs beyond a limit miss it by as much as ever, so it would never tighten.
        broken = np.maximum(np.count_nonzero(misses, axis=0), 1) / len(runs)
        self.scale_weights[t] *= np.sqrt(signal) / np.where(self._has_limits, broken, 1)


def _typical_miss(*, samples: Floats, **_: Any) -> Floats:
    """pyabc's own scales are 0 for a target that most runs meet exactly, which then drops out."""
    return np.maximum(typical_size(samples), _LEAST_SCALE)


def _signal_shares(scores: Floats, misses: Floats) -> Floats:
    """The share of each miss's variance, in ranks, that neighbouring sets have in common."""
    whitened = np.linalg.svd(scores - scores.mean(axis=0), full_matrices=False).U
    _, nearest = KDTree(whitened).query(whitened, tuning.SIGNAL_NEIGHBOURS + 1)
    ranks = rankdata(misses, axis=0)
    noise = np.mean([((ranks - ranks[each]) ** 2).mean(axis=0) for each in nearest.T[1:]], axis=0)
    return 1 - noise / (2 * ranks.var(axis=0) + 1e-300)
