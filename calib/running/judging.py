"""Whether a run gave what the fit needs."""

import math
from functools import lru_cache, partial
from typing import NamedTuple

from calib.errors import InputError
from calib.inputs.campaign import Campaign
from calib.inputs.matching import match
from calib.model.outputs import LAYOUTS_KEPT, Outputs, is_void
from calib.model.records import Job, Outcome
from calib.storage.records import FinishedRun


class Verdict(NamedTuple):
    job: Job
    run: FinishedRun
    fitted: list[float] | None  # the outputs at the fitted targets; None if the run failed

    def report(self) -> str:
        """A failure, with all that it takes to repeat it."""
        values = ", ".join(f"{name}={value!r}" for name, value in self.job.params.items())
        return f"{self.run.error}\nParameters: {values}\nSeed: {self.job.seed}"


class Judge:
    """Until a run has succeeded, one that lacks a target's output shows a mistake in the inputs."""

    def __init__(self, campaign: Campaign, has_succeeded: bool = False) -> None:
        self._targets = campaign.fitted_targets
        self._unconfirmed = () if has_succeeded else campaign.targets
        self._match = lru_cache(LAYOUTS_KEPT)(partial(match, self._targets))

    def verdict(self, job: Job, outcome: Outcome) -> Verdict:
        fitted, error = None, outcome.error
        if outcome.outputs is not None:
            fitted, error = self._at_targets(outcome.outputs)
        return Verdict(
            job, FinishedRun(job.number, outcome.outputs, outcome.seconds, error), fitted
        )

    def _at_targets(self, outputs: Outputs) -> tuple[list[float] | None, str | None]:
        labels, values = tuple(outputs), list(outputs.values())
        if is_void(outputs):
            names = ", ".join(dict.fromkeys(name for name, _, _ in labels))
            kind = "infinite" if all(map(math.isinf, values)) else "NaN or infinite"
            return None, f"Every output is {kind}: {names}."
        if self._unconfirmed:
            match(self._unconfirmed, labels)
            self._unconfirmed = ()
        try:
            fitted = self._match(labels).outputs(values).tolist()
        except InputError as error:
            return None, str(error)
        for target, value in zip(self._targets, fitted, strict=True):
            if not math.isfinite(value):
                return (
                    None,
                    f"The output {target.label} is {'NaN' if math.isnan(value) else value}.",
                )
        return fitted, None
