"""Runs gathered into parameter sets, which are what is fitted when there are replicates."""

from dataclasses import dataclass

import numpy as np

from calib.inference.records import Floats, Integers
from calib.storage.records import StoredRuns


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
    def outputs(self) -> Floats:
        return self.runs.outputs[self.rows].mean(axis=1)

    @property
    def target_outputs(self) -> Floats:
        return self.runs.target_outputs[self.rows].mean(axis=1)

    def numbered(self, numbers: Integers) -> "Sets":
        """These sets, repeats kept, less any that failed."""
        kept = numbers[np.isin(numbers, self.numbers)]
        return Sets(self.runs, self.rows[np.searchsorted(self.numbers, kept)])

    def in_batches(self, batches: list[int]) -> "Sets":
        return Sets(self.runs, self.rows[np.isin(self.batches, batches)])
