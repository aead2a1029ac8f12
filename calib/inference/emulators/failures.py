"""Where the model works."""

import numpy as np

from calib.inference import tuning
from calib.inference.emulators import network, training
from calib.inference.emulators.compiling import single
from calib.inference.emulators.interface import Lesson
from calib.inference.emulators.layout import ENDLESS
from calib.inference.records import Floats

_FAILED, _SUCCEEDED = [-ENDLESS, 0.0], [0.0, ENDLESS]  # as cells of a hidden number


class Success:
    """The chance that a run succeeds. It is none beyond the last that did, if many fail there."""

    def __init__(self, lesson: Lesson, rng: np.random.Generator) -> None:
        evidence, self._focus, _, effort = lesson
        succeeded, count = evidence.succeeded, len(evidence)
        inputs = self._focus.network_inputs_at_runs(np.arange(count))
        cells = np.where(succeeded[:, None], _SUCCEEDED, _FAILED)
        examples = training.Examples(inputs, np.zeros(count, np.int64), cells)
        self._layers = training.train(examples, count, 0, effort.steps[0], tuning.CAUTIOUS, rng)
        chances = self._log_chance(evidence.scores)
        is_beyond = chances[~succeeded] < (least := chances[succeeded].min())
        self._least = least if is_beyond.sum() >= tuning.LEAST_FAILURES else -np.inf
        # A network blurs an edge. If the runs show a clean one, all is well on this side of it.
        self._has_edge = is_beyond.sum() >= tuning.LEAST_FAILURES and is_beyond.mean() > 0.9

    def log_likelihood(self, scores: Floats) -> Floats:
        chances = self._log_chance(scores)
        return np.where(chances < self._least, chances - 1e4, 0 if self._has_edge else chances)

    def _log_chance(self, scores: Floats) -> Floats:
        pairs = np.column_stack([np.arange(len(scores)), np.zeros(len(scores), np.int64)])
        shared, own = self._focus.network_inputs(scores), np.empty((1, 1, 0), single)
        heads, cells = np.zeros(1, np.int64), np.array([[_SUCCEEDED]])
        return network.log_chances(self._layers, shared, own, heads, cells, pairs)[:, 0].astype(
            float
        )
