"""The generations of a campaign, run by pyabc's ABCSMC through our sampler, transition and epsilon.

Everything a generation needs is worked out from stored runs and a random stream of its own, so a
resumed campaign picks up at its last stored generation and goes on as if it had never stopped.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyabc

from calib.inference import schedule
from calib.inference.abc.quiet import quiet_pyabc
from calib.inference.evidence import Evidence, to_parameters
from calib.inference.method import Method
from calib.inference.mixture import Mixture
from calib.inference.records import Floats, Generation, Journal
from calib.inference.streams import Use, random_stream
from priors import Prior
from targets import Target

LEAST_SUCCESSES = 10  # with fewer, nothing can be learned, and the prior is sampled again
UNLIMITED = 1e300  # a tolerance that accepts anything; pyabc cannot subtract infinities


@dataclass
class Search:
    """What the three parts that pyabc calls share."""

    priors: Sequence[Prior]
    targets: Sequence[Target]
    journal: Journal
    method: Method
    seed: int
    generations: list[Generation]
    evidence: Evidence = field(init=False)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Search":
        """pyabc copies its transitions every generation; the journal is not to be copied."""
        return self

    @property
    def columns(self) -> list[str]:
        """pyabc sorts parameters by name, and these sort by position."""
        return [f"{position:06d}" for position in range(len(self.priors))]

    @property
    def can_learn(self) -> bool:
        return bool(self.generations) and self.evidence.succeeded.sum() >= LEAST_SUCCESSES

    def collect(self) -> None:
        sets = schedule.awaited_sets([len(each.parameters) for each in self.generations])
        outputs = self.journal.outputs(sets)
        self.evidence = Evidence(self.priors, self.targets, tuple(self.generations), outputs)


class Tolerance(pyabc.Epsilon):
    """The distance within which the last population lies, and what it allows each target."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.epsilons = {0: UNLIMITED}
        self.by_target = np.full(len(search.targets), np.inf)

    def update(self, t: int, get_weighted_distances: Callable[[], pd.DataFrame], **_: Any) -> None:
        self.epsilons[t] = float(get_weighted_distances()["distance"].max())
        if self.search.can_learn:
            self.by_target = self.search.method.tolerances(self.search.evidence, self.epsilons[t])

    def __call__(self, t: int) -> float:
        return self.epsilons[t]


class Proposal(pyabc.transition.Transition):
    """Proposes normal scores, from the population that pyabc hands to `fit`."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.mixture = Mixture.prior(len(search.priors))

    def fit(self, X: pd.DataFrame, w: Floats) -> None:
        """pyabc keeps X and w. The work waits for `aim`, as the tolerance is set after this."""

    def aim(self, tolerances: Floats) -> None:
        search = self.search
        self.rng = random_stream(search.seed, Use.PROPOSING, len(search.generations))
        if search.can_learn:
            self.mixture = search.method.propose(
                search.evidence, self.X.to_numpy(), self.w, tolerances, self.rng
            )

    def rvs(self, size: int) -> pd.DataFrame:
        return pd.DataFrame(self.mixture.sample(size, self.rng), columns=self.search.columns)

    def rvs_single(self) -> pyabc.Parameter:
        return pyabc.Parameter(self.rvs(1).iloc[0])

    def pdf(self, x: pd.Series | pd.DataFrame) -> Floats:
        return np.exp(self.mixture.log_density(np.atleast_2d(x[self.search.columns])))


class BatchSampler(pyabc.sampler.Sampler):
    """Runs a generation of fixed size through the journal, and accepts the closest runs."""

    def __init__(self, search: Search, sizes: Sequence[int | None]) -> None:
        super().__init__()
        self.search = search
        self.sizes = sizes  # None: the generation is stored already

    def sample_until_n_accepted(
        self, n: int, simulate_one: Any, t: int, *, ana_vars: pyabc.AnalysisVars, **_: Any
    ) -> pyabc.Sample:
        if (size := self.sizes[t]) is not None:
            self._start(size, ana_vars.transitions[0], ana_vars.eps, t)
        self.search.collect()
        self.nr_evaluations_ = len(self.search.generations[-1].parameters)
        return self._accepted(n)

    def _start(self, size: int, proposal: Proposal, tolerance: Tolerance, t: int) -> None:
        search = self.search
        proposal.aim(tolerance.by_target)
        generation = Generation(
            "search" if search.can_learn else "prior",
            to_parameters(search.priors, proposal.rvs(size).to_numpy()),
            tolerance(t) if search.can_learn else None,
            proposal.mixture.arrays(),
        )
        search.journal.start(generation)
        search.generations.append(generation)

    def _accepted(self, n: int) -> pyabc.Sample:
        search = self.search
        sets, weights, distances = np.zeros(1, int), np.ones(1), np.full(1, UNLIMITED)
        if search.can_learn:
            population = search.method.accept(search.evidence)
            sets, weights, distances = population.sets, population.weights, population.distances
        # pyabc insists on n particles. If fewer runs are at hand, copies share a run's weight.
        rows = np.arange(n) % len(sets)
        shares = weights / np.bincount(rows)
        sample = self._create_empty_sample()
        for row in rows:
            scores = dict(zip(search.columns, search.evidence.scores[sets[row]], strict=True))
            sample.append(
                pyabc.Particle(0, pyabc.Parameter(scores), shares[row], {}, distances[row])
            )
        return sample


@quiet_pyabc()
def run_generations(search: Search, sizes: Sequence[int]) -> None:
    """Adds generations of these sizes to the journal."""
    plan = [None, *sizes] if search.generations else list(sizes)
    standard_normal = pyabc.RV("norm")
    smc = pyabc.ABCSMC(
        models=pyabc.Model("calib"),  # never called: the sampler runs whole batches
        parameter_priors=pyabc.Distribution(**dict.fromkeys(search.columns, standard_normal)),
        distance_function=pyabc.NoDistance(),  # likewise, the sampler measures them
        population_size=search.method.population_size,
        transitions=Proposal(search),
        eps=Tolerance(search),
        sampler=BatchSampler(search, plan),
    )
    history = smc.new("sqlite://")  # pyabc's own, in memory; the lasting record is the journal's
    # pyabc stamps its end time come what may. After Ctrl-C within one of its statements that
    # fails, and SQLAlchemy's error would take the place of the interrupt.
    history.done = lambda **_: None
    try:
        smc.run(max_nr_populations=len(plan), minimum_epsilon=-np.inf, min_eps_diff=-np.inf)
    finally:
        # pyabc never closes it, and SQLite complains if the garbage collector's thread does.
        history._session.close()
        history._engine.dispose()
