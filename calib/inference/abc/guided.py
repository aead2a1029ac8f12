"""The default method: an emulator of all runs so far says where to simulate next."""

from dataclasses import dataclass

import numpy as np

from calib.inference.emulators.autoregressive import Emulator
from calib.inference.emulators.network import BATCH
from calib.inference.emulators.tempering import sample_posterior
from calib.inference.evidence import Evidence, to_parameters
from calib.inference.importance import pooled_runs
from calib.inference.method import Estimate, Population
from calib.inference.mixture import Mixture
from calib.inference.records import Floats, Integers

# Shares of each generation. The wide ones find what the emulator has wrongly ruled out.
POSTERIOR_SHARE, FLATTENED_SHARE, PRIOR_SHARE = 0.7, 0.25, 0.05
ENOUGH_PARTICLES = 400  # with this many effective, real runs are the posterior
LEAST_RECENT_RUNS = 40


@dataclass(frozen=True)
class Guided:
    batch_sets: int
    population_size: int = 60

    def accept(self, evidence: Evidence) -> Population:
        sets = self._near(evidence)
        # The population only centres the emulator, so a thinned one will do.
        sets = sets[np.linspace(0, len(sets) - 1, min(self.population_size, len(sets)), dtype=int)]
        distances = evidence.distances(evidence.residuals)[sets]
        return Population(sets, np.ones(len(sets)), distances)

    def tolerances(self, evidence: Evidence, epsilon: float) -> Floats:
        """The stated error; but never much less than accepted runs have shown they can reach."""
        recent = self._recent(evidence)
        within = recent[evidence.distances(evidence.residuals)[recent] <= epsilon]
        misses = np.abs(evidence.residuals[within])
        reach = np.minimum(np.quantile(misses, 0.1, axis=0) / 3, 1e6 * evidence.prior_spread)
        least = np.maximum(0.02 * self._spreads(evidence), 1e-4 * evidence.prior_spread)
        return np.maximum(reach, np.where(evidence.is_exact, least, 1))

    def propose(
        self,
        evidence: Evidence,
        scores: Floats,
        weights: Floats,
        tolerances: Floats,
        rng: np.random.Generator,
    ) -> Mixture:
        emulator = self._emulator(evidence, scores, tolerances, members=1, epochs=60, rng=rng)
        draws = sample_posterior(
            emulator.log_likelihood,
            _starting_point(evidence),
            evidence.is_flat,
            draws=max(2000, 100 * scores.shape[1]),
            final=False,
            rng=rng,
        )
        posterior = Mixture.fit(draws, rng)
        return Mixture.blend(
            [
                (POSTERIOR_SHARE, posterior),
                (FLATTENED_SHARE, posterior.flattened(0.3)),
                (PRIOR_SHARE, Mixture.prior(scores.shape[1])),
            ]
        )

    def estimate(self, evidence: Evidence, rng: np.random.Generator) -> Estimate:
        if (weighted := pooled_runs(evidence)) and weighted.ess >= ENOUGH_PARTICLES:
            return weighted
        population = self.accept(evidence)
        tolerances = self.tolerances(evidence, population.distances.max())
        scores = evidence.scores[population.sets]
        emulator = self._emulator(evidence, scores, tolerances, members=3, epochs=150, rng=rng)
        count = int(np.clip(100_000 // scores.shape[1], 4000, 10_000))
        draws = sample_posterior(
            emulator.log_likelihood,
            _starting_point(evidence),
            evidence.is_flat,
            draws=count,
            final=True,
            rng=rng,
        )
        parameters, weights = to_parameters(evidence.priors, draws), np.full(count, 1 / count)
        stated = np.where(evidence.is_bounds, tolerances / np.sqrt(3), tolerances)
        return Estimate("emulator", parameters, weights, None, stated, emulator)

    def _recent(self, evidence: Evidence) -> Integers:
        """The latest generation's worth of successful runs."""
        return np.flatnonzero(evidence.succeeded)[-max(self.batch_sets, LEAST_RECENT_RUNS) :]

    def _near(self, evidence: Evidence) -> Integers:
        """The closer two thirds of the recent runs, closest first: the wide shares drop out."""
        recent = self._recent(evidence)
        order = np.argsort(evidence.distances(evidence.residuals)[recent], kind="stable")
        return recent[order[: (2 * len(recent) + 2) // 3]]

    def _spreads(self, evidence: Evidence) -> Floats:
        """The size of each residual among the near runs."""
        misses = np.quantile(np.abs(evidence.residuals[self._near(evidence)]), 0.75, axis=0)
        return np.minimum(np.maximum(misses, evidence.grain), 10 * evidence.prior_spread)

    def _emulator(
        self,
        evidence: Evidence,
        scores: Floats,
        tolerances: Floats,
        *,
        members: int,
        epochs: int,
        rng: np.random.Generator,
    ) -> Emulator:
        near = np.maximum(self._spreads(evidence), tolerances)
        # On the near runs' own scale a thin ridge would look like a cliff, which is hard to learn.
        spreads = np.clip(evidence.prior_spread / 4, near, 8 * near)
        steps = int(np.clip(epochs * len(evidence) / BATCH, 15 * epochs, 100 * epochs))
        return Emulator.fit(
            evidence, scores, spreads, tolerances, members=members, steps=steps, rng=rng
        )


def _starting_point(evidence: Evidence) -> Mixture:
    """The last proposal, which knows where a narrow posterior lies, with more of the prior."""
    last = next(each for each in reversed(evidence.generations) if each.purpose != "check")
    prior = Mixture.prior(len(evidence.priors))
    return Mixture.blend([(0.7, Mixture(**last.proposal)), (0.3, prior)])
