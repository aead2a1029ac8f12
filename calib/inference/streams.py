"""Independent random streams, one for each use in each batch."""

from enum import IntEnum

import numpy as np


class Use(IntEnum):
    PROPOSING = 0
    ESTIMATING = 1
    CHECKING = 2
    DIAGNOSING = 3
    OBSERVING = 4
    DRAWING_PRIOR = 5


def random_stream(seed: int, use: Use, number: int = 0) -> np.random.Generator:
    # A spawn key, since numpy gives the seeds 1 and [1, 0, 0] the very same stream.
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(use, number)))
