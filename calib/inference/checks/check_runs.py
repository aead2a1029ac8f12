"""Real runs at posterior draws, and the model's noise as they show it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

from calib.inference.evidence import Evidence, finite_residuals
from calib.inference.records import Floats, Integers
from calib.inference.runs import repeated_rows
from calib.inference.tuning import FALSE_ALARM
from calib.wording import listing

_ERROR_DRAWS = 1000


@dataclass(frozen=True)
class CheckRuns:
    evidence: Evidence
    sets: Integers  # successful ones only
    tolerances: Floats
    means: Floats | None = None  # the emulator's, which stand for the outputs if means are fitted

    @property
    def outputs(self) -> Floats:
        return self.evidence.runs.outputs[self.sets] if self.means is None else self.means

    @property
    def is_noisy(self) -> bool:
        return self.evidence.is_noisy and self.means is None

    def labels(self, columns: Iterable[int]) -> str:
        return listing([str(self.evidence.targets[column].label) for column in columns], most=8)

    @cached_property
    def residuals(self) -> Floats:
        """With the wildest pulled in, so that an impossible output leaves variances finite."""
        residuals = finite_residuals(self.evidence.targets, self.outputs)
        low, high = np.quantile(residuals, [0.02, 0.98], axis=0, method="nearest")
        limit = 1e6 * self.evidence.prior_spread
        return np.clip(residuals, np.clip(low, -limit, limit), np.clip(high, -limit, limit))

    @cached_property
    def error_variances(self) -> Floats:
        """Of the residuals at a true output. A heavy-tailed error's is above 1."""
        targets = self.evidence.targets
        middles = np.tile(np.median(self.outputs, axis=0), (_ERROR_DRAWS, 1))
        variances = (targets.measured(middles, np.random.default_rng(0))[1] ** 2).mean(axis=0)
        is_above = variances > 1 + 4 * np.sqrt(2 / _ERROR_DRAWS)
        return np.where(is_above, variances, 1) * targets.residual_sd**2

    @cached_property
    def pairs(self) -> Integers:
        """(pairs, 2): rows that were run at the same parameters."""
        return repeated_rows(
            self.evidence.parameters[self.sets][:, self.evidence.problem.is_passed]
        )

    @cached_property
    def noise_variance(self) -> Floats:
        """From run to run, at fixed parameters."""
        differences = self.residuals[self.pairs[:, 0]] - self.residuals[self.pairs[:, 1]]
        return (differences**2).sum(axis=0) / (2 * max(len(self.pairs), 1))

    @cached_property
    def noise_share(self) -> Floats:
        return self.noise_variance / (self.noise_variance + self.tolerances**2 + 1e-300)

    @cached_property
    def most_variance(self) -> Floats:
        """The variance of runs under a true posterior, 2v + e², with v at its upper limit.

        Under a flat prior the parameters carry v + e² into the output, and the run adds v.
        """
        pairs = max(len(self.pairs), 1)
        noise = self.noise_variance * pairs / stats.chi2.ppf(FALSE_ALARM, pairs)
        return 2 * noise + self.tolerances**2

    @cached_property
    def achieved_tolerances(self) -> Floats:
        """For a bare value, the tolerance that real runs show, if wider than the one aimed at."""
        excess = self.residuals.var(axis=0) - self.most_variance
        return np.sqrt(
            self.tolerances**2 + np.maximum(excess, 0) * self.evidence.targets.lacks_error
        )
