"""Signs that runs have read each other's files: different runs with the very same outputs."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

CURE = "Keep a run's files in the folder that the environment variable CALIB_SCRATCH names"
# Chance would hardly keep so many groups of twins, and such a share of them, to their own batches.
_FEWEST_GROUPS, _FEWEST_BATCHES, _LEAST_SHARE = 10, 3, 0.9


def twins(runs: Iterable[tuple[int, Hashable, Hashable]]) -> list[list[int]]:
    """From each run's number, inputs and outputs: the groups that differ in their inputs alone."""
    alike: dict[Hashable, dict[Hashable, int]] = defaultdict(dict)
    for number, inputs, outputs in runs:
        alike[outputs].setdefault(inputs, number)
    return [list(group.values()) for group in alike.values() if len(group) > 1]


def twins_within_batches(
    batches: Sequence[int], parameters: np.ndarray, outputs: np.ndarray
) -> list[list[int]]:
    """By their rows, twins that show interference without any run being repeated. Or else none.

    Only the runs of one batch are made at the same time. Twins by chance, as with small counts,
    come from different batches as readily, except those from the far reaches of the prior.
    """
    good = np.flatnonzero(np.isfinite(outputs).all(axis=1)).tolist()
    groups = twins((row, parameters[row].tobytes(), outputs[row].tobytes()) for row in good)
    later = [group for group in groups if batches[max(group)] != batches[0]]
    within = [group for group in later if batches[min(group)] == batches[max(group)]]
    is_common = len(within) >= max(_FEWEST_GROUPS, _LEAST_SHARE * len(later))
    is_spread = len({batches[group[0]] for group in within}) >= _FEWEST_BATCHES
    return within if is_common and is_spread else []
