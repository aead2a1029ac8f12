"""Runs as a problem sees them, on the scales that inference works in.

Parameters become normal scores, under which the prior is standard normal. Outputs become
residuals, under which every target with an error is "0, observed with sd 1", limits are
"between -1 and 1", and a bare value is "0".
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calib.inference.fitted_errors import suited_errors
from calib.inference.mixture import Mixture, log_prior, log_sum
from calib.inference.problem import Problem
from calib.inference.records import Flags, Floats, Integers
from calib.inference.runs import Runs, earlier_sets, repeated_rows
from calib.inference.tuning import (
    BARE_TOLERANCE,
    BATCHES,
    CLOSING_IN,
    LEAST_BARE_TOLERANCE,
    LEAST_SUCCESSES,
    NEGLIGIBLE_NOISE,
)
from priors import JointPrior
from targets import ObservationModel

IMPOSSIBLE = 1e100  # stands for an infinite residual, and can still be squared


def finite_residuals(observations: ObservationModel, outputs: Floats) -> Floats:
    return np.clip(observations.residuals(outputs), -IMPOSSIBLE, IMPOSSIBLE)


def typical_size(residuals: Floats, otherwise: float = 1.0) -> Floats:
    """Per column, the median absolute residual, leaving out exact hits and impossible outputs."""
    sizes = [column[(column > 0) & (column < IMPOSSIBLE)] for column in np.abs(residuals.T)]
    return np.array([np.median(size) if len(size) else otherwise for size in sizes])


def step_of(values: Floats) -> float:
    """For counts, or any values that repeat and move in even steps. Otherwise 0."""
    gaps = np.diff(np.unique(values))
    if not (0 < len(gaps) < len(values) - 1 and gaps.min() > 1e-6 * gaps.sum()):
        return 0.0
    steps = gaps / gaps.min()
    return gaps.min() if np.allclose(steps, steps.round(), atol=1e-3) else 0.0


@dataclass(frozen=True)
class Evidence:
    problem: Problem
    runs: Runs
    draws: Floats | None = None  # of the posterior, once there are some

    def __len__(self) -> int:
        return len(self.runs)

    @property
    def prior(self) -> JointPrior:
        return self.problem.prior

    @cached_property
    def targets(self) -> ObservationModel:
        """Any fitted error is held at what suits the best runs, to give residuals a unit."""
        observations = self.problem.observations
        if not observations.fitted_priors or not self.succeeded.any():
            return observations
        return observations.at(suited_errors(self.problem, self.runs.outputs[self.succeeded]))

    @property
    def succeeded(self) -> Flags:
        return self.runs.succeeded

    @property
    def own_sets(self) -> int:
        """Those of this model."""
        return int((~self.runs.made_as("hint")).sum())

    @property
    def reuses(self) -> bool:
        return bool(self.runs.made_as("reused").any())

    @cached_property
    def hints(self) -> "Evidence | None":
        """The runs of a like model, as if they were this one's. None if too few teach anything."""
        if not self.runs.made_as("hint").any():
            return None
        hints = Evidence(self.problem, self.runs.hints_alone())
        return hints if hints.succeeded.sum() >= LEAST_SUCCESSES else None

    @cached_property
    def parameters(self) -> Floats:
        """Runs from elsewhere came with no values for what the model is not given, so get some."""
        parameters, is_passed = self.runs.parameters, self.problem.is_passed
        if is_passed.all() or not (count := earlier_sets(self.runs.batches)):
            return parameters
        rng, parameters = np.random.default_rng(0), parameters.copy()
        others = (
            self.prior.sample(count, rng) if self.draws is None else rng.choice(self.draws, count)
        )
        parameters[:count, ~is_passed] = others[:, ~is_passed]
        return parameters

    @cached_property
    def scores(self) -> Floats:
        """As they were drawn. Weights at any others that give the same parameters are biased."""
        scores = self.prior.to_scores(self.parameters)
        for number, batch in enumerate(self.runs.batches):
            if batch.scores is not None:
                rows = np.flatnonzero(self.runs.origins == number)
                scores[rows] = batch.scores[: len(rows)]
        return scores

    @cached_property
    def is_in_prior(self) -> Flags:
        """Runs from elsewhere need not be."""
        is_earlier = np.arange(len(self)) < earlier_sets(self.runs.batches)
        return ~is_earlier | (self.prior.log_density(self.parameters) > -np.inf)

    @cached_property
    def unvaried(self) -> list[str]:
        """Parameters that have one value in every run, as one that was fixed has."""
        is_same = (np.ptp(self.parameters[self.succeeded], axis=0) == 0) & self.problem.is_passed
        pairs = zip(self.prior.marginals, is_same, strict=False)
        return [each.name for each, same in pairs if same and each.support[0] < each.support[1]]

    @cached_property
    def untried(self) -> list[str]:
        """Categories that the prior allows and no run had. The others say nothing of them."""
        tried = self.parameters[self.succeeded | self.runs.failed]
        return [
            f"{each.name} = {category}"
            for each, values in zip(self.prior.marginals, tried.T, strict=False)
            for number, category in each.family.categories.items()
            if each.name not in self.problem.unpassed
            and number not in values
            and each.log_density(number) > -np.inf
        ]

    @cached_property
    def residuals(self) -> Floats:
        return finite_residuals(self.targets, self.runs.outputs)

    @cached_property
    def prior_spread(self) -> Floats:
        """The size of each residual under the prior, and never less than its error."""
        sets = np.flatnonzero(self.runs.made_as("prior") & self.succeeded)
        if earlier_sets(self.runs.batches) or not len(sets):  # none are more spread than the first
            sets = np.flatnonzero(np.isfinite(self.runs.outputs).all(axis=1))
            sets = sets[: max(len(sets) // BATCHES, LEAST_SUCCESSES)]
        return np.maximum(typical_size(self.residuals[sets]), self.targets.residual_sd)

    @cached_property
    def repeats(self) -> Integers:
        """(pairs, 2): successful sets in which the model was given the same parameters."""
        sets = np.flatnonzero(self.succeeded)
        return sets[repeated_rows(self.parameters[sets][:, self.problem.is_passed])]

    @cached_property
    def shows_noise(self) -> bool:
        """Whether runs at the same parameters have differed by enough to matter."""
        first, second = self.residuals[self.repeats.T]
        unit = np.where(self.targets.lacks_error, LEAST_BARE_TOLERANCE * self.prior_spread, 1)
        return bool((np.linalg.norm((first - second) / unit, axis=1) > NEGLIGIBLE_NOISE).any())

    @property
    def is_noisy(self) -> bool:
        """Runs from elsewhere may have no repeats, and then noise is the safer guess."""
        if len(self.repeats):
            return self.shows_noise
        return self.reuses or bool(self.hints and self.hints.is_noisy)

    @property
    def fits_mean(self) -> bool:
        """Without noise, a run is its own mean."""
        return self.problem.fit_to == "mean" and self.is_noisy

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
            grains[column] = step_of(self.runs.outputs[self.succeeded, column])
        return grains

    @cached_property
    def distances(self) -> Floats:
        """Root mean square miss, in prior spreads. Infinite for a failed run."""
        misses = self.targets.beyond_limits(self.residuals) / self.prior_spread
        return np.where(self.succeeded, np.sqrt((misses**2).mean(axis=1)), np.inf)

    @cached_property
    def log_likelihood(self) -> Floats:
        fits = self.targets.log_likelihood(self.runs.outputs, self.parameters)
        return np.where(self.succeeded, fits, -np.inf)

    @cached_property
    def log_weights(self) -> Floats:
        """Likelihood times prior over proposal, where a run has a likelihood of its own."""
        weights = np.full(len(self), -np.inf)
        if not (self.targets.lacks_error.any() or self.fits_mean):
            sets = np.flatnonzero(np.isfinite(self.log_likelihood))
            weights[sets] = self.log_likelihood[sets] + self.log_importance(sets)
        return weights

    def log_importance(self, sets: Integers) -> Floats:
        """log(prior / proposal), where the proposal pools all batches by their sizes.

        Sets that came from no known density, as those at posterior draws do, get no weight.
        """
        batches, origins, scores = self.runs.batches, self.runs.origins, self.scores[sets]
        known = np.array([bool(batch.proposal) for batch in batches])
        counts = np.bincount(origins[~self.runs.missing], minlength=len(batches)) * known
        if not counts.any():
            return np.full(len(sets), -np.inf)
        terms = [
            np.log(count / counts.sum())
            + Mixture(**batch.proposal).log_density(scores)
            - batch.log_kept
            for count, batch in zip(counts, batches, strict=True)
            if count
        ]
        ratios = log_prior(scores) - self.prior.log_kept - log_sum(np.array(terms))
        return np.where(known[origins[sets]], ratios, -np.inf)
