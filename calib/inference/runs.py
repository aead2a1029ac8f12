"""What the model gave, and where. It knows of no prior or observed value."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calib.inference.records import Batch, Flags, Floats, Integers, Journal


def sets_in(batches: Sequence[Batch]) -> int:
    return sum(len(batch.parameters) for batch in batches)


def repeated_rows(parameters: Floats) -> Integers:
    """(pairs, 2): rows that are the same."""
    order = np.lexsort(parameters.T)
    same = np.flatnonzero((np.diff(parameters[order], axis=0) == 0).all(axis=1))
    return np.column_stack([order[same], order[same + 1]])


@dataclass(frozen=True)
class Runs:
    batches: Sequence[Batch]
    outputs: Floats  # (sets, fitted targets) for the first sets of those batches; NaN if failed

    @classmethod
    def awaited(cls, journal: Journal, sets: int) -> "Runs":
        """A journal's first sets, once they are in."""
        return cls(journal.batches(), journal.outputs(sets))

    def __len__(self) -> int:
        return len(self.outputs)

    @cached_property
    def parameters(self) -> Floats:
        return np.concatenate([batch.parameters for batch in self.batches])[: len(self)]

    @cached_property
    def origins(self) -> Integers:
        """Each set's batch."""
        sizes = [len(batch.parameters) for batch in self.batches]
        return np.repeat(np.arange(len(sizes)), sizes)[: len(self)]

    @cached_property
    def succeeded(self) -> Flags:
        return np.all(np.isfinite(self.outputs), axis=1)

    @cached_property
    def repeats(self) -> Integers:
        """(pairs, 2): successful sets with the same parameters."""
        sets = np.flatnonzero(self.succeeded)
        return sets[repeated_rows(self.parameters[sets])]

    @cached_property
    def from_prior(self) -> Flags:
        return np.array([batch.purpose == "prior" for batch in self.batches])[self.origins]
