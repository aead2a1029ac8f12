"""One parameter as inputs of an emulator: (inputs, rows, 2), on its own scale and on another."""

import numpy as np
from scipy.interpolate import CubicSpline

from calib.inference.emulators.compiling import compiled
from calib.inference.records import Floats
from priors import Prior

_SCORES = np.linspace(-12, 12, 481)


def middle_and_spread(values: Floats) -> tuple[Floats, Floats]:
    """Of each column, unmoved by a few wild rows."""
    low, high = np.quantile(values, [0.1, 0.9], axis=0)
    return (low + high) / 2, (high - low) / 2.56


def scales_for(prior: Prior, near: Floats) -> "Scales | Indicators":
    """`near` has its values in the near runs, by which the inputs are standardised."""
    if prior.family.categories:
        return Indicators(prior, near)
    is_its_scores = not (prior.family.is_discrete or prior.family.group)
    return Splined(prior, near) if is_its_scores else Scales(prior, near)


class Scales:
    """A number on its prior's scale and, if it is positive, on the other.

    A model is smoother in a parameter than in its score, and is often simplest in its logarithm.
    """

    def __init__(self, prior: Prior, near: Floats) -> None:
        self._prior, step = prior, float(prior.family.is_whole)
        floor = 0 if prior.family.is_logarithmic else 0.01 * prior.quantile(0.5)
        self._floor = max(floor, step * (prior.support[0] < 1)) + 1e-300
        middle = np.median(near)
        least = np.ptp(self._both(np.array([middle, middle + step])), 0) / 2
        low, high, *far = self._both(prior.from_score([-1, 1, -5, 5]))
        # A heavy tail would make a spline ring.
        self._limits = far + 1e3 * np.outer([-1, 1], np.maximum(high - low, least))
        self._middle, spread = middle_and_spread(np.clip(self._both(near), *self._limits))
        self._spread = np.maximum(spread, np.maximum(1e-9 * (high - low), least))

    def of_values(self, values: Floats) -> Floats:
        return (np.clip(self._both(values), *self._limits) - self._middle)[None] / self._spread

    def _both(self, values: Floats) -> Floats:
        scales = [values, values]
        if self._prior.support[0] >= 0:
            logs = np.log(np.abs(values) + self._floor)
            logs = np.where(values < 0, 2 * np.log(self._floor) - logs, logs)  # a run from outside
            scales[not self._prior.family.is_logarithmic] = logs
        return np.column_stack(scales)


class Splined(Scales):
    """For a smooth function of one score, which a spline gives far sooner than the prior does."""

    def __init__(self, prior: Prior, near: Floats) -> None:
        super().__init__(prior, near)
        spline = CubicSpline(_SCORES, super().of_values(prior.from_score(_SCORES))[0])
        self._pieces = np.ascontiguousarray(spline.c.transpose(1, 2, 0))

    def of_scores(self, scores: Floats) -> Floats:
        return _cubics(self._pieces, np.array(scores, float))[None]

    def of_values(self, values: Floats) -> Floats:
        """By the spline where it reaches, so that its slight error is the same as in a query."""
        scores = self._prior.to_score(values)
        is_within = np.abs(scores[:, None]) < _SCORES[-1]
        splined = self.of_scores(np.nan_to_num(scores))
        return np.where(is_within, splined, super().of_values(values))


@compiled
def _cubics(pieces: Floats, scores: Floats) -> Floats:
    """`pieces` is (intervals, 2, powers). The knots are even, so none need be searched for."""
    found, width = np.empty((len(scores), 2)), _SCORES[1] - _SCORES[0]
    for row in range(len(scores)):
        score = min(max(scores[row], _SCORES[0]), _SCORES[-1])
        piece = min(max(int((score - _SCORES[0]) / width), 0), len(pieces) - 1)
        x = score - _SCORES[piece]
        for scale in range(2):
            cubic = pieces[piece, scale]
            found[row, scale] = ((cubic[0] * x + cubic[1]) * x + cubic[2]) * x + cubic[3]
    return found


class Indicators:
    """An input for each category, so that none lies between two others. Two need only one."""

    def __init__(self, prior: Prior, near: Floats) -> None:
        numbers = np.array(list(prior.family.categories))[:, None]
        self._numbers = numbers[1:] if len(numbers) == 2 else numbers
        self._shares = (near == self._numbers).mean(axis=1, keepdims=True)

    def of_values(self, values: Floats) -> Floats:
        inputs = 2 * ((values == self._numbers) - self._shares)
        return np.stack([inputs, inputs], axis=-1)
