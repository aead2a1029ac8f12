"""Telling a model that fails at some parameters from one that has stopped working.

A stored failure has zero likelihood for good, so a lost licence or a full scratch disk must not be
stored as failures. In a campaign that has had successes, a failure is therefore held back until
another run succeeds. If none does, a run that succeeded before is repeated as a control.
"""

import math

from calib.errors import CalibError, InputError
from calib.inference import schedule
from calib.inputs.campaign import Campaign
from calib.model.records import Job
from calib.running.judging import Verdict
from calib.running.ledger import Ledger

# A model that fails on 90% of the prior fails on 80 sets in a row once in 4,600 campaigns.
HOPELESS_SETS = 80
SUSPICIOUS_CHANCE = 1e-6


def hopeless_sets(campaign: Campaign) -> int:
    """A campaign stops if so many of its first sets all fail."""
    return min(HOPELESS_SETS, campaign.sets - schedule.check_sets(campaign.sets))


def is_improbable(sets: int, failed: int, finished: int) -> bool:
    """Whether so many sets would hardly all fail, at the rate that the finished runs show."""
    return ((failed + 1) / (finished + 2)) ** sets < SUSPICIOUS_CHANCE


class OutageWatch:
    def __init__(self, campaign: Campaign, ledger: Ledger, control: Job | None) -> None:
        self._hopeless_sets = hopeless_sets(campaign)
        self._replicates = campaign.replicates
        self._ledger = ledger
        self._control = control  # a run that has succeeded
        self._controlling = False
        self.controls = 0  # run so far
        self._works_here = False
        self._held: list[Verdict] = []
        self._first_failure: Verdict | None = None

    def sift(self, verdict: Verdict) -> list[Verdict]:
        """The runs that may be stored, now that this one has arrived."""
        if self._ledger.is_finished(verdict.job.number):
            return self._after_control(verdict)
        if verdict.fitted is not None:
            self._control = self._control or verdict.job
            return [*self._release(), verdict]
        if self._control is None:  # a campaign with no success starts afresh anyway
            if self._first_failure is None or verdict.job.number == 0:
                self._first_failure = verdict
            return [verdict]
        self._held.append(verdict)
        return []

    def when_idle(self) -> list[Verdict]:
        """The runs that may be stored when no others are coming."""
        return self._release() if self._works_here and not self._is_suspicious() else []

    def control_to_run(self, idle: bool) -> Job | None:
        if self._held and not self._controlling and (idle or self._is_suspicious()):
            self._controlling = True
            self.controls += 1
            return self._control
        return None

    def refuse_hopeless(self) -> None:
        """By run number, not by arrival, since failures tend to come sooner than successes."""
        runs = self._hopeless_sets * self._replicates
        if self._control is None and self._first_failure and self._ledger.first_unfinished >= runs:
            raise CalibError(
                f"The model failed in each of its first {runs} simulations. The first failure:\n"
                + self._first_failure.report()
            )

    def refuse_malformed(self, verdict: Verdict) -> None:
        """Once a run has succeeded, a malformed answer is a failure like any other."""
        if self._control is None:
            raise InputError(verdict.report())

    def _after_control(self, verdict: Verdict) -> list[Verdict]:
        self._controlling = False
        if verdict.fitted is not None:
            return self._release()
        if self._held:
            raise CalibError(
                "The model has stopped working: it now fails even on a simulation that succeeded "
                f"before.\n{verdict.report()}\n"
                "The latest failures were not stored. Mend the cause, and run again to go on."
            )
        return []

    def _release(self) -> list[Verdict]:
        self._works_here = True
        held, self._held = self._held, []
        return held

    def _is_suspicious(self) -> bool:
        sets = math.ceil(len(self._held) / self._replicates)
        return is_improbable(sets, self._ledger.failed, self._ledger.finished)
