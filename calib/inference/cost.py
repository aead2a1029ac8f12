"""How long inference itself takes, roughly, on a laptop of two cores."""

import math

_START_SECONDS = 4.0  # importing pyabc
_SECONDS_A_SET = 1e-3  # pyabc judges each one
# For a noisy model, which is the slower case: in all, and for each target.
_PLANNING_SECONDS, _REFINING_SECONDS = (0.6, 0.004), (8.0, 0.03)
_SAMPLING_SECONDS = (5.0, 70.0)  # of each of those, for a hundred parameters
_USUAL_SETS = 2000


def own_seconds(method: str, parameters: int, targets: int, sets: int, batch_sets: int) -> float:
    """Of a whole fit, without the model's runs.

    With `batch_sets` equal to `sets`, it is the part that does not go into planning batches.
    """
    seconds = _START_SECONDS + _SECONDS_A_SET * sets
    if method == "classic":
        return seconds
    # Beyond a hundred parameters, sampling makes fewer moves.
    size, crowding = (sets / _USUAL_SETS) ** 0.3, min((parameters / 100) ** 2, parameters**0.5 / 10)
    planning, refining = (
        size * (fixed + each * targets) + crowding * sampling
        for (fixed, each), sampling in zip(
            (_PLANNING_SECONDS, _REFINING_SECONDS), _SAMPLING_SECONDS, strict=True
        )
    )
    return seconds + (math.ceil(sets / batch_sets) - 1) * planning + refining
