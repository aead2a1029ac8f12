"""The posterior of a problem that differs in one thing, from the runs that there already are."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from calib import weighted
from calib.inference import tuning
from calib.inference.memory import MemoryJournal
from calib.inference.problem import Problem
from calib.inference.records import Batch, Finding, Floats, Posterior
from calib.inference.streams import Use, random_stream
from calib.methods import DEFAULT_METHOD
from priors import JointPrior
from priors.stretching import stretched
from targets import ObservationModel

STRETCHES = {"widened": 2.0, "narrowed": 0.5}
# Of the effective draws, which reweighting must keep. A wider prior's weights have no bound, and
# the heaviest belong to draws that were never made, so their effective size flatters them.
_KEPT_SHARE = {"widened": 0.8, "narrowed": 0.3}
_PRIOR_DRAWS = 10_000
_ALL = slice(None)  # of the targets


class Draws(NamedTuple):
    values: Floats
    weights: Floats


class Answer(NamedTuple):
    """Either two posteriors that were found in the same way, or why there is no answer."""

    how: str  # reweighted, refitted or prior; empty if there is no answer
    before: Draws | None = None
    after: Draws | None = None
    doubt: Finding | None = None


class Variations:
    """`runs` are all that the fit learned from, with their outputs: NaN where one failed."""

    def __init__(
        self,
        problem: Problem,
        posterior: Posterior,
        runs: Sequence[tuple[Batch, Floats]],
        seed: int,
    ) -> None:
        self._problem, self._posterior, self._seed = problem, posterior, seed
        self._runs = runs
        self._stored = Draws(posterior.draws, posterior.weights)

    def priors(self) -> Iterator[tuple[str, list[int]]]:
        """The name and columns of each. Shares of one whole are one prior."""
        prior = self._problem.prior
        for column, each in enumerate(prior):
            columns = next((group for group in prior.groups if column in group), [column])
            if column == columns[0]:
                yield each.family.group or each.name, columns

    def with_prior(self, columns: list[int], change: str) -> tuple[JointPrior | None, Answer]:
        """`change` is one of STRETCHES."""
        old = self._problem.prior
        try:
            new = stretched(old, columns, STRETCHES[change])
            new.check()
        except ValueError as error:
            text = f"No such prior can be made: {error}."
            return None, Answer("", doubt=Finding("no_prior", text, "distrust"))
        if self._posterior.trusted and all(self._is_clear_of_ends(new, j) for j in columns):
            draws, weights = self._stored
            with np.errstate(divide="ignore", invalid="ignore"):
                logs = np.log(weights) + new.log_density(draws) - old.log_density(draws)
                after = Draws(draws, weighted.normalised(logs))
            least = _KEPT_SHARE[change] * weighted.effective_size(weights)
            if weighted.effective_size(after.weights) >= max(least, tuning.LEAST_PARTICLES):
                return new, Answer("reweighted", self._stored, after)
        return new, self._refitted(replace(self._problem, prior=new))

    def without(self, output: str) -> Answer:
        """Never by reweighting: what a target rules out has no draws to be given weight."""
        prior, targets = self._problem.prior, self._problem.observations
        kept = [column for column, target in enumerate(targets) if target.name != output]
        if not kept:
            draws = prior.sample(_PRIOR_DRAWS, random_stream(self._seed, Use.ESTIMATING, 0))
            return Answer("prior", self._stored, Draws(draws, np.full(len(draws), 1 / len(draws))))
        fewer = ObservationModel([targets[column] for column in kept], prior.names)
        return self._refitted(replace(self._problem, observations=fewer), kept)

    @cached_property
    def control(self) -> Answer:
        """A refit with nothing changed, which shows how far refitting alone moves a posterior."""
        return self._fit(self._problem)

    def _refitted(self, problem: Problem, kept: list[int] | slice = _ALL) -> Answer:
        answer = self._fit(problem, kept)
        return answer._replace(before=self.control.after or self._stored) if answer.how else answer

    def _fit(self, problem: Problem, kept: list[int] | slice = _ALL) -> Answer:
        from calib.inference.fit import infer  # seconds of importing, which reweighting skips

        journal = MemoryJournal(_never_run, [(batch, x[:, kept]) for batch, x in self._runs])
        fit = infer(problem, journal, method=DEFAULT_METHOD, sets=0, batch_sets=1, seed=self._seed)
        if not fit.trusted:
            return Answer("", doubt=fit.findings[0])
        return Answer("refitted", self._stored, Draws(fit.draws, fit.weights))

    def _is_clear_of_ends(self, new: JointPrior, column: int) -> bool:
        """Whether the posterior dies away well short of each end that the prior has lost."""
        old = self._problem.prior[column]
        if old.support == new[column].support:
            return True
        places = old.cdf(self._stored.values[:, column])  # evenly spread, as only flat priors move
        low, high = weighted.quantiles(places, self._stored.weights, [0.005, 0.995])
        margin = weighted.sd(places, self._stored.weights)
        is_kept = np.equal(old.support, new[column].support)
        return bool((is_kept | [low > margin, high < 1 - margin]).all())


def _never_run(parameters: Floats) -> Floats:
    raise AssertionError("a refit has no budget")
