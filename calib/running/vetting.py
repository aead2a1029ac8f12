"""Telling a run that fails from a worker that does: a node with no licence, a process gone bad.

A failure is held back until its worker succeeds at something, or nothing is left to run. An
improbable streak of them is tried again while the worker rests. If one then succeeds, the worker
was at fault: all its failures are tried again, and it gets a new process. If that is no better, it
is set aside.
"""

import math
import threading
from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from calib.model.outputs import is_void
from calib.model.records import Job, ModelDescription, Outcome, Seat, headline
from calib.running.pool import Pool, SeatedPool
from calib.running.progress import say

STREAK_CHANCE = 1e-3
STREAK_SETS = (3, 80)  # a model that needs a longer streak fails too often for workers to be judged
# Retries that only clear a worker are wasted, and stop at so many, plus this share of all runs.
WASTED_RUNS, WASTED_SHARE = 30, 0.02


def streak_needed(failed: int, finished: int) -> float:
    """How many parameter sets would hardly all fail, at the rate that the finished runs show."""
    return max(math.log(STREAK_CHANCE) / math.log((failed + 1) / (finished + 2)), STREAK_SETS[0])


@dataclass
class _Trial:
    """Of one worker."""

    example: Outcome
    retried: set[int]  # the numbers of those that have no answer yet
    held: list[Outcome] = field(default_factory=list)  # failures that came in afterwards


