"""ABC-SMC by pyabc: its prior, distance, tolerances, acceptor and weights, over our stored runs."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyabc

from calib.inference import tuning
from calib.inference.abc.distance import MissDistance
from calib.inference.abc.quiet import quiet_pyabc
from calib.inference.abc.sampler import MISSES, FinishedRun, JournalSampler, miss_units
from calib.inference.abc.transitions import score_prior
from calib.inference.method import Method, Sizes
from calib.inference.problem import Problem
from calib.inference.records import Floats, Generation, Journal, Population


def run_generations(
    problem: Problem, journal: Journal, method: Method, seed: int, budget: int
) -> Generation | None:
    """Until the journal holds `budget` sets. Returns the last generation that has a population.

    pyabc cannot restore an adaptive distance, so going on replays the stored batches.
    """
    begun, last = journal.generations(), None
    sizes = method.population_sizes(len(problem.prior))
    sampler = JournalSampler(problem, journal, method, seed, budget)
    smc = pyabc.ABCSMC(
        models=FinishedRun(),
        parameter_priors=score_prior(len(problem.prior)),
        distance_function=MissDistance(problem.observations),
        transitions=method.transition(),
        eps=BudgetedQuantile(sampler, sizes, begun),
        acceptor=pyabc.UniformAcceptor(),
        sampler=sampler,
    )
    with _started(smc, {MISSES: np.zeros(len(problem.observations))}):
        for t in itertools.count():
            if not sampler.sets_left:
                break
            generation = smc.eps.generation(t)
            if t >= len(begun):
                journal.note(t, generation)
            smc.population_size.nr_particles = generation.size
            if not smc.run_generation(t)["successful"]:
                break
            last = replace(generation, population=_population(smc, sampler, problem, t))
            journal.note(t, last)
    return last


class BudgetedQuantile(pyabc.QuantileEpsilon):
    """pyabc's median of the accepted distances, until the budget has room for only one generation.

    That one is larger, and takes the smallest quantile that the runs left can be expected to meet.
    """

    def __init__(self, sampler: JournalSampler, sizes: Sizes, begun: list[Generation]) -> None:
        # Unweighted, since it is the runs and not their weights that the budget pays for.
        super().__init__(np.inf, tuning.QUANTILE, tuning.BELOW_TIES, weighted=False)
        self._sampler, self._sizes, self._begun = sampler, sizes, begun
        self._size = sizes.usual

    def generation(self, t: int) -> Generation:
        """One that an earlier command began stays as it was, whatever the budget now is."""
        if t < len(self._begun):
            return replace(self._begun[t], population=None)
        return Generation(float(super().__call__(t)), self._size)

    def __call__(self, t: int) -> float:
        return self.generation(t).epsilon

    def update(self, *, acceptance_rate: float, **others: Any) -> None:
        # At worst, the rate of acceptance falls in proportion to the quantile.
        acceptances = max(acceptance_rate * self._sampler.sets_left, 1)
        needed, (least, most) = tuning.LAST_MARGIN * self._sizes.last, tuning.LAST_QUANTILE
        if acceptances * tuning.QUANTILE >= self._sizes.usual + needed / most:
            self.alpha, self._size = tuning.QUANTILE, self._sizes.usual
        else:
            self.alpha, self._size = np.clip(needed / acceptances, least, most), self._sizes.last
        super().update(acceptance_rate=acceptance_rate, **others)


def _population(smc: pyabc.ABCSMC, sampler: JournalSampler, problem: Problem, t: int) -> Population:
    # By now pyabc has measured the particles again, on the next generation's scales.
    distance = smc.distance_function
    return Population(
        sets=np.array(sampler.accepted),
        weights=np.array([particle.weight for particle in sampler.particles]),
        distances=np.array([distance(each.sum_stat, smc.x_0, t) for each in sampler.particles]),
        scales=miss_units(problem) / distance.get_weights(t),
        tried=sampler.nr_evaluations_,
    )


@contextmanager
def _started(smc: pyabc.ABCSMC, observed: dict[str, Floats]) -> Iterator[None]:
    """With a history in memory, and no rule for stopping. The lasting record is the journal's."""
    with quiet_pyabc():
        history = smc.new("sqlite://", observed)
        try:
            smc.initialize_components_before_run(
                minimum_epsilon=None,
                max_nr_populations=np.inf,
                min_acceptance_rate=0,
                max_total_nr_simulations=np.inf,
                max_walltime=None,
                min_eps_diff=0,
            )
            yield
        finally:
            # pyabc has no way to close it, and SQLite complains if another thread collects it.
            history._session.close()
            history._engine.dispose()
