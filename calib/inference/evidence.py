"""Runs as a problem sees them, on the scales that inference works in.

Parameters become normal scores, under which the prior is standard normal. Outputs become
residuals, under which every target with an error is "0, observed with sd 1", limits are
"between -1 and 1", and a bare value is "0".
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calib.inference.mixture import Mixture, log_prior, log_sum
from calib.inference.problem import Problem
from calib.inference.records import Flags, Floats, Integers
from calib.inference.runs import Runs
from calib.inference.tuning import (
    BARE_TOLERANCE,
    CLOSING_IN,
    LEAST_BARE_TOLERANCE,
    NEGLIGIBLE_NOISE,
)
from priors import JointPrior
from targets import ObservationModel

IMPOSSIBLE = 1e100  # stands for an infinite residual, and can still be squared


def finite_residuals(observations: ObservationModel, outputs: Floats) -> Floats:
    return np.clip(observations.residuals(outputs), -IMPOSSIBLE, IMPOSSIBLE)


def typical_size(residuals: Floats) -> Floats:
    """Per column, the median absolute residual, leaving out exact hits and impossible outputs."""
    sizes = [column[(column > 0) & (column < IMPOSSIBLE)] for column in np.abs(residuals.T)]
    return np.array([np.median(size) if len(size) else 1.0 for size in sizes])


@dataclass(frozen=True)
class Evidence:
    problem: Problem
    runs: Runs

    def __len__(self) -> int:
        return len(self.runs)

    @property
    def prior(self) -> JointPrior:
        return self.problem.prior

    @property
    def targets(self) -> ObservationModel:
        return self.problem.observations

    @property
    def succeeded(self) -> Flags:
        return self.runs.succeeded

    @cached_property
    def scores(self) -> Floats:
        """As they were drawn. Weights at any others that give the same parameters are biased."""
        scores = self.prior.to_scores(self.runs.parameters)
        for number, batch in enumerate(self.runs.batches):
            if batch.scores is not None:
                rows = np.flatnonzero(self.runs.origins == number)
                scores[rows] = batch.scores[: len(rows)]
        return scores

    @cached_property
    def residuals(self) -> Floats:
        return finite_residuals(self.targets, self.runs.outputs)

    @cached_property
    def prior_spread(self) -> Floats:
        """The size of each residual under the prior, and never less than its error."""
        spread = typical_size(self.residuals[self.runs.from_prior & self.succeeded])
        return np.maximum(spread, self.targets.residual_sd)

    @cached_property
    def is_noisy(self) -> bool:
        """Whether runs at the same parameters have differed by enough to matter."""
        first, second = self.residuals[self.runs.repeats.T]
        unit = np.where(self.targets.lacks_error, LEAST_BARE_TOLERANCE * self.prior_spread, 1)
        return bool((np.linalg.norm((first - second) / unit, axis=1) > NEGLIGIBLE_NOISE).any())

    @cached_property
    def is_closing_in(self) -> bool:
        """Whether the later runs came much closer than any before, so that more might too."""
        misses = self.targets.beyond_limits(self.residuals[self.succeeded])
        units = np.where(self.targets.lacks_error, BARE_TOLERANCE * self.prior_spread, 1)
        distances = np.linalg.norm(misses / units, axis=1)
        return bool(distances.min() < CLOSING_IN * distances[: 2 * len(distances) // 3 + 1].min())

    @cached_property
    def grain(self) -> Floats:
        """For a bare value met by a count, or any output that moves in even steps: the step."""
        grains = np.zeros(len(self.targets))
        for column in np.flatnonzero(self.targets.lacks_error):
            outputs = self.runs.outputs[self.succeeded, column]
            gaps = np.diff(np.unique(outputs))
            if 0 < len(gaps) < len(outputs) - 1 and gaps.min() > 1e-6 * gaps.sum():
                steps = gaps / gaps.min()
                grains[column] = gaps.min() if np.allclose(steps, steps.round(), atol=1e-3) else 0
        return grains

    @cached_property
    def distances(self) -> Floats:
        """Root mean square miss, in prior spreads. Infinite for a failed run."""
        misses = self.targets.beyond_limits(self.residuals) / self.prior_spread
        return np.where(self.succeeded, np.sqrt((misses**2).mean(axis=1)), np.inf)

    @cached_property
    def log_likelihood(self) -> Floats:
        return self.targets.log_likelihood(self.runs.outputs, self.runs.parameters)

    def log_importance(self, sets: Integers) -> Floats:
        """log(prior / proposal), where the proposal pools all batches by their sizes.

        Sets that came from no known density, as those at posterior draws do, get no weight.
        """
        batches, origins, scores = self.runs.batches, self.runs.origins, self.scores[sets]
        known = np.array([bool(batch.proposal) for batch in batches])
        counts = np.bincount(origins, minlength=len(batches)) * known
        terms = [
            np.log(count / counts.sum())
            + Mixture(**batch.proposal).log_density(scores)
            - batch.log_kept
            for count, batch in zip(counts, batches, strict=True)
            if count
        ]
        ratios = log_prior(scores) - self.prior.log_kept - log_sum(np.array(terms))
        return np.where(known[origins[sets]], ratios, -np.inf)
