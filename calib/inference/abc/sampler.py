"""Runs pyabc's generations through the journal, a batch at a time."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyabc
from pyabc import inference_util

from calib.inference import schedule
from calib.inference.abc.transitions import MixtureProposal, Proposal, prior_scores, score_names
from calib.inference.evidence import IMPOSSIBLE, Evidence
from calib.inference.method import Method
from calib.inference.mixture import Mixture
from calib.inference.problem import Problem
from calib.inference.records import Batch, Floats, Journal
from calib.inference.runs import Runs, sets_in
from calib.inference.streams import Use, random_stream
from priors import JointPrior

MISSES = "misses"  # pyabc's one summary statistic: an array, with an entry for each target
_STEPS = 10  # of a batch, so that no slow run is awaited long after the last acceptance
_ONE_MODEL = pd.DataFrame({"p": [1.0]})


def miss_units(problem: Problem) -> Floats:
    """pyabc ignores a statistic whose scale is under 1e-8, so a bare value's miss is relative."""
    targets = problem.observations
    return np.array([1.0 if t.has_error else abs(t.centre) or 1.0 for t in targets])


class FinishedRun(pyabc.Model):
    """pyabc's model. A worker has made the run, and the sampler has put its outcome here."""

    misses: Floats  # NaN if it failed, which no tolerance accepts

    def sample(self, pars: pyabc.Parameter) -> dict[str, Floats]:
        return {MISSES: self.misses}


class _Stretch(NamedTuple):
    """Sets of one batch that are awaited together."""

    batch: int
    start: int  # within the batch
    stop: int


