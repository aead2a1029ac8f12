"""Runs that a campaign takes from elsewhere, and the account of what they were worth.

They are numbered below 0, in the order of `USES`, so a campaign's own runs always count from 0.
Even those that it leaves out are kept, for whichever campaign reuses it in turn.
"""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from calib import wording

# What stands as the method of a stored campaign that only holds runs.
IMPORTED, PILOT = "imported", "pilot"

Use = Literal["left out", "hints", "evidence"]
USES: tuple[Use, ...] = get_args(Use)


def pilot_name(campaign: str) -> str:
    return f"{campaign}.pilot"


class Maker(NamedTuple):
    """The campaign that first held some runs: all that it takes to judge them once it is gone."""

    name: str
    created: str
    method: str
    model: str
    fingerprint: str
    code: str  # empty if calib 0.1.0 stored it
    folder: str  # the model's, as `ModelPlace` has it
    parameters: list[str]  # those that differ from run to run
    fixed: dict[str, Any]
    replicates: int
    stage: str  # a hash of what it took from an earlier stage, or empty
    interfered: bool  # its runs did not repeat
    wall_seconds: float


class Share(NamedTuple):
    """What became of some of one campaign's runs."""

    campaign: str
    use: Use
    runs: int
    reason: str = ""  # completes "since", or for evidence "though"

    def __str__(self) -> str:
        verb = "is" if self.runs == 1 else "are"
        use = "a hint" if (self.use, self.runs) == ("hints", 1) else self.use
        link = "though" if self.use == "evidence" else "since"
        why = f", {link} {self.reason}" if self.reason else ""
        return f'{wording.count(self.runs, "run")} of "{self.campaign}" {verb} {use}{why}.'


@dataclass(frozen=True)
class Account:
    """Settled when a campaign is first run, so that nothing done later can change its meaning."""

    named: tuple[str, ...] = ()  # the campaigns that it was told to reuse
    pilot: str = ""  # the maker that was its own pilot
    makers: tuple[Maker, ...] = ()
    shares: tuple[Share, ...] = ()
    first_hint: int = 0  # the number of that run, or of the first after where it would be
    first_evidence: int = 0
    seed: int = 0  # in place of the campaign's, which would repeat the old proposals
    gaps: tuple[list[float], ...] = ()  # where runs were left out that may differ from the rest

    def runs(self, *uses: Use) -> int:
        """Without the pilot's."""
        return sum(s.runs for s in self.shares if s.use in uses and s.campaign != self.pilot)

    @property
    def reused(self) -> int:
        return self.runs("evidence", "hints")

    @property
    def pilot_runs(self) -> int:
        return sum(share.runs for share in self.shares if share.campaign == self.pilot)


class Part(NamedTuple):
    """The parameter sets of one maker that are put to one use."""

    use: Use
    parameters: NDArray[np.float64]  # (sets, priors)
    outputs: NDArray[np.float64]  # (sets, fitted targets): means, all NaN where a run failed


@dataclass(frozen=True)
class Earlier:
    account: Account
    parts: tuple[Part, ...]  # in the order of their numbers
    seeds: frozenset[int] = field(repr=False)  # that no new run may have

    @property
    def sets(self) -> int:
        return sum(len(part.parameters) for part in self.parts)