class Vetted(Pool):
    def __init__(self, pool: SeatedPool) -> None:
        self._pool = pool
        self._turn = threading.Lock()
        self._jobs: dict[int, Job] = {}  # until their outcomes are passed on
        self._outstanding = 0
        self._passed = self._failed = self._wasted = 0
        self._streaks: dict[Seat, list[Outcome]] = defaultdict(list)
        self._proven: dict[Seat, int] = {}  # the process that last succeeded, unless condemned
        self._trials: dict[Seat, _Trial] = {}
        self._resting: set[Seat] = set()
        self._replaced: set[Seat] = set()
        self._condemned: set[tuple[Seat, int]] = set()  # processes
        self._remarks: dict[str, str] = {}  # by place
        self._retries = 0
        self._ready: deque[Outcome] = deque()

    @property
    def workers(self) -> int:
        return self._pool.workers

    @property
    def retries(self) -> int:
        return self._retries

    @property
    def bad_workers(self) -> list[str]:
        return list(self._remarks.values())

    def describe(self) -> ModelDescription:
        return self._pool.describe()

    def submit(self, jobs: Iterable[Job]) -> None:
        jobs = list(jobs)
        with self._turn:
            self._jobs.update((job.number, job) for job in jobs)
            self._outstanding += len(jobs)
        self._pool.submit(jobs)

    def collect(self, wait_seconds: float) -> list[Outcome]:
        outcomes = self._pool.collect(wait_seconds)
        with self._turn:
            self._outstanding -= len(outcomes)
        for outcome in outcomes:
            self._sift(outcome)
        if not self._outstanding:
            self._when_idle()
        return [self._ready.popleft() for _ in range(len(self._ready))]

    def close(self) -> None:
        self._pool.close()

    def _sift(self, outcome: Outcome) -> None:
        seat, trial = outcome.seat, self._trials.get(outcome.seat)
        if _is_success(outcome):
            self._proven[seat] = outcome.process
            self._pass([*self._streaks.pop(seat, ()), outcome])
        elif outcome.malformed and not self._has_succeeded():
            self._pass([outcome])  # it stops the command, which should be soon
        elif trial and (seat in self._resting or outcome.process == trial.example.process):
            trial.held.append(outcome)
        elif seat in self._resting or (seat, outcome.process) in self._condemned:
            self._retry([outcome])
        elif self._jobs[outcome.number].is_retry and self._is_sound(outcome):
            self._pass([outcome])
        else:
            self._streaks[seat].append(outcome)
            self._weigh(seat)

    def _has_succeeded(self) -> bool:
        return self._passed > self._failed

    def _is_sound(self, failure: Outcome) -> bool:
        """Whether it settles a retry: its process had just succeeded, or there is no other."""
        is_first = self._follows_success(failure) and not self._streaks[failure.seat]
        return is_first or self._pool.workers <= 1

    def _follows_success(self, failure: Outcome) -> bool:
        return self._proven.get(failure.seat) == failure.process

    def _may_try(self, seat: Seat, share: float = 1.0) -> bool:
        """`share` is of the retries that may be wasted."""
        allowed = share * (WASTED_RUNS + WASTED_SHARE * self._passed)
        if seat in self._trials or self._wasted >= allowed:
            return False
        # Until something succeeds, it is more likely the model than most of the workers.
        return self._has_succeeded() or len(self._resting) + 1 < self._pool.workers

    def _weigh(self, seat: Seat) -> None:
        needed, most = streak_needed(self._failed, self._passed), STREAK_SETS[1]
        sets = {repr(self._jobs[each.number].params) for each in self._streaks[seat]}
        if needed > most or not self._may_try(seat):
            self._pass(self._streaks.pop(seat))
        elif len(sets) >= needed or len(self._streaks[seat]) >= most:
            self._try(seat)

    def _when_idle(self) -> None:
        for seat in [seat for seat, streak in self._streaks.items() if streak]:
            is_doubtful = self._has_succeeded() and not self._follows_success(
                self._streaks[seat][0]
            )
            if is_doubtful and self._may_try(seat, 0.5):  # the rest is kept for long streaks
                self._try(seat)
            elif not self._outstanding:
                self._pass(self._streaks.pop(seat))

    def _try(self, seat: Seat) -> None:
        streak = self._streaks.pop(seat)
        self._trials[seat] = _Trial(streak[-1], {outcome.number for outcome in streak})
        rests = self._pool.workers > 1
        if rests:
            self._resting.add(seat)
        self._pool.renew(seat, rests=rests)
        self._retry(streak)

    def _retry(self, outcomes: list[Outcome]) -> None:
        self._retries += len(outcomes)
        self.submit(self._jobs[each.number]._replace(is_retry=True) for each in outcomes)

    def _pass(self, outcomes: Iterable[Outcome]) -> None:
        for outcome in outcomes:
            del self._jobs[outcome.number]
            self._ready.append(outcome)
            self._passed += 1
            self._failed += not _is_success(outcome)
            for seat in [s for s, trial in self._trials.items() if outcome.number in trial.retried]:
                self._hear(seat, outcome)

    def _hear(self, seat: Seat, outcome: Outcome) -> None:
        trial = self._trials[seat]
        trial.retried.remove(outcome.number)
        if _is_success(outcome):
            self._convict(seat, self._trials.pop(seat))
            return
        self._wasted += 1
        if not trial.retried:
            del self._trials[seat]
            self._restore(seat)
            self._pass(trial.held)

    def _convict(self, seat: Seat, trial: _Trial) -> None:
        for_good = seat in self._resting and seat in self._replaced and seat not in self._proven
        self._replaced.add(seat)
        self._proven.pop(seat, None)
        self._condemned.add((seat, trial.example.process))
        if not for_good:
            self._restore(seat)
        self._retry(trial.held)
        fate = "was set aside" if for_good else "was given a new process"
        if fate not in (said := self._remarks.get(seat.place, "")) and (for_good or not said):
            cause = headline(trial.example.error or "Every output is NaN or infinite.")
            self._remarks[seat.place] = remark = (
                f'The {seat.place} kept failing ("{cause}") at runs that succeeded when tried '
                f"again. It {fate}, and those failures used none of the budget."
            )
            say(remark)

    def _restore(self, seat: Seat) -> None:
        if seat in self._resting:
            self._resting.remove(seat)
            self._pool.renew(seat, rests=False)


def _is_success(outcome: Outcome) -> bool:
    return outcome.outputs is not None and not is_void(outcome.outputs)
