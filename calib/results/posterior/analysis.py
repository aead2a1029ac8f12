"""Everything that is worked out from a stored campaign, once, for every way of showing it."""

import dataclasses
import math
from functools import cached_property
from numbers import Integral

import numpy as np

from calib import weighted, wording
from calib.errors import CalibError, InputError
from calib.inference.problem import Problem
from calib.inference.provisional import stand_in
from calib.inference.records import Finding, Floats, Generation, Integers, Population, Posterior
from calib.results.posterior import findings
from calib.results.posterior.agreement import Agreement, agreement
from calib.results.posterior.parameters import DEFAULT_INTERVAL, Marginal, marginals
from calib.results.posterior.sets import HUGE, Sets
from calib.storage.records import StoredCampaign
from targets import ObservationModel, Target

DEFAULT_DRAWS = 1000


class Analysis:
    def __init__(self, stored: StoredCampaign, interval: float | None = None) -> None:
        self.stored = stored
        self.interval = interval  # if the user chose one
        self.parameter_names = [prior.name for prior in stored.priors]
        self.fitted = [i for i, target in enumerate(stored.targets) if target.role == "fit"]
        self.fitted_targets = [stored.targets[i] for i in self.fitted]
        self.observations = ObservationModel(self.fitted_targets, self.parameter_names)
        self.provisional = stored.posterior is None

    @property
    def problem(self) -> Problem:
        stored = self.stored
        return Problem(stored.priors, self.observations, stored.unpassed, stored.fit_to)

    @cached_property
    def sets(self) -> Sets:
        return Sets.of(self.stored.runs, self.stored.replicates)

    @cached_property
    def posterior(self) -> Posterior:
        """The stored one, or a stand-in, which has no draws until a run has succeeded."""
        posterior = self.stored.posterior or self._closest_runs()
        if self.stored.status == "imported":
            text = "Shown are the imported runs closest to the targets, which are no posterior."
            posterior = dataclasses.replace(
                posterior, findings=(Finding("imported", text, "distrust"),)
            )
        inherited = findings.about_stage(self.stored.stage) if self.stored.stage else ()
        return dataclasses.replace(posterior, findings=(*posterior.findings, *inherited))

    @cached_property
    def posterior_sets(self) -> Sets:
        """Real runs at equally weighted posterior draws."""
        return self.sets.numbered(self.posterior.check_sets)

    @cached_property
    def prior_sets(self) -> Sets:
        batches = enumerate(self.stored.batches)
        return self.sets.in_batches([i for i, batch in batches if batch.purpose == "prior"])

    @cached_property
    def populations(self) -> list[tuple[Generation, Population]]:
        """Those of pyabc's generations that are complete, in order."""
        return [(each, each.population) for each in self.stored.generations if each.population]

    @cached_property
    def marginals(self) -> list[Marginal]:
        return marginals(self.stored.priors, self.posterior, self.interval or DEFAULT_INTERVAL)

    @cached_property
    def medians(self) -> Floats:
        """Of each parameter's posterior, or of its prior until there are draws."""
        draws, weights = self.posterior.draws, self.posterior.weights
        if not len(draws):
            return np.array([prior.quantile(0.5) for prior in self.stored.priors])
        return np.array([weighted.quantiles(column, weights, [0.5])[0] for column in draws.T])

    @cached_property
    def targets(self) -> list[Target]:
        """All of them, as they are shown: a fitted error is at its posterior median."""
        if not any(target.fitted for target in self.stored.targets):
            return list(self.stored.targets)
        medians = dict(zip(self.parameter_names, self.medians.tolist(), strict=True))
        return [target.at(medians) for target in self.stored.targets]

    @cached_property
    def agreements(self) -> list[Agreement]:
        tolerances = np.full(len(self.stored.targets), math.nan)
        if not self.provisional:
            tolerances[self.fitted] = self.posterior.tolerance
        sets = self.posterior_sets
        own = dict(zip(self.parameter_names, sets.parameters.T, strict=True))
        rows = zip(self.targets, sets.target_outputs.T, tolerances.tolist(), strict=True)
        return [agreement(*row, own) for row in rows]

    @cached_property
    def findings(self) -> list[Finding]:
        """The gravest first."""
        found = [*self.posterior.findings, *findings.about_failures(self.stored.runs)]
        found += findings.about_overflow(self.stored.runs, self.stored.targets)
        if not self.provisional:
            found += findings.about_held_out(self.agreements)
        return sorted(found, key=lambda finding: finding.rank)

    @property
    def warnings(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.level != "note"]

    @property
    def notes(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.level == "note"]

    def standardised_errors(
        self, fitted_outputs: Floats, parameters: Floats | None = None
    ) -> Floats:
        """(runs, fitted targets): how far each output is from its target, in the target's sds.

        Fitted errors are at their medians, so that runs can be ranked, or else at `parameters`.
        """
        if parameters is None and self.observations.fitted_priors:
            parameters = self.medians[np.newaxis]
        residuals = self.observations.residuals(fitted_outputs, parameters)
        return residuals / np.where(self.observations.lacks_error, self.scales, 1)

    def squared_errors(self, target_outputs: Floats) -> Floats:
        """Each row's summed squared standardised error, over the fitted targets."""
        with np.errstate(over="ignore", invalid="ignore"):
            return (self.standardised_errors(target_outputs[:, self.fitted]) ** 2).sum(axis=1)

    def draws(self, count: int, seed: int | None = None) -> Floats:
        """Equally weighted draws: the same ones each time, unless given another seed."""
        return self.posterior.draws[self.drawn(count, seed)]

    def drawn(self, count: int, seed: int | None = None, among: int | None = None) -> Integers:
        """Their rows in the posterior, or `among` its first so many."""
        check_count("the number of draws", count)
        self.require_draws()
        rng = np.random.default_rng(self.stored.seed if seed is None else seed)
        return weighted.resample(self.posterior.weights[:among], count, rng)

    def require_draws(self) -> None:
        if not len(self.posterior.draws):
            raise CalibError(f'no run of "{self.stored.name}" has succeeded yet')

    def repeats_warning(self, draws: Floats) -> list[str]:
        """A sentence, if these draws are far more than the distinct sets among them."""
        distinct, ess = len(np.unique(draws, axis=0)), self.posterior.ess
        if len(draws) < 2 * distinct or all(p.family.is_discrete for p in self.stored.priors):
            return []
        worth = "" if ess is None else f" (effective sample size {ess:,.0f})"
        return [
            f"These {len(draws):,} draws repeat only "
            f"{wording.count(distinct, 'distinct parameter set')}{worth}. "
            "More draws add no information; more simulations would."
        ]

    @cached_property
    def scales(self) -> Floats:
        """What stands for the error of a target with none: its tolerance, or the output's sd."""
        outputs = self.sets.target_outputs[:, self.fitted]
        outputs = outputs[(np.abs(outputs) < HUGE).all(axis=1)]
        scales = outputs.std(axis=0) if len(outputs) else np.ones(len(self.fitted))
        if not self.provisional:
            scales = np.where(self.posterior.tolerance > 0, self.posterior.tolerance, scales)
        return np.where(scales > 0, scales, 1.0)

    def _closest_runs(self) -> Posterior:
        problem, sets = Problem.of(self.stored.priors, self.fitted_targets), self.sets
        return stand_in(problem, sets.numbers, sets.parameters, sets.target_outputs[:, self.fitted])


def check_count(what: str, count: object) -> None:
    if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < 1:
        raise InputError(f"{what} must be a whole number of 1 or more, not {count!r}")
