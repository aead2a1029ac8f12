"""The default method: an emulator is the transition of ABC-SMC, and then refines its result."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calib.inference import tuning
from calib.inference.abc.transitions import MixtureProposal
from calib.inference.emulators.focus import Focus
from calib.inference.emulators.panel import Panel, final_panel, proposing_panel
from calib.inference.emulators.tempering import sample_posterior
from calib.inference.estimate import Estimate
from calib.inference.evidence import Evidence
from calib.inference.importance import pooled_runs
from calib.inference.method import Sizes
from calib.inference.mixture import Mixture
from calib.inference.records import Floats, Generation
from calib.methods import EMULATOR


class EmulatorProposal(MixtureProposal):
    """It learns before each batch, from every run so far, whether pyabc accepted it or not."""

    def __init__(self, batch_sets: int) -> None:
        super().__init__()
        self.batch_sets, self._is_noisy = batch_sets, False

    def learn(self, evidence: Callable[[], Evidence], rng: np.random.Generator) -> None:
        known = evidence()
        if known.succeeded.sum() < tuning.LEAST_SUCCESSES:
            return
        emulator = proposing_panel(known, Focus(known, self.batch_sets), rng)
        self._is_noisy = known.is_noisy
        count = max(tuning.PROPOSAL_DRAWS, tuning.PROPOSAL_DRAWS_PER_PARAMETER * len(known.prior))
        posterior = Mixture.fit(_draws(emulator, known, count, rng, final=False), rng)
        shares = tuning.NOISY_PROPOSAL if known.is_noisy else tuning.EXACT_PROPOSAL
        prior = Mixture.prior(len(known.prior))
        self.mixture = Mixture.blend(
            [
                (share, posterior.flattened(power) if power else prior)
                for power, share in shares.items()
            ]
        )

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """A few sets are run twice, until that has shown the model to be noisy."""
        scores = super().draw(count, rng)
        if not self._is_noisy and count > 1:
            repeats = min(count // tuning.SETS_PER_REPEAT + 1, tuning.MOST_REPEATS)
            scores[repeats : 2 * repeats] = scores[:repeats]
        return scores


@dataclass(frozen=True)
class Guided:
    sets: int
    batch_sets: int

    def transition(self) -> EmulatorProposal:
        return EmulatorProposal(self.batch_sets)

    def population_sizes(self, parameters: int) -> Sizes:
        size = int(tuning.GUIDED_POPULATION_SHARE * self.batch_sets)
        size = min(max(size, tuning.LEAST_SUCCESSES), tuning.GUIDED_MOST_PARTICLES)
        return Sizes(size, size)

    def batch_size(self, expected: float) -> int:
        """Whole batches, since the emulator learns from runs that a generation does not need."""
        return self.batch_sets

    def estimate(
        self, evidence: Evidence, last: Generation | None, rng: np.random.Generator
    ) -> Estimate:
        if (weighted := pooled_runs(evidence)) and weighted.ess >= tuning.ENOUGH_PARTICLES:
            return weighted
        focus = Focus(evidence, self.batch_sets)
        emulator = final_panel(evidence, focus, rng)
        count = int(
            np.clip(
                tuning.FINAL_NUMBERS // max(2 * len(evidence.prior), len(evidence.targets)),
                *tuning.FINAL_DRAWS,
            )
        )
        parameters = evidence.prior.from_scores(_draws(emulator, evidence, count, rng, final=True))
        sds = focus.tolerances / np.where(evidence.targets.has_limits, np.sqrt(3), 1)
        return Estimate(EMULATOR, parameters, np.full(count, 1 / count), None, sds, emulator)


def _draws(
    emulator: Panel, evidence: Evidence, count: int, rng: np.random.Generator, *, final: bool
) -> Floats:
    """Normal scores from the emulator's posterior."""
    last = next(batch for batch in reversed(evidence.runs.batches) if batch.proposal)
    share, prior = tuning.START_PRIOR_SHARE, Mixture.prior(len(evidence.prior))
    start = Mixture.blend([(1 - share, Mixture(**last.proposal)), (share, prior)])
    return sample_posterior(
        emulator.log_likelihood,
        start,
        evidence.prior,
        fenced=evidence.is_noisy,
        draws=count,
        final=final,
        rng=rng,
    )
