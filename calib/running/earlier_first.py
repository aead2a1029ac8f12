"""A journal that begins with the runs that its campaign took from elsewhere."""

from dataclasses import replace

import numpy as np

from calib.inference.records import Batch, Floats, Generation, Journal, Posterior
from calib.inputs.earlier import Earlier


class EarlierFirst:
    """Inference numbers all sets from 0. What is stored numbers the campaign's own from 0."""

    def __init__(self, earlier: Earlier, own: Journal) -> None:
        self._own, self._sets = own, earlier.sets
        self._batches = [
            Batch("hint" if part.use == "hints" else "reused", part.parameters)
            for part in earlier.parts
        ]
        self._outputs = [part.outputs for part in earlier.parts]

    def batches(self) -> list[Batch]:
        return [*self._batches, *self._own.batches()]

    def start(self, batch: Batch) -> None:
        self._own.start(batch)

    def generations(self) -> list[Generation]:
        return [_moved(generation, self._sets) for generation in self._own.generations()]

    def note(self, number: int, generation: Generation) -> None:
        self._own.note(number, _moved(generation, -self._sets))

    def outputs(self, sets: int) -> Floats:
        own = [self._own.outputs(sets - self._sets)] if sets > self._sets or not self._sets else []
        return np.concatenate([*self._outputs, *own])[:sets]

    def as_stored(self, posterior: Posterior) -> Posterior:
        sets = None if posterior.sets is None else posterior.sets - self._sets
        return replace(posterior, sets=sets, check_sets=posterior.check_sets - self._sets)


def _moved(generation: Generation, by: int) -> Generation:
    if (population := generation.population) is None:
        return generation
    return replace(generation, population=replace(population, sets=population.sets + by))
