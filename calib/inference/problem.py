"""What is asked: the prior, and what was observed. It knows of no run."""

from collections.abc import Sequence
from dataclasses import dataclass

from priors import JointPrior, Prior
from targets import ObservationModel, Target


@dataclass(frozen=True)
class Problem:
    prior: JointPrior
    observations: ObservationModel

    @classmethod
    def of(cls, priors: Sequence[Prior], fitted_targets: Sequence[Target]) -> "Problem":
        prior = JointPrior(priors)
        return cls(prior, ObservationModel(fitted_targets, prior.names))
