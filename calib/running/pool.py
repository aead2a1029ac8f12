"""A pool of workers that run one model."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

from calib.model.records import Job, ModelDescription, Outcome


class Pool(ABC):
    @property
    @abstractmethod
    def workers(self) -> int:
        """How many simulations can run at once."""

    @abstractmethod
    def describe(self) -> ModelDescription:
        """Load the model, without running it. An InputError says why it cannot be loaded."""

    @abstractmethod
    def submit(self, jobs: Iterable[Job]) -> None:
        """Queue jobs, without waiting for them. Any thread may call this."""

    @abstractmethod
    def collect(self, wait_seconds: float) -> list[Outcome]:
        """The outcomes that have arrived, waiting up to this long for the first."""

    @abstractmethod
    def close(self) -> None:
        """End all that is running, at once."""

    def run_all(self, jobs: Iterable[Job]) -> list[Outcome]:
        """The outcomes of jobs with distinct numbers, in the jobs' order."""
        jobs = list(jobs)
        self.submit(jobs)
        outcomes: dict[int, Outcome] = {}
        while len(outcomes) < len(jobs):
            outcomes |= {outcome.number: outcome for outcome in self.collect(1.0)}
        return [outcomes[job.number] for job in jobs]
