"""What inference hands over to be run and stored, and what it needs back.

Parameter sets are numbered from 0 through the whole campaign, in the order they were proposed.
"""

from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Generation:
    """A batch of parameter sets. It is stored before it runs, so resuming replays no arithmetic."""

    # prior: drawn from the prior. search: from a fitted proposal. check: from the posterior.
    purpose: Literal["prior", "search", "check"]
    parameters: Floats  # (sets, priors), on the parameters' own scales
    epsilon: float | None = None  # the tolerance it was proposed under, as one number
    proposal: dict[str, Floats] = field(default_factory=dict)  # what gives the proposal's density


@dataclass(frozen=True)
class Finding:
    """Something that the reader of a posterior should know."""

    code: str  # a stable word
    text: str
    # distrust: the posterior must not be used. caution: a warning. note: no alarm.
    level: Literal["distrust", "caution", "note"]


@dataclass(frozen=True)
class Posterior:
    """Weighted draws, and how far they can be believed."""

    estimator: Literal["emulator", "importance sampling", "abc-smc", "closest runs"]
    draws: Floats  # (draws, priors)
    weights: Floats  # (draws,), summing to 1
    sets: Integers | None  # each draw's parameter set; None when they come from an emulator
    ess: float | None  # Kish's effective number of real simulations; None for an emulator
    tolerance: Floats  # (fitted targets,): the sd allowed beyond the stated error, in output units
    check_sets: Integers  # the parameter sets that were run at equally weighted posterior draws
    findings: tuple[Finding, ...] = ()
    # Plain JSON. Any key may be missing:
    #   emulator_coverage: share of unseen outputs inside the emulator's 90% intervals
    #   noise_share: per fitted target, the model's own share of (its variance + the error's)
    #   uninformed: names of parameters that kept their prior
    #   combinations: lists of names that are known only together
    diagnostics: dict[str, Any] = field(default_factory=dict)

    @property
    def trusted(self) -> bool:
        return all(finding.level != "distrust" for finding in self.findings)


class Journal(Protocol):
    """Runs parameter sets and remembers them."""

    def generations(self) -> list[Generation]:
        """Every generation started so far, by this process or an earlier one."""

    def start(self, generation: Generation) -> None:
        """Store a generation and queue its runs behind the earlier ones, without waiting."""

    def outputs(self, sets: int) -> Floats:
        """Wait for the first `sets` parameter sets; later ones go on running meanwhile.

        Returns (sets, fitted targets): the mean over replicates, all NaN where a run failed.
        """