class JournalSampler(pyabc.sampler.Sampler):
    """Has pyabc judge sets in the order of their numbers, until it has accepted enough.

    Stored batches come first, so that going on is a replay. No batch serves two generations,
    so the rest of a generation's last batch is in no population.
    """

    def __init__(
        self, problem: Problem, journal: Journal, method: Method, seed: int, budget: int
    ) -> None:
        super().__init__()
        self._problem, self._journal, self._method, self._seed = problem, journal, method, seed
        self._budget = budget  # in sets
        self._taken = 0  # batches
        self._rate = 1.0  # of acceptance, in the generation before
        self.accepted: list[int] = []  # the latest generation's sets
        self.particles: list[pyabc.Particle] = []

    @property
    def sets_left(self) -> int:
        """Those that no generation has taken, stored or not."""
        waiting = [batch for batch in self._journal.batches()[self._taken :] if batch.proposal]
        return self._spare + sets_in(waiting)

    @property
    def _spare(self) -> int:
        return max(self._budget - sets_in(self._journal.batches()), 0)

    def sample_until_n_accepted(
        self, n: int, simulate_one: Any, t: int, *, ana_vars: pyabc.AnalysisVars, **_: Any
    ) -> pyabc.Sample:
        """`simulate_one` proposes, runs and judges in one go. Its steps are called in turn."""
        sample, self.accepted, self.nr_evaluations_ = self.sample_factory(), [], 0
        self.particles = sample.accepted_particles
        for stretch in self._stretches(n, t, ana_vars):
            for number, particle in self._judged(stretch, t, ana_vars):
                self.nr_evaluations_ += 1
                sample.append(particle)
                if particle.accepted:
                    self.accepted.append(number)
                if len(self.accepted) == n:
                    self._rate = n / self.nr_evaluations_
                    return sample
        sample.ok = False
        return sample

    def _stretches(self, n: int, t: int, parts: pyabc.AnalysisVars) -> Iterator[_Stretch]:
        """Unless the end of a batch looks enough, the next is started while that end runs."""
        current = self._next_batch(n / self._rate, t, parts)
        while current is not None:
            batch = self._journal.batches()[current]
            awaited, size = schedule.awaited_in(batch), len(batch.parameters)
            yield _Stretch(current, 0, awaited)
            following = None
            if (beyond := self._expected_sets(n) - (size - awaited)) > 0:
                following = self._next_batch(beyond, t, parts)
            step = math.ceil(size / _STEPS)
            for start in range(awaited, size, step):
                yield _Stretch(current, start, min(start + step, size))
            if following is None:
                following = self._next_batch(self._expected_sets(n), t, parts)
            current = following

    def _expected_sets(self, n: int) -> float:
        """How many more it will take to have n acceptances."""
        return (n - len(self.accepted)) * (self.nr_evaluations_ + 1) / (len(self.accepted) + 1)

    def _next_batch(self, expected: float, t: int, parts: pyabc.AnalysisVars) -> int | None:
        """The number of the next stored batch, or of a new one. None once the budget is spent."""
        stored = self._journal.batches()
        while self._taken < len(stored) and not stored[self._taken].proposal:
            self._taken += 1  # with no density, its sets can have no weight
        if self._taken == len(stored):
            if not self._spare:
                return None
            size = schedule.next_batch_sets(self._method.batch_size(expected), self._spare)
            self._journal.start(self._proposed(stored, size, t, parts))
        self._taken += 1
        return self._taken - 1

    def _proposed(self, stored: list[Batch], size: int, t: int, parts: pyabc.AnalysisVars) -> Batch:
        def evidence() -> Evidence:
            runs = Runs.awaited(self._journal, schedule.awaited_sets(stored))
            return Evidence(self._problem, runs)

        prior, transition = self._problem.prior, parts.transitions[0]
        rng = random_stream(self._seed, Use.PROPOSING, len(stored))
        if stored:
            transition.learn(evidence, rng)
        epsilon = float(parts.eps(t)) if t else None
        if transition.mixture is None:
            scores = prior_scores(prior, self._seed, sets_in(stored), size)
            proposal, log_kept = Mixture.prior(len(prior)), prior.log_kept
        else:
            proposal = transition.mixture
            scores, log_kept = transition.draw_allowed(prior, size, rng)
        return Batch(
            "prior" if transition.mixture is None else "search",
            prior.from_scores(scores),
            epsilon,
            proposal.arrays(),
            None if prior.determines_scores else scores,
            log_kept,
        )

    def _judged(
        self, stretch: _Stretch, t: int, parts: pyabc.AnalysisVars
    ) -> Iterator[tuple[int, pyabc.Particle]]:
        batches = self._journal.batches()
        batch, first = batches[stretch.batch], sets_in(batches[: stretch.batch])
        prior, rows = self._problem.prior, slice(stretch.start, stretch.stop)
        misses, weigh = self._misses(batch, first, stretch), _weight_function(batch, prior, parts)
        drawn = batch.scores
        scores = prior.to_scores(batch.parameters[rows]) if drawn is None else drawn[rows]
        names = score_names(scores.shape[1])
        for row, values in enumerate(scores.tolist(), stretch.start):
            parts.models[0].misses = misses[row]
            with np.errstate(all="ignore"):
                particle = inference_util.evaluate_proposal(
                    m_ss=0,
                    theta_ss=pyabc.Parameter(dict(zip(names, values, strict=True))),
                    t=t,
                    models=parts.models,
                    summary_statistics=parts.summary_statistics,
                    distance_function=parts.distance_function,
                    eps=parts.eps,
                    acceptor=parts.acceptor,
                    x_0=parts.x_0,
                    weight_function=weigh,
                    proposal_id=stretch.batch,
                )
            # pyabc's weights are no logarithms, and hundreds of parameters take them out of range.
            particle.accepted = bool(particle.accepted and 0 < particle.weight < np.inf)
            yield first + row, particle

    def _misses(self, batch: Batch, first: int, stretch: _Stretch) -> Floats:
        """For the whole batch, so that a set's error is the same whichever stretch asks."""
        targets = self._problem.observations
        outputs = np.full((len(batch.parameters), len(targets)), np.nan)
        outputs[: stretch.stop] = self._journal.outputs(first + stretch.stop)[first:]
        outputs[~np.isfinite(outputs).all(axis=1)] = np.nan
        rng = random_stream(self._seed, Use.OBSERVING, stretch.batch)
        misses = targets.misses(outputs, batch.parameters, rng)
        return np.clip(misses, -IMPOSSIBLE, IMPOSSIBLE) / miss_units(self._problem)


def _weight_function(batch: Batch, prior: JointPrior, parts: pyabc.AnalysisVars) -> Any:
    """pyabc's prior over the density that this batch was drawn from. Constraints cut both."""
    prior_pdf = inference_util.create_prior_pdf(parts.model_prior, parts.parameter_priors)
    if batch.purpose == "prior":
        return inference_util.create_weight_function(prior_pdf, prior_pdf)
    transition: Proposal = parts.transitions[0]
    if not _is_same(transition.mixture, batch.proposal):
        transition = MixtureProposal(Mixture(**batch.proposal))
    transition_pdf = inference_util.create_transition_pdf(
        [transition], _ONE_MODEL, parts.model_perturbation_kernel
    )
    cut = math.exp(prior.log_kept - batch.log_kept)
    return inference_util.create_weight_function(prior_pdf, lambda *at: cut * transition_pdf(*at))


def _is_same(mixture: Mixture | None, stored: dict[str, Floats]) -> bool:
    if mixture is None:
        return False
    return all(np.array_equal(array, stored[name]) for name, array in mixture.arrays().items())
