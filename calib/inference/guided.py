"""The default method: an emulator is the transition of ABC-SMC, and then refines its result."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calib.inference import schedule, tuning
from calib.inference.abc.transitions import MixtureProposal
from calib.inference.emulators.focus import Focus
from calib.inference.emulators.panel import Panel, final_panel, proposing_panel
from calib.inference.emulators.tempering import Sample, sample_posterior
from calib.inference.estimate import Estimate
from calib.inference.evidence import Evidence
from calib.inference.importance import enough_runs, pooled_runs
from calib.inference.method import Sizes
from calib.inference.mixture import Mixture, log_prior
from calib.inference.records import Floats, Generation
from calib.inference.runs import earlier_sets
from calib.methods import EMULATOR


class EmulatorProposal(MixtureProposal):
    """It learns before each batch, from every run so far, whether pyabc accepted it or not."""

    def __init__(self, batch_sets: int) -> None:
        super().__init__()
        self.batch_sets, self._is_noisy = batch_sets, False

    def learn(self, evidence: Callable[[], Evidence], rng: np.random.Generator) -> None:
        known = own = evidence()
        if own.succeeded.sum() < tuning.LEAST_SUCCESSES and own.hints:
            known = own.hints
        is_first = len(own) == earlier_sets(own.runs.batches)
        if known.succeeded.sum() < tuning.LEAST_SUCCESSES:
            return
        if is_first and (known.unvaried or known.untried):
            return
        self._is_noisy, dimensions = own.shows_noise, len(known.prior)
        panel = proposing_panel(known, Focus(known, self.batch_sets), rng)
        count = max(tuning.PROPOSAL_DRAWS, tuning.PROPOSAL_DRAWS_PER_PARAMETER * dimensions)
        draws = _sample(panel, known, count, rng, final=False).scores
        posterior = Mixture.fit(draws, rng)
        shares = tuning.NOISY_PROPOSAL if known.is_noisy else tuning.EXACT_PROPOSAL
        shares = tuning.MEAN_PROPOSAL if known.fits_mean else shares
        parts = [(share, posterior.flattened(power)) for power, share in shares.items()]
        prior = Mixture.prior(dimensions)
        self.mixture = Mixture.blend([*parts, (tuning.PRIOR_SHARE, prior)])
        if is_first:
            self.mixture = _with(self.mixture, tuning.FRESH_PRIOR_SHARE, prior)
        elif scouts := _scouts(panel, known, draws, rng):
            self.mixture = _with(self.mixture, tuning.SCOUTING_SHARE, scouts)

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
        if (weighted := pooled_runs(evidence)) and weighted.ess >= enough_runs(evidence):
            return weighted
        focus = Focus(evidence, self.batch_sets if self.sets else len(evidence) // tuning.BATCHES)
        has_checks = schedule.check_sets(self.sets, evidence.reuses) > 0
        panel = final_panel(evidence, focus, rng, has_checks=has_checks)
        cost = max(2 * len(evidence.prior), len(evidence.targets))
        count = int(np.clip(tuning.FINAL_NUMBERS // cost, *tuning.FINAL_DRAWS))
        scores, is_settled = _sample(panel, evidence, count, rng, final=True)
        sds = focus.tolerances / np.where(evidence.targets.has_limits, np.sqrt(3), 1)
        draws, weights = evidence.prior.from_scores(scores), np.full(len(scores), 1 / len(scores))
        return Estimate(EMULATOR, draws, weights, None, sds, panel, is_settled)


def _with(mixture: Mixture, share: float, other: Mixture) -> Mixture:
    return Mixture.blend([(1 - share, mixture), (share, other)])


def _scouts(
    panel: Panel, evidence: Evidence, draws: Floats, rng: np.random.Generator
) -> Mixture | None:
    """Where else the posterior may be, once a deterministic model is well known at the `draws`."""
    surface, dimensions = panel.surface, len(evidence.prior)
    if evidence.is_noisy or dimensions > tuning.MANY_PARAMETERS or not surface:
        return None
    if np.median(surface.doubt(draws)) > tuning.SURE_DOUBT:
        return None

    def promise(scores: Floats) -> Floats:
        success = panel.success.log_likelihood(scores) if panel.success else 0
        return surface.promise(scores) + success

    start = Mixture.prior(dimensions)
    sample = sample_posterior(
        promise, start, evidence.prior, draws=len(draws), rounds=0, fenced=False, rng=rng
    )
    return Mixture.fit(sample.scores, rng)


def _sample(
    panel: Panel, evidence: Evidence, count: int, rng: np.random.Generator, *, final: bool
) -> Sample:
    """Before the final one a stray is welcome: it gets a real run, which corrects the emulator."""
    return sample_posterior(
        panel.log_likelihood,
        _start(panel, evidence, rng),
        evidence.prior,
        draws=count,
        rounds=tuning.FINAL_ROUNDS if final else 0,
        fenced=final and evidence.is_noisy,
        rng=rng,
    )


def _start(panel: Panel, evidence: Evidence, rng: np.random.Generator) -> Mixture:
    """The prior, the last proposal, and a fresh guess in case that proposal went astray."""
    dimensions, scores = len(evidence.prior), evidence.scores[evidence.is_in_prior]
    scores, prior = scores[-tuning.PROPOSING.runs :], Mixture.prior(dimensions)
    proposals = (Mixture(**each.proposal) for each in evidence.runs.batches[::-1] if each.proposal)
    last = guess = next(proposals, prior)
    shares = tuning.START_SHARES[0]
    if dimensions > tuning.MANY_PARAMETERS and panel.surface:
        guess, shares = panel.surface.linearised(dimensions, rng), tuning.START_SHARES[1]
    elif (best := max(len(scores) // 5, 3 * dimensions + 5)) < len(scores):
        order = np.argsort(-panel.log_likelihood(scores) - log_prior(scores), kind="stable")
        guess = Mixture.fit(scores[order[:best]], rng, most=6)
    return Mixture.blend(list(zip(shares, (prior, last, guess), strict=True)))
