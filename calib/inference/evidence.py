"""The simulations so far, on the scales that inference works in.

Parameters become normal scores, under which every prior is standard normal. Outputs become
residuals, under which every target with an error is "0, observed with sd 1", bounds are
"between -1 and 1", and a bare value is "0".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from calib.inference.mixture import Mixture, log_prior, log_sum
from calib.inference.records import Floats, Generation
from priors import Prior
from targets import Target

Flags = NDArray[np.bool_]
IMPOSSIBLE = 1e100  # stands for an infinite residual, and can still be squared


def to_scores(priors: Sequence[Prior], parameters: Floats) -> Floats:
    return np.column_stack([prior.to_score(parameters[:, i]) for i, prior in enumerate(priors)])


def to_parameters(priors: Sequence[Prior], scores: Floats) -> Floats:
    return np.column_stack([prior.from_score(scores[:, i]) for i, prior in enumerate(priors)])


def typical_size(residuals: Floats) -> Floats:
    """Per column, the median absolute residual, leaving out exact hits and impossible outputs."""
    sizes = [column[(column > 0) & (column < IMPOSSIBLE)] for column in np.abs(residuals.T)]
    return np.array([np.median(size) if len(size) else 1.0 for size in sizes])


@dataclass(frozen=True)
class Evidence:
    priors: Sequence[Prior]
    targets: Sequence[Target]
    generations: Sequence[Generation]
    outputs: Floats  # (sets, targets) for the first sets of those generations; NaN if failed

    def __len__(self) -> int:
        return len(self.outputs)

    @cached_property
    def parameters(self) -> Floats:
        return np.concatenate([each.parameters for each in self.generations])[: len(self)]

    @cached_property
    def scores(self) -> Floats:
        return to_scores(self.priors, self.parameters)

    @cached_property
    def is_flat(self) -> Flags:
        """Per parameter: whether its prior is uniform, on its own scale or the log scale."""
        return np.array([prior.distribution.endswith("uniform") for prior in self.priors])

    @cached_property
    def succeeded(self) -> Flags:
        return np.all(np.isfinite(self.outputs), axis=1)

    @cached_property
    def residuals(self) -> Floats:
        columns = [target.residual(self.outputs[:, j]) for j, target in enumerate(self.targets)]
        return np.clip(np.column_stack(columns), -IMPOSSIBLE, IMPOSSIBLE)

    @cached_property
    def is_bounds(self) -> Flags:
        return np.array([target.kind == "bounds" for target in self.targets])

    @cached_property
    def is_exact(self) -> Flags:
        return np.array([target.kind == "exact" for target in self.targets])

    @cached_property
    def stated_error(self) -> Floats:
        """The sd of each residual's stated error."""
        return np.where(self.is_exact, 0, np.where(self.is_bounds, 1 / np.sqrt(3), 1))

    @cached_property
    def prior_spread(self) -> Floats:
        """The size of each residual under the prior, and never less than its error."""
        drawn = sum(len(each.parameters) for each in self.generations if each.purpose == "prior")
        spread = typical_size(self.residuals[:drawn][self.succeeded[:drawn]])
        return np.maximum(spread, self.stated_error)

    @cached_property
    def grain(self) -> Floats:
        """For a bare value met by a count, or any output that moves in even steps: the step."""
        grains = np.zeros(len(self.targets))
        for column in np.flatnonzero(self.is_exact):
            outputs = self.outputs[self.succeeded, column]
            gaps = np.diff(np.unique(outputs))
            if 0 < len(gaps) < len(outputs) - 1 and gaps.min() > 1e-6 * gaps.sum():
                steps = gaps / gaps.min()
                grains[column] = gaps.min() if np.allclose(steps, steps.round(), atol=1e-3) else 0
        return grains

    def distances(self, residuals: Floats) -> Floats:
        """Root mean square miss, in prior spreads. Infinite for a failed run."""
        misses = np.maximum(np.abs(residuals) - self.is_bounds, 0) / self.prior_spread
        return np.where(self.succeeded, np.sqrt((misses**2).mean(axis=1)), np.inf)

    def log_likelihood(self) -> Floats:
        """Of the targets given each run's outputs. Bare values have none, and must not be here."""
        inside = np.where(np.abs(self.residuals) <= 1, 0, -np.inf)
        terms = np.where(self.is_bounds, inside, -0.5 * self.residuals**2)
        return np.where(self.succeeded, terms.sum(axis=1), -np.inf)

    def log_importance(self, sets: NDArray[np.int64]) -> Floats:
        """log(prior / proposal), where the proposal pools all generations by their sizes.

        Sets that were run at posterior draws came from no known density, and get no weight.
        """
        sizes = [len(each.parameters) for each in self.generations]
        origin = np.repeat(np.arange(len(sizes)), sizes)[: len(self)]
        known = np.array([each.purpose != "check" for each in self.generations])
        counts = np.bincount(origin, minlength=len(sizes)) * known
        scores = self.scores[sets]
        terms = [
            np.log(count / counts.sum()) + Mixture(**each.proposal).log_density(scores)
            for count, each in zip(counts, self.generations, strict=True)
            if count
        ]
        return np.where(known[origin[sets]], log_prior(scores) - log_sum(np.array(terms)), -np.inf)
