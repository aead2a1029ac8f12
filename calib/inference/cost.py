"""How long inference itself takes, roughly, on a laptop of two cores."""

import math

_START_SECONDS = 4.0  # importing pyabc
_SECONDS_A_SET = 1e-3  # pyabc judges each one
# An emulator, for each target, at _USUAL_SETS: to plan a batch, and to give the posterior.
_PLANNING_SECONDS, _REFINING_SECONDS = 0.06, 0.5
_USUAL_SETS = 2000


def own_seconds(method: str, parameters: int, targets: int, sets: int, batch_sets: int) -> float:
    """Of a whole fit, without the model's runs.

    With `batch_sets` equal to `sets`, it is the part that does not go into planning batches.
    """
    seconds = _START_SECONDS + _SECONDS_A_SET * sets
    if method == "classic":
        return seconds
    size = targets * (1 + (parameters + targets) / 100) * max(sets / _USUAL_SETS, 1) ** 0.25
    plans = math.ceil(sets / batch_sets) - 1
    return seconds + size * (plans * _PLANNING_SECONDS + _REFINING_SECONDS)
