"""Where the model works."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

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
        evidence, self._focus = lesson.evidence, lesson.focus
        sets = np.flatnonzero(evidence.succeeded | evidence.runs.failed)
        inputs, succeeded = self._focus.network_inputs_at_runs(sets), evidence.succeeded[sets]
        learn = partial(_Network, inputs, succeeded, lesson.effort.steps[0], rng)
        # A network blurs an edge, unless it is told to believe its runs many times over.
        sharp = learn(tuning.EDGE_WORTH)
        self._networks = [sharp if sharp.has_edge else learn(1)]
        if sharp.has_edge:  # each draws it a little differently, and a draw must be inside all
            self._networks += [learn(tuning.EDGE_WORTH) for _ in range(tuning.EDGE_NETWORKS - 1)]

    def log_likelihood(self, scores: Floats) -> Floats:
        inputs, first = self._focus.network_inputs(scores), self._networks[0]
        chances = first.log_chance(inputs)
        is_beyond = chances < first.least
        for other in self._networks[1:]:
            is_beyond |= other.log_chance(inputs) < other.least
        return np.where(is_beyond, chances - 1e4, 0 if first.has_edge else chances)


class _Network:
    """Below a log chance of `least`, runs have only failed."""

    def __init__(
        self,
        inputs: Singles,
        succeeded: NDArray[np.bool_],
        steps: int,
        rng: np.random.Generator,
        worth: float,
    ) -> None:
        cells = np.where(succeeded[:, None], _SUCCEEDED, _FAILED)
        examples = training.Examples(inputs, np.zeros(len(inputs), np.int64), cells)
        self._layers = training.train(examples, worth * len(inputs), 0, steps, tuning.CAUTIOUS, rng)
        chances = self.log_chance(inputs)
        is_beyond = chances[~succeeded] < (least := chances[succeeded].min())
        is_ruled_out = is_beyond.sum() >= tuning.LEAST_FAILURES
        self.least = least if is_ruled_out else -np.inf
        self.has_edge = is_ruled_out and is_beyond.mean() > 0.9  # so all is well on this side

    def log_chance(self, inputs: Singles) -> Floats:
        pairs = np.column_stack([np.arange(len(inputs)), np.zeros(len(inputs), np.int64)])
        own, heads = np.empty((1, 1, 0), single), np.zeros(1, np.int64)
        chances = network.log_chances(
            self._layers, inputs, own, heads, np.array([[_SUCCEEDED]]), pairs
        )
        return chances[:, 0].astype(float)
