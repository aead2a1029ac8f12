"""A campaign's runs in memory, as inference needs them."""

from collections.abc import Sequence

import numpy as np

from calib.inference.records import MISSING, Floats
from calib.inputs.campaign import Campaign
from calib.storage.records import StoredRuns


class Ledger:
    """Which runs are stored, and their outputs at the fitted targets."""

    def __init__(
        self, campaign: Campaign, stored: StoredRuns, given_up: Sequence[int] = ()
    ) -> None:
        fitted = np.array([target.role == "fit" for target in campaign.targets])
        self._replicates = campaign.replicates
        self.outputs = np.full((campaign.simulations, fitted.sum()), np.nan)
        self.outputs[stored.numbers] = stored.target_outputs[:, fitted]
        self.seconds = np.zeros(campaign.simulations)
        self.seconds[stored.numbers] = stored.seconds
        self._is_finished = np.zeros(campaign.simulations + 1, bool)
        self._is_finished[stored.numbers] = True
        self._is_finished[list(given_up)] = True
        # Such a set stays missing even if its result comes after all, so that a replay is exact.
        self._missing_sets = np.array(given_up, dtype=int) // campaign.replicates
        self.finished = len(stored.numbers)
        self.failed = len(stored.failures)
        self.first_unfinished = int(np.argmin(self._is_finished))

    def is_finished(self, number: int) -> bool:
        return bool(self._is_finished[number])

    def add(self, number: int, outputs: list[float] | None, seconds: float) -> None:
        self.seconds[number] = seconds
        if outputs is None:
            self.failed += 1
        else:
            self.outputs[number] = outputs
        self.finished += 1
        self._is_finished[number] = True
        while self._is_finished[self.first_unfinished]:
            self.first_unfinished += 1

    def means(self, sets: int) -> Floats:
        """(sets, fitted targets), all NaN for a set in which any replicate failed."""
        shape = (sets, self._replicates, self.outputs.shape[1])
        means = self.outputs[: sets * self._replicates].reshape(shape).mean(axis=1)
        means[self._missing_sets[self._missing_sets < sets]] = MISSING
        return means
