"""Simulation-based calibration: refit to targets made from known parameters, and count hits."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from calib import weighted
from calib.errors import CalibError, InputError
from calib.inference.memory import MemoryJournal
from calib.inference.records import Floats
from calib.inputs.campaign import Campaign
from calib.running.jobs import job_of
from calib.running.judging import Judge
from calib.running.pool import Pool
from calib.workflows.fit import posterior_of
from calib.workflows.labels import settle_labels
from calib.workflows.problem import problem_of
from priors import JointPrior, Prior
from targets import ObservationModel

MOST_TRIES = 200  # at finding true parameters with which the model works
FALSE_ALARM = 0.01
# With fit_to = "mean", the truth is a mean of runs: so many at first, and then enough for its
# standard error to be this share of each target's error.
FIRST_OF_MEAN, NOISE_OF_MEAN = 20, 0.2


@dataclass(frozen=True)
class Refit:
    """Per parameter, in the priors' order, and then per derived value."""

    ranks: Floats  # the share of the posterior below the true value; uniform if all is well
    sd_ratios: Floats  # posterior over prior
    trusted: bool


class _Runner:
    """Runs parameter sets, with a new seed for every run, and stores nothing."""

    def __init__(self, campaign: Campaign, pool: Pool) -> None:
        self.campaign = campaign
        self.last_failure = ""
        self._pool = pool
        self._numbers = itertools.count()
        self._judge = Judge(campaign)

    def __call__(self, parameters: Floats) -> Floats:
        campaign = self.campaign
        runs = parameters.repeat(campaign.replicates, axis=0).tolist()
        jobs = [job_of(campaign, next(self._numbers), values) for values in runs]
        outputs = np.full((len(jobs), len(campaign.fitted_targets)), np.nan)
        for outcome in self._pool.run_each(jobs):
            row = outcome.number - jobs[0].number
            if outcome.malformed:
                raise InputError(str(outcome.error))
            verdict = self._judge.verdict(jobs[row], outcome)
            if verdict.fitted is None:
                self.last_failure = verdict.report()
            else:
                outputs[row] = verdict.fitted
        return outputs.reshape(len(parameters), campaign.replicates, -1).mean(axis=1)


def refits(campaign: Campaign, pool: Pool) -> Iterator[Refit]:
    """As many as are asked for, each with the campaign's whole budget."""
    campaign, _ = settle_labels(campaign, pool)
    rng, run = np.random.default_rng(campaign.seed), _Runner(campaign, pool)
    priors, ties = campaign.priors, np.random.default_rng([campaign.seed, 1])
    prior_sds = np.array([weighted.sd(*each.as_draws()) or np.nan for each in priors.marginals])
    while True:
        truth, targets = _made_up_world(run, rng)
        refit = replace(campaign, targets=tuple(targets), seed=int(rng.integers(2**31)))
        posterior = posterior_of(refit, MemoryJournal(run))
        weights, draws = posterior.weights, priors.with_derived(posterior.draws)
        truth = priors.with_derived(truth[None])[0]
        # A discrete truth ranks anywhere among its equals.
        ranks = weights @ (draws < truth) + ties.random(len(truth)) * (weights @ (draws == truth))
        yield Refit(ranks, weighted.sd(draws, weights) / prior_sds, posterior.trusted)


def coverage_report(stated: Sequence[Prior], done: Sequence[Refit]) -> dict[str, Any]:
    """How often central intervals held the truth, as plain JSON. Untrusted refits count too."""
    priors = JointPrior(stated).marginals
    from_middle = np.abs(np.array([refit.ranks for refit in done]) - 0.5)
    covered = from_middle <= 0.45
    level = FALSE_ALARM / len(priors) / 2
    least, most = stats.binom.ppf([level, 1 - level], len(done), 0.9) / len(done)
    parameters = [
        {
            "name": prior.name,
            "coverage_90": float(covered[:, i].mean()),
            "coverage_50": float((from_middle[:, i] <= 0.25).mean()),
            "sd_ratio": float(np.median([refit.sd_ratios[i] for refit in done])),
            "ranks": [float(refit.ranks[i]) for refit in done],
        }
        for i, prior in enumerate(priors)
    ]
    shares = dict(zip((prior.name for prior in priors), covered.mean(axis=0), strict=True))
    return {
        "refits": len(done),
        "trusted_refits": sum(refit.trusted for refit in done),
        "coverage_90": float(covered.mean()),
        "expected_range": [float(least), float(most)],
        "too_narrow": [name for name, share in shares.items() if share < least],
        "too_wide": [name for name, share in shares.items() if share > most],
        "parameters": parameters,
    }


def _made_up_world(run: _Runner, rng: np.random.Generator) -> tuple[Floats, ObservationModel]:
    """True parameters from the prior, and the targets that one run at them would have given.

    Runs that fail, or give what a target's kind cannot observe, have no likelihood: draw again.
    """
    problem = problem_of(run.campaign)
    for _ in range(MOST_TRIES):
        truth = problem.prior.sample(1, rng)
        outputs = run(truth)[0]
        if np.isfinite(outputs).all():
            if problem.fit_to == "mean":
                outputs = _expected_outputs(run, truth, problem.observations, outputs)
            with suppress(ValueError):
                return truth[0], problem.observations.observed(outputs, rng, truth[0])
    raise CalibError(
        f"None of {MOST_TRIES} runs at prior draws gave outputs that the targets could have "
        f"observed.\n{run.last_failure}"
    )


def _expected_outputs(
    run: _Runner, truth: Floats, targets: ObservationModel, first: Floats
) -> Floats:
    """The mean of enough runs that its own noise is lost in the errors, or of a whole budget."""

    def successes(count: int) -> Floats:
        outputs = run(truth.repeat(count, axis=0))
        return outputs[np.isfinite(outputs).all(axis=1)]

    outputs = np.vstack([first, successes(FIRST_OF_MEAN)])
    allowed = np.maximum(NOISE_OF_MEAN * targets.error_sds(truth)[0], 1e-100)
    needed = min(((outputs.std(axis=0) / allowed) ** 2).max(), run.campaign.sets)
    if (more := int(needed) - len(outputs)) > 0:
        outputs = np.vstack([outputs, successes(more)])
    return outputs.mean(axis=0)
