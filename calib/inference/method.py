"""What a method supplies: a transition for ABC-SMC, and the posterior once that has ended."""

from typing import NamedTuple, Protocol

import numpy as np

from calib.inference.abc.transitions import Proposal
from calib.inference.estimate import Estimate
from calib.inference.evidence import Evidence
from calib.inference.records import Generation


class Sizes(NamedTuple):
    """Of populations. All but the last serve only to find the way."""

    usual: int
    last: int


class Method(Protocol):
    """It is made from the budget and the batch size, both in parameter sets."""

    def transition(self) -> Proposal: ...

    def population_sizes(self, parameters: int) -> Sizes: ...

    def batch_size(self, expected: float) -> int:
        """The sets of the next batch, when its generation is expected to need so many more."""

    def estimate(
        self, evidence: Evidence, last: Generation | None, rng: np.random.Generator
    ) -> Estimate:
        """`last` is the last generation that has a population."""
