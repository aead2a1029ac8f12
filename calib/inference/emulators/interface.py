"""What the rest of inference asks of an emulator."""

from typing import NamedTuple, Protocol

import numpy as np

from calib.inference.emulators.focus import Focus
from calib.inference.evidence import Evidence
from calib.inference.records import Floats, Integers
from calib.inference.tuning import TESTING, Effort


class Lesson(NamedTuple):
    """What an emulator is to learn from."""

    evidence: Evidence
    focus: Focus
    sets: Integers  # successful ones, in order
    effort: Effort
    hints: Integers  # successful runs of a like model

    def unhinted(self) -> "Lesson":
        return self._replace(hints=self.hints[:0])

    def halves(self, stretch: int = 1) -> list["Lesson"]:
        """Runs are dealt to each in turn: so many at a time, but at most a quarter."""

        def dealt(sets: Integers, turn: int) -> Integers:
            turns = np.arange(len(sets)) // max(min(stretch, len(sets) // 4), 1)
            return sets[turns % 2 == turn]

        return [
            self._replace(sets=dealt(self.sets, i), hints=dealt(self.hints, i), effort=TESTING)
            for i in (0, 1)
        ]


class Measured(NamedTuple):
    """Runs taken as data: each is observed as the targets were. Arrays are (runs, targets)."""

    outputs: Floats
    values: Floats
    errors: Floats  # as residuals
    parameters: Floats  # (runs, priors), which give the errors that are fitted
    luck: Floats  # from 0 to 1: where a count ranks among its equals

    @classmethod
    def of(cls, evidence: Evidence, sets: Integers, rng: np.random.Generator) -> "Measured":
        outputs, parameters = evidence.runs.outputs[sets], evidence.parameters[sets]
        values, errors = evidence.targets.measured(outputs, rng, parameters)
        return cls(outputs, values, errors, parameters, rng.random(outputs.shape))

    def take(self, rows: Integers) -> "Measured":
        return Measured(*(field[rows] for field in self))


class Emulator(Protocol):
    """Log-likelihoods take rows of normal scores."""

    def log_likelihood(self, scores: Floats) -> Floats:
        """Of the targets. Only the log evidence needs its constant to be right."""

    def log_likelihoods(self, data: Measured, scores: Floats, rows: Integers) -> Floats:
        """Of other data: each run of `data`, at the scores that its row of `rows` lists."""

    def ranks(self, data: Measured, scores: Floats) -> Floats:
        """Where each run's values fall in what is predicted at its own scores, from 0 to 1."""
