"""What is asked: the prior, and what was observed. It knows of no run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calib.inference.records import Flags
from priors import JointPrior, Prior
from targets import ObservationModel, Target


@dataclass(frozen=True)
class Problem:
    prior: JointPrior
    observations: ObservationModel
    unpassed: tuple[str, ...] = ()  # the priors that the model is not given
    fit_to: str = "run"  # what the targets measure: one "run", or the "mean" of all possible runs

    @property
    def is_passed(self) -> Flags:
        return np.isin(self.prior.names, self.unpassed, invert=True)

    @classmethod
    def of(
        cls,
        priors: Sequence[Prior],
        fitted_targets: Sequence[Target],
        *,
        unpassed: Sequence[str] = (),
        fit_to: str = "run",
    ) -> "Problem":
        prior = JointPrior(priors)
        return cls(prior, ObservationModel(fitted_targets, prior.names), tuple(unpassed), fit_to)
