"""Runs gathered into parameter sets, which are what is fitted when there are replicates."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from calib.inference.records import Floats, Integers
from calib.storage.records import StoredRuns
from targets import Label

HUGE = 1e100  # an output this large has overflowed, and its square soon would


@dataclass(frozen=True)
class Sets:
    """Parameter sets whose every replicate has finished without failing."""

    runs: StoredRuns
    rows: Integers  # (sets, replicates): positions in `runs`

    @classmethod
    def of(cls, runs: StoredRuns, replicates: int) -> "Sets":
        good = np.flatnonzero(~np.isin(runs.numbers, list(runs.failures)))
        _, owner, counts = np.unique(
            runs.numbers[good] // replicates, return_inverse=True, return_counts=True
        )
        return cls(runs, good[counts[owner] == replicates].reshape(-1, replicates))

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def numbers(self) -> Integers:
        return self.runs.numbers[self.rows[:, 0]] // self.rows.shape[1]

    @property
    def batches(self) -> Integers:
        return self.runs.batches[self.rows[:, 0]]

    @property
    def parameters(self) -> Floats:
        return self.runs.parameters[self.rows[:, 0]]

    @property
    def target_outputs(self) -> Floats:
        return _means(self.runs.target_outputs[self.rows])

    def outputs(self, names: Collection[str]) -> tuple[tuple[Label, ...], Floats]:
        """Those with these names, and their labels."""
        rows, places = np.unique(self.rows.ravel(), return_inverse=True)
        table = self.runs.read_outputs(self.runs.numbers[rows], names)
        return table.labels, _means(table.values[places.reshape(self.rows.shape)])

    def numbered(self, numbers: Integers) -> "Sets":
        """These sets, repeats kept, less any that failed."""
        kept = numbers[np.isin(numbers, self.numbers)]
        return Sets(self.runs, self.rows[np.searchsorted(self.numbers, kept)])

    def in_batches(self, batches: list[int]) -> "Sets":
        return Sets(self.runs, self.rows[np.isin(self.batches, batches)])


def ordinary(outputs: Floats) -> Floats:
    """With NaN in place of what is infinite or huge."""
    return np.where(np.abs(outputs) < HUGE, outputs, np.nan)


def _means(replicates: Floats) -> Floats:
    """Over the second axis. One that is infinite or huge makes the mean HUGE."""
    is_huge = np.abs(replicates) >= HUGE
    means = np.where(is_huge, 0, replicates).mean(axis=1)
    return np.where(is_huge.any(axis=1), HUGE, means)
