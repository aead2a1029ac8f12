"""Runs the batches that inference proposes, and commits each run as it arrives."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from calib.errors import CalibError, harmless
from calib.inference.records import Batch, Finding, Floats, Posterior
from calib.inference.runs import sets_in
from calib.methods import DEFAULT_METHOD
from calib.model.records import Job, Outcome
from calib.running.fitting_time import FittingClock
from calib.running.jobs import job_of
from calib.running.judging import Judge, Verdict
from calib.running.outages import OutageWatch
from calib.running.pool import Pool
from calib.running.progress import NO_FITTING, Progress
from calib.running.repeats import check_by_repeats, to_repeat
from calib.running.stored_journal import StoredJournal, with_findings
from calib.storage.records import PlannedRun, StoredRuns
from calib.storage.writing import Writer

_WAKE_SECONDS = 0.25
_LONG_WAIT_SECONDS = 2.0
_LAST_COMMIT_SECONDS = 5.0  # a database that is out of reach must not hold up Ctrl-C


class RunJournal(StoredJournal):
    """It makes the runs, and waits for them. Within `with`, a thread collects and stores runs.

    `from_earlier` gives a stage's jobs their earlier parameters and saved states.
    """

    def __init__(
        self,
        writer: Writer,
        pool: Pool,
        show_progress: bool,
        from_earlier: Callable[[Job], Job] = lambda job: job,
    ) -> None:
        super().__init__(writer)
        self._from_earlier = from_earlier
        self._pool = pool
        campaign, stored = self._campaign, self._stored
        self._judge = Judge(campaign, len(stored.numbers) > len(stored.failures))
        self._watch = OutageWatch(campaign, self._ledger, self._quickest_success(stored))
        total = campaign.sets * campaign.replicates
        self._progress = Progress(campaign.name, total, self._ledger.finished, show_progress)
        self._clock = FittingClock(campaign, sets_in(self._batches))
        self._unfinished: dict[int, Job] = {}
        self._repeats = 0
        self._may_compile = campaign.method == DEFAULT_METHOD
        self._has_shown_failure = self._has_shown_warning = False
        self._changed = threading.Condition()
        self._error: BaseException | None = None
        self._stopping = threading.Event()
        self._collector = threading.Thread(target=self._collect, daemon=True)

    def __enter__(self) -> "RunJournal":
        if self._ledger.finished:
            self._progress.note(f"Going on from {self._ledger.finished:,} stored simulations.")
        if 2 * self._pool.workers > (self._campaign.batch_size or 0):
            self._progress.note(
                f"A batch_size of {self._campaign.batch_size} will often leave some of the "
                f"{self._pool.workers} workers idle. Ten times their number keeps them busy."
            )
        self._submit(map(self._job, self._writer.pending()))
        self._collector.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._collector.join(_LAST_COMMIT_SECONDS)
        self._progress.close()

    def start(self, batch: Batch) -> None:
        if self._error:
            raise self._error
        planned = self._plan(batch)
        self._clock.planned(len(batch.parameters))
        self._submit(map(self._job, planned))

    def outputs(self, sets: int) -> Floats:
        with self._clock.waiting():
            if self._may_compile and not self._arrive(sets, _LONG_WAIT_SECONDS):
                from calib.inference.emulators.sequence import compile_network

                self._may_compile = False
                compile_network()  # while the workers run, and not while they wait for a batch
            self._arrive(sets, math.inf)
            with self._changed:
                return self._ledger.means(sets)

    def _arrive(self, sets: int, within_seconds: float) -> bool:
        deadline = time.monotonic() + within_seconds
        with self._changed:
            while not self._error and not self._has(sets) and time.monotonic() < deadline:
                self._changed.wait(_WAKE_SECONDS)  # Windows delivers Ctrl-C only between waits
            if self._error:
                raise self._error
            return self._has(sets)

    def drain(self) -> None:
        """Store every run that has been started, and leave the pool idle."""
        self._stopping.set()
        self._collector.join()
        if self._error:
            raise self._error
        while self._unfinished:
            self._take(self._pool.collect(_WAKE_SECONDS))

    def vouched_for(self, posterior: Posterior) -> Posterior:
        """With what there is to say of how its runs were made."""
        self.drain()
        self._progress.note("Repeating a few runs, each alone, to check them.")
        parameters = np.concatenate([batch.parameters for batch in self._batches])

        def repeat(number: int) -> list[float] | None:
            values = parameters[number // self._campaign.replicates].tolist()
            job = self._from_earlier(job_of(self._campaign, number, values))
            self._repeats += 1
            return self._judge.verdict(job, *self._pool.run_all([job])).fitted

        found = check_by_repeats(to_repeat(self._ledger.outputs, self._ledger.seconds), repeat)
        found += [Finding("bad_worker", text, "note") for text in self._pool.bad_workers]
        repeated = self._repeats + self._watch.controls + self._pool.retries
        diagnostics = posterior.diagnostics | {"repeated_runs": repeated}
        return replace(with_findings(posterior, found), diagnostics=diagnostics)

    def _job(self, run: PlannedRun) -> Job:
        job = job_of(self._campaign, run.number, run.parameters)._replace(seed=run.seed)
        return self._from_earlier(job)

    def _quickest_success(self, stored: StoredRuns) -> Job | None:
        for row in stored.seconds.argsort():
            if (number := int(stored.numbers[row])) not in stored.failures:
                parameters = tuple(stored.parameters[row].tolist())
                return self._job(PlannedRun(number, parameters, int(stored.seeds[row])))
        return None

    def _submit(self, jobs: Iterable[Job]) -> None:
        numbered = {job.number: job for job in jobs}
        self._unfinished.update(numbered)
        self._pool.submit(numbered.values())

    def _collect(self) -> None:
        try:
            while not self._stopping.is_set():
                self._take(self._pool.collect(_WAKE_SECONDS))
            self._take(self._pool.collect(0))
        except BaseException as error:
            with self._changed:
                self._error = error
                self._changed.notify_all()

    def _take(self, outcomes: Sequence[Outcome]) -> None:
        ready: list[Verdict] = []
        try:
            for outcome in outcomes:
                verdict = self._judge.verdict(self._unfinished.pop(outcome.number), outcome)
                ready += self._watch.sift(verdict)
                if outcome.malformed:
                    self._watch.refuse_malformed(verdict)
            if idle := not self._unfinished:
                ready += self._watch.when_idle()
        finally:
            self._store(ready)
        if control := self._watch.control_to_run(idle):
            self._submit([control])
        self._show_first_failure(ready)
        self._show_first_warning(outcomes)
        fitting = NO_FITTING if self._stopping.is_set() else self._clock.read()
        self._progress.show(self._ledger.finished, self._ledger.failed, self._pool.workers, fitting)

    def _store(self, verdicts: Sequence[Verdict]) -> None:
        if not verdicts:
            return
        self._writer.record([verdict.run for verdict in verdicts])
        with self._changed:
            for verdict in verdicts:
                self._ledger.add(verdict.job.number, verdict.fitted, verdict.run.seconds)
            try:
                self._watch.refuse_hopeless()
            except CalibError as error:
                self._error = error  # before inference can see these runs
                raise
            self._changed.notify_all()

    def _show_first_failure(self, verdicts: Sequence[Verdict]) -> None:
        failure = next((verdict for verdict in verdicts if verdict.fitted is None), None)
        if failure and not self._has_shown_failure:
            self._has_shown_failure = True
            self._progress.note(
                f"Simulation {failure.job.number} failed; further failures are only counted and "
                f"stored.\n{failure.report()}"
            )

    def _show_first_warning(self, outcomes: Sequence[Outcome]) -> None:
        warned = next((outcome for outcome in outcomes if outcome.warning), None)
        if warned and not self._has_shown_warning:
            self._has_shown_warning = True
            self._progress.note(
                f"Simulation {warned.number} gave a warning; further ones are not shown.\n"
                + harmless(warned.warning)
            )
