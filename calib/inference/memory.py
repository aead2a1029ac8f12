"""A journal that stores nothing, for fits that are made only to test the method."""

from collections.abc import Callable, Sequence

import numpy as np

from calib.inference.records import Batch, Floats, Generation


class MemoryJournal:
    def __init__(
        self, evaluate: Callable[[Floats], Floats], earlier: Sequence[tuple[Batch, Floats]] = ()
    ) -> None:
        """`evaluate` turns parameters into outputs at the targets. `earlier` come with theirs."""
        self._evaluate = evaluate
        self._batches: list[Batch] = [batch for batch, _ in earlier]
        self._generations: dict[int, Generation] = {}
        self._outputs: list[Floats] = [outputs for _, outputs in earlier]

    def batches(self) -> list[Batch]:
        return list(self._batches)

    def start(self, batch: Batch) -> None:
        self._outputs.append(self._evaluate(batch.parameters))
        self._batches.append(batch)

    def generations(self) -> list[Generation]:
        return list(self._generations.values())

    def note(self, number: int, generation: Generation) -> None:
        self._generations[number] = generation

    def outputs(self, sets: int) -> Floats:
        return np.concatenate(self._outputs)[:sets]
