"""A journal that stores nothing, for fits that are made only to test the method."""

from collections.abc import Callable

import numpy as np

from calib.inference.records import Floats, Generation


class MemoryJournal:
    def __init__(self, evaluate: Callable[[Floats], Floats]) -> None:
        """`evaluate` turns (sets, priors) into (sets, fitted targets)."""
        self._evaluate = evaluate
        self._generations: list[Generation] = []
        self._outputs: list[Floats] = []

    def generations(self) -> list[Generation]:
        return self._generations

    def start(self, generation: Generation) -> None:
        self._outputs.append(self._evaluate(generation.parameters))
        self._generations.append(generation)

    def outputs(self, sets: int) -> Floats:
        return np.concatenate(self._outputs)[:sets]
