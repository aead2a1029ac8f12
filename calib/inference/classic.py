"""Plain ABC-SMC: pyabc perturbs its particles, and its last population is the posterior."""

import math
from dataclasses import dataclass

import numpy as np

from calib.inference import tuning
from calib.inference.abc.transitions import Perturbation
from calib.inference.estimate import Estimate, closest_runs, from_population
from calib.inference.evidence import Evidence
from calib.inference.method import Sizes
from calib.inference.records import Generation


@dataclass(frozen=True)
class Classic:
    sets: int
    batch_sets: int

    def transition(self) -> Perturbation:
        return Perturbation()

    def population_sizes(self, parameters: int) -> Sizes:
        last = int(np.clip(tuning.CLASSIC_LAST_SHARE * self.sets, *tuning.CLASSIC_LAST))
        if self.sets < tuning.CLASSIC_SMALL_BUDGET:
            last = int(min(math.sqrt(2 * self.sets), self.sets / 4))
        usual = max(int(tuning.CLASSIC_USUAL_SHARE * last), min(tuning.CLASSIC_LEAST_USUAL, last))
        # With fewer particles than parameters, the kernel would have no covariance.
        usual = max(usual, tuning.LEAST_SUCCESSES, 2 * parameters)
        return Sizes(usual, max(last, usual))

    def batch_size(self, expected: float) -> int:
        least = tuning.CLASSIC_LEAST_BATCH_SHARE * self.batch_sets
        return math.ceil(np.clip(expected, least, self.batch_sets))

    def estimate(
        self, evidence: Evidence, last: Generation | None, rng: np.random.Generator
    ) -> Estimate:
        return from_population(evidence, last) if last else closest_runs(evidence)
