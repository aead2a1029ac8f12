"""What the rest of inference asks of an emulator."""

from typing import Protocol

import numpy as np

from calib.inference.evidence import Evidence
from calib.inference.records import Floats, Integers


class Emulator(Protocol):
    def log_likelihood(self, scores: Floats) -> Floats:
        """Of the targets at each row of normal scores, up to a constant."""

    def ranks(
        self, evidence: Evidence, sets: Integers, rng: np.random.Generator
    ) -> dict[int, Floats]:
        """For each target, where real runs fall in the emulator's distribution, from 0 to 1."""
