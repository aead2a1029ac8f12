"""What the model gave, and where. It knows of no prior or observed value."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calib.inference.records import EARLIER, MISSING, Batch, Flags, Floats, Integers, Journal


def sets_in(batches: Sequence[Batch]) -> int:
    return sum(len(batch.parameters) for batch in batches)


def earlier_sets(batches: Sequence[Batch]) -> int:
    """Those that were run elsewhere, which cost nothing of the budget."""
    return sets_in([batch for batch in batches if batch.purpose in EARLIER])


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

    def made_as(self, purpose: str) -> Flags:
        return np.array([batch.purpose == purpose for batch in self.batches])[self.origins]

    @cached_property
    def succeeded(self) -> Flags:
        """Hints are of another model, so neither succeed nor fail."""
        return np.isfinite(self.outputs).all(axis=1) & ~self.made_as("hint")

    @cached_property
    def failed(self) -> Flags:
        return ~self.succeeded & ~self.missing & ~self.made_as("hint")

    @cached_property
    def missing(self) -> Flags:
        return (self.outputs == MISSING).all(axis=1)

    def hints_alone(self) -> "Runs":
        """As if they were the model's own runs, and there were no others."""
        batches = [
            replace(batch, purpose="reused") if batch.purpose == "hint" else batch
            for batch in self.batches
        ]
        return Runs(batches, np.where(self.made_as("hint")[:, None], self.outputs, MISSING))
