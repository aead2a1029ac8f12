"""The time that inference takes between batches and at the end: so far, and still to come."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from calib.inference import schedule
from calib.inference.cost import own_seconds
from calib.inputs.campaign import Campaign
from calib.running.progress import Fitting


def expected_seconds(campaign: Campaign, batch_sets: int | None = None) -> float:
    own = (campaign.batch_size or 0) // campaign.replicates
    batch_sets = batch_sets or own or schedule.default_batch_sets(campaign.sets)
    sizes = len(campaign.priors), len(campaign.fitted_targets), campaign.sets, batch_sets
    return own_seconds(campaign.method, *sizes)


class FittingClock:
    """Inference is fitting whenever it is not waiting for runs, once it has first done so."""

    def __init__(self, campaign: Campaign, planned_sets: int) -> None:
        self._sets = campaign.sets
        self._searched = campaign.sets - schedule.check_sets(campaign.sets)
        self._final = expected_seconds(campaign, campaign.sets)
        self._each = (expected_seconds(campaign) - self._final) / self._searched  # planning a set
        self._planned = planned_sets
        self._timed_sets = 0  # those whose planning was timed
        self._planning = 0.0  # the seconds that it took
        self._spent: tuple[float, float | None] = 0.0, None  # and since when it has been fitting

    @contextmanager
    def waiting(self) -> Iterator[None]:
        self._spent = self.read().seconds, None
        try:
            yield
        finally:
            self._spent = self._spent[0], time.monotonic()

    def planned(self, sets: int) -> None:
        self._planned += sets
        if (fitting := self.read()).now:
            self._timed_sets += sets
            self._planning = fitting.seconds

    def read(self) -> Fitting:
        """From any thread. Once batches have been planned, their pace replaces the formula's."""
        seconds, since = self._spent
        seconds += 0 if since is None else time.monotonic() - since
        each = self._planning / self._timed_sets if self._timed_sets else self._each
        left = each * max(self._searched - self._planned, 0)
        if self._planned < self._sets:
            left += self._final * (each / self._each if self._each else 1)
        return Fitting(since is not None, seconds, max(left - (seconds - self._planning), 0))
