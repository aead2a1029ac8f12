"""What inference hands over to be run and stored, and what it needs back.

Parameter sets are numbered from 0 through the whole campaign, in the order they were proposed.
"""

from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

MISSING = np.inf  # every output of a set that was given up on, which is no failure
EARLIER = ("reused", "hint")  # the purposes of batches that were run elsewhere


@dataclass(frozen=True)
class Batch:
    """Parameter sets from one proposal. It is stored before it runs, and never proposed again."""

    # prior: drawn from the prior. search: from a fitted proposal. check: from the posterior.
    # reused: run elsewhere, with this model. hint: with another. Those two come first.
    purpose: Literal["prior", "search", "check", "reused", "hint"]
    parameters: Floats  # (sets, priors), on the parameters' own scales
    epsilon: float | None = None  # of the generation that asked for it
    proposal: dict[str, Floats] = field(default_factory=dict)  # a Mixture, or else empty
    scores: Floats | None = None  # as they were drawn, if the parameters do not determine them
    log_kept: float = 0.0  # the log of the proposal's mass that meets the constraints


@dataclass(frozen=True)
class Population:
    """The sets that pyabc accepted in one generation, as it measured and weighted them."""

    sets: Integers
    weights: Floats  # summing to 1
    distances: Floats  # the root summed squares of each target's miss over its scale
    scales: Floats  # (fitted targets,), in residuals
    tried: int  # sets measured, up to the last acceptance


@dataclass(frozen=True)
class Generation:
    """One generation of ABC-SMC. It is stored before it runs, and again once it is complete."""

    epsilon: float  # the tolerance; infinite in the first, which accepts every run that succeeds
    size: int  # the acceptances that it needs
    population: Population | None = None  # None while it runs, and if the budget cuts it short


@dataclass(frozen=True)
class Finding:
    """Something that the reader of a posterior should know."""

    code: str  # a stable word
    text: str
    # distrust: the posterior must not be used. caution: a warning. note: no alarm.
    level: Literal["distrust", "caution", "note"]

    @property
    def rank(self) -> int:
        """0 for the gravest."""
        return ["distrust", "caution", "note"].index(self.level)


@dataclass(frozen=True)
class Posterior:
    """Weighted draws, and how far they can be believed."""

    estimator: str  # one of calib.methods.ESTIMATORS
    draws: Floats  # (draws, priors)
    weights: Floats  # (draws,), summing to 1
    sets: Integers | None  # each draw's parameter set; None when they come from an emulator
    ess: float | None  # Kish's effective number of real simulations; None for an emulator
    tolerance: Floats  # (fitted targets,): the sd allowed beyond the stated error, in output units
    check_sets: Integers  # the parameter sets that were run at equally weighted posterior draws
    findings: tuple[Finding, ...] = ()
    # Plain JSON. Any key may be missing:
    #   emulator_coverage: share of unseen outputs inside the emulator's 90% intervals
    #   likelihood_error, emulator_shift, emulator_distortion: see checks/emulator_checks.py
    #   noise_share: per fitted target, the model's own share of (its variance + the error's)
    #   checked_by_population: whether the last ABC population had the power to check it
    #   uninformed: names of parameters that kept their prior
    #   combinations: lists of names that are known only together
    diagnostics: dict[str, Any] = field(default_factory=dict)
    # (draws, fitted targets), or the first so many: the outputs that the likelihood is of. None
    # unless the parameters alone decide them, and the draws are of the stated errors' posterior.
    predicted: Floats | None = None

    @property
    def trusted(self) -> bool:
        return all(finding.level != "distrust" for finding in self.findings)


class Journal(Protocol):
    """Runs parameter sets and remembers them."""

    def batches(self) -> list[Batch]:
        """Every batch started so far, by this process or an earlier one."""

    def start(self, batch: Batch) -> None:
        """Store a batch and queue its runs behind the earlier ones, without waiting."""

    def generations(self) -> list[Generation]:
        """Every generation begun so far."""

    def note(self, number: int, generation: Generation) -> None:
        """Store a generation, in place of any with that number."""

    def outputs(self, sets: int) -> Floats:
        """Wait for the first `sets` parameter sets; later ones go on running meanwhile.

        Returns (sets, fitted targets): the mean over replicates, all NaN where a run failed.
        """
