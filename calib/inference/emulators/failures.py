"""Where the model works."""

import numpy as np

from calib.inference import tuning
from calib.inference.emulators import network, training
from calib.inference.emulators.compiling import Singles, single
from calib.inference.emulators.interface import Lesson
from calib.inference.emulators.layout import ENDLESS
from calib.inference.records import Floats

_FAILED, _SUCCEEDED = [-ENDLESS, 0.0], [0.0, ENDLESS]  # as cells of a hidden number


class Success:
    """The chance that a run succeeds. It is none beyond the last that did, if many fail there."""

    def __init__(self, lesson: Lesson, rng: np.random.Generator) -> None:
        evidence, self._focus, effort = lesson.evidence, lesson.focus, lesson.effort
        sets = np.flatnonzero(evidence.succeeded | evidence.runs.failed)
        succeeded, count = evidence.succeeded[sets], len(sets)
        inputs = self._focus.network_inputs_at_runs(sets)
        cells = np.where(succeeded[:, None], _SUCCEEDED, _FAILED)
        examples = training.Examples(inputs, np.zeros(count, np.int64), cells)
        # A network blurs an edge, unless it is told to believe its runs many times over.
        for worth in (tuning.EDGE_WORTH * count, count):
            self._layers = training.train(examples, worth, 0, effort.steps[0], tuning.CAUTIOUS, rng)
            chances = self._log_chance(inputs)
            is_beyond = chances[~succeeded] < (least := chances[succeeded].min())
            is_ruled_out = is_beyond.sum() >= tuning.LEAST_FAILURES
            self._least = least if is_ruled_out else -np.inf
            self._has_edge = is_ruled_out and is_beyond.mean() > 0.9  # so all is well on this side
            if self._has_edge:
                break

    def log_likelihood(self, scores: Floats) -> Floats:
        chances = self._log_chance(self._focus.network_inputs(scores))
        return np.where(chances < self._least, chances - 1e4, 0 if self._has_edge else chances)

    def _log_chance(self, inputs: Singles) -> Floats:
        pairs = np.column_stack([np.arange(len(inputs)), np.zeros(len(inputs), np.int64)])
        own, heads = np.empty((1, 1, 0), single), np.zeros(1, np.int64)
        chances = network.log_chances(
            self._layers, inputs, own, heads, np.array([[_SUCCEEDED]]), pairs
        )
        return chances[:, 0].astype(float)
