"""A pool of workers that run one model."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

from calib.model.records import Job, ModelDescription, Outcome, Seat

_WORDS_AHEAD, _MOST_AHEAD = 10_000, 200


def runs_ahead(outcome: Outcome) -> int:
    """How many such runs a worker may have begun that are not yet stored.

    Small ones may share a commit. Large ones would fill memory faster than the disk takes them.
    """
    words = len(outcome.outputs or ()) + len(outcome.state or b"") // 8
    return min(max(_WORDS_AHEAD // (words or 1), 2), _MOST_AHEAD)


class Pool(ABC):
    @property
    @abstractmethod
    def workers(self) -> int:
        """How many simulations can run at once."""

    @property
    def retries(self) -> int:
        """How many failed runs were tried again, to check a worker."""
        return 0

    @property
    def bad_workers(self) -> list[str]:
        """A sentence on each that was replaced or set aside."""
        return []

    @abstractmethod
    def describe(self) -> ModelDescription:
        """Load the model, without running it. An InputError says why it cannot be loaded."""

    @abstractmethod
    def submit(self, jobs: Iterable[Job]) -> None:
        """Queue jobs, without waiting for them. Any thread may call this."""

    @abstractmethod
    def collect(self, wait_seconds: float) -> list[Outcome]:
        """The outcomes that have arrived, waiting up to this long for the first.

        The next call says that they are dealt with. Until then, workers get only so far ahead.
        """

    @abstractmethod
    def close(self) -> None:
        """End all that is running, at once."""

    def run_each(self, jobs: Iterable[Job]) -> Iterator[Outcome]:
        """The outcomes of jobs with distinct numbers, as they arrive."""
        jobs = list(jobs)
        self.submit(jobs)
        left = len(jobs)
        while left:
            outcomes = self.collect(1.0)
            left -= len(outcomes)
            yield from outcomes

    def run_all(self, jobs: Iterable[Job]) -> list[Outcome]:
        """The same, in the jobs' order."""
        jobs = list(jobs)
        outcomes = {outcome.number: outcome for outcome in self.run_each(jobs)}
        return [outcomes[job.number] for job in jobs]


class SeatedPool(Pool):
    """One that has the workers themselves."""

    @abstractmethod
    def renew(self, seat: Seat, *, rests: bool) -> None:
        """Its next job gets a new process. While it rests it takes none, and is not counted."""
