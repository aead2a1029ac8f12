"""A journal that stores what inference proposes, and leaves the running to others."""

from dataclasses import replace

from calib.inference.records import Batch, Finding, Floats, Generation, Posterior
from calib.inference.runs import sets_in
from calib.running.jobs import seed_of
from calib.running.ledger import Ledger
from calib.running.repeats import check_by_twins
from calib.storage.records import PlannedRun
from calib.storage.writing import Writer


class ResultsWanted(Exception):
    """Inference can go no further with the runs that are stored."""


def with_findings(posterior: Posterior, found: list[Finding]) -> Posterior:
    findings = sorted((*posterior.findings, *found), key=lambda each: each.rank)
    return replace(posterior, findings=tuple(findings))


class StoredJournal:
    """The Journal of calib.inference.records, which stops where it would have to wait."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._campaign = writer.campaign
        self._stored = writer.runs()
        self._batches = writer.batches()
        self._ledger = Ledger(self._campaign, self._stored, writer.given_up())

    def batches(self) -> list[Batch]:
        return list(self._batches)

    def start(self, batch: Batch) -> None:
        self._plan(batch)

    def generations(self) -> list[Generation]:
        return self._writer.generations()

    def note(self, number: int, generation: Generation) -> None:
        self._writer.note_generation(number, generation)

    def outputs(self, sets: int) -> Floats:
        if not self._has(sets):
            raise ResultsWanted
        return self._ledger.means(sets)

    def vouched_for(self, posterior: Posterior) -> Posterior:
        """With what there is to say of how its runs were made."""
        runs = self._stored
        fitted = [target.role == "fit" for target in self._campaign.targets]
        outputs = runs.target_outputs[:, fitted]
        found = check_by_twins(runs.numbers, runs.batches, runs.parameters, outputs)
        return with_findings(posterior, found)

    def _has(self, sets: int) -> bool:
        return self._ledger.first_unfinished >= sets * self._campaign.replicates

    def _plan(self, batch: Batch) -> list[PlannedRun]:
        replicates = self._campaign.replicates
        first = sets_in(self._batches) * replicates
        numbers = range(first, first + len(batch.parameters) * replicates)
        assert numbers.stop <= self._campaign.simulations, "the budget is never exceeded"
        seeds = [seed_of(self._campaign, number) for number in numbers]
        planned = self._writer.start_batch(batch, seeds)
        self._batches.append(batch)
        return planned
