"""Plain ABC-SMC: perturb the accepted particles, keep the closest runs, tighten the tolerance."""

from dataclasses import dataclass

import numpy as np

from calib.inference.evidence import Evidence
from calib.inference.method import Estimate, Population
from calib.inference.mixture import Mixture, normalised
from calib.inference.records import Floats
from calib.inference.streams import Use, random_stream


@dataclass(frozen=True)
class Classic:
    batch_sets: int
    seed: int

    @property
    def population_size(self) -> int:
        """Enough to trust if a generation allows it, and small enough for tolerances to fall."""
        return max(min(max(self.batch_sets // 4, 150), self.batch_sets * 3 // 4, 500), 10)

    def accept(self, evidence: Evidence) -> Population:
        """Earlier particles stay until closer ones displace them (Lenormand et al. 2013)."""
        distances = evidence.distances(self._as_observed(evidence))
        sizes = [len(each.parameters) for each in evidence.generations]
        is_check = np.repeat([each.purpose == "check" for each in evidence.generations], sizes)
        usable = np.flatnonzero(evidence.succeeded & ~is_check[: len(evidence)])
        sets = usable[np.argsort(distances[usable], kind="stable")[: self.population_size]]
        return Population(sets, normalised(evidence.log_importance(sets)), distances[sets])

    def tolerances(self, evidence: Evidence, epsilon: float) -> Floats:
        """The sd, along each axis, of a point anywhere within distance `epsilon`."""
        count = len(evidence.targets)
        allowed = epsilon * evidence.prior_spread * np.sqrt(count / (count + 2))
        return np.hypot(allowed, evidence.stated_error)

    def propose(
        self,
        evidence: Evidence,
        scores: Floats,
        weights: Floats,
        tolerances: Floats,
        rng: np.random.Generator,
    ) -> Mixture:
        """A normal kernel with twice the population's variances (Beaumont et al. 2009)."""
        variances = weights @ (scores - weights @ scores) ** 2
        kept = weights > 0
        return Mixture(weights[kept], scores[kept], np.diag(2 * variances + 1e-12)[None])

    def estimate(self, evidence: Evidence, rng: np.random.Generator) -> Estimate:
        population = self.accept(evidence)
        tolerances = self.tolerances(evidence, population.distances.max())
        parameters = evidence.parameters[population.sets]
        return Estimate("abc-smc", parameters, population.weights, population.sets, tolerances)

    def _as_observed(self, evidence: Evidence) -> Floats:
        """Residuals with the targets' errors added, so that tolerance 0 gives the posterior."""
        # One stream, read from its start, gives each set the same error in every generation.
        errors = random_stream(self.seed, Use.OBSERVING).standard_normal(evidence.residuals.shape)
        return evidence.residuals + errors * ~(evidence.is_bounds | evidence.is_exact)
