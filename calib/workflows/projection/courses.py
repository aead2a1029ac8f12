"""Running what is not yet stored, and storing it as it arrives."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any

from calib.errors import CalibError, InputError
from calib.inputs.outcomes import read_outcomes
from calib.model import interference
from calib.model.outputs import Outputs
from calib.model.packed import Packed
from calib.model.records import Job, Outcome
from calib.running.pool import Pool
from calib.running.progress import Progress
from calib.running.repeats import check_by_repeats
from calib.storage.projection_store import ProjectionRun, ProjectionStore

_JOBS_A_WORKER = 16  # each carries a saved state, so only so many are queued at once
_WAKE_SECONDS = 0.25
_INTERFERED = (
    "{title}: runs gave other outputs when repeated alone, so they have interfered, as through a "
    f"file that all of them write. {interference.CURE}, or use --workers 1. These runs were not "
    "kept; calib delete --projections removes those of earlier commands."
)


@dataclass(frozen=True)
class Course:
    """All that determines a run of a campaign's model."""

    start: str | None  # the key of the saved state that it goes on from
    stretches: tuple[dict[str, Any], ...]  # the parameters of each
    seed: int
    totals: tuple[str, ...] = ()  # the outputs to add up over the stretches
    root: str = ""  # of its earlier draw, in a stage. This determines nothing
    reporting: dict[str, Any] = field(default_factory=dict)  # parameters that only add outputs
    revision: str = ""  # of the model, if the campaign was fitted with an earlier one

    @cached_property
    def state_key(self) -> str:
        key = _hashed(self.start, [_as_floats(s) for s in self.stretches], self.seed, self.totals)
        return _hashed(key, self.revision) if self.revision else key

    @cached_property
    def key(self) -> str:
        """Of its outputs, which unlike its last state depend on what is reported."""
        return _hashed(self.state_key, self.reporting) if self.reporting else self.state_key


class Runner:
    """Failed runs are not stored, so the same command tries them again."""

    def __init__(
        self, store: ProjectionStore, pool: Pool, show_progress: bool, revision: str = ""
    ) -> None:
        self.revision = revision  # for its courses
        self.restarts = pool.describe().restarts
        self.reporting = read_outcomes(pool.describe().projection).reporting
        self.failures: dict[str, str] = {}  # by key
        self._store = store
        self._state = lru_cache(maxsize=2)(store.state)
        self._pool = pool
        self._show_progress = show_progress

    def run(self, title: str, courses: Sequence[Course], *, save: bool = False) -> list[Outputs]:
        """The outputs of each, empty where it failed. `save` keeps states, if there are any."""
        save = save and self.restarts
        distinct = {course.key: course for course in courses}
        found, saved = self._store.outputs(distinct), self._store.state_keys()
        had = set(found)
        if save:
            found = {key: each for key, each in found.items() if distinct[key].state_key in saved}
        if missing := [course for key, course in distinct.items() if key not in found]:
            with closing(Progress(title, len(distinct), len(found), self._show_progress)) as bar:
                self._run_missing(missing, save, found, bar)
            if self._pool.workers > 1 and self._have_interfered(distinct, found):
                self._store.delete(found.keys() - had, {c.state_key for c in missing} - saved)
                raise CalibError(_INTERFERED.format(title=title))
        if not found:
            raise CalibError(
                f"{title}: every run failed. The first, with the seed {courses[0].seed}:\n"
                + self.failures[courses[0].key]
            )
        return [found.get(course.key, {}) for course in courses]

    def _run_missing(
        self, courses: Sequence[Course], save: bool, found: dict[str, Packed], bar: Progress
    ) -> None:
        jobs = (self._job(number, course, save) for number, course in enumerate(courses))
        submitted = arrived = failed = 0
        while arrived < len(courses):
            room = _JOBS_A_WORKER * max(self._pool.workers, 1) - (submitted - arrived)
            if more := list(islice(jobs, max(room, 0))):
                self._pool.submit(more)
                submitted += len(more)
            outcomes = self._pool.collect(_WAKE_SECONDS)
            stored = self._take(courses, outcomes)
            found |= {run.key: run.outputs for run in stored}
            if not found and (bad := next((o for o in outcomes if o.malformed), None)):
                raise InputError(str(bad.error))
            arrived += len(outcomes)
            failed += len(outcomes) - len(stored)
            bar.show(len(found) + failed, failed, self._pool.workers)

    def _have_interfered(self, courses: dict[str, Course], found: dict[str, Packed]) -> bool:
        """Only twins are repeated, since on a cluster each repeat may take as long as all else."""
        made = [course for key, course in courses.items() if key in found]
        outputs = [found[course.key] for course in made]
        groups = interference.twins(
            (n, _hashed(c.start, c.stretches), outputs[n].packed) for n, c in enumerate(made)
        )
        # Runs that die out are alike in their dozens, and so are those of an idle scenario.
        groups.sort(key=lambda group: (len(group), -len({made[n].seed for n in group})))
        suspects = {n: outputs[n].values() for group in groups[:2] for n in group[:2]}
        answers: set[bytes] = set()

        def repeat(number: int) -> list[float] | None:
            (outcome,) = self._pool.run_all([self._job(number, made[number], save=False)])
            if not outcome.outputs:
                return None
            answers.add((again := Packed.of(outcome.outputs)).packed)
            return list(again.values())

        findings = check_by_repeats(suspects, repeat)
        # One answer alone may be the usual one of a model that ignores its seed.
        return len(answers) > 1 and any(each.level == "distrust" for each in findings)

    def _job(self, number: int, course: Course, save: bool) -> Job:
        first, *later = (params | course.reporting for params in course.stretches)
        state = self._state(course.start) if course.start else None
        return Job(number, first, course.seed, state, tuple(later), course.totals, save)

    def _take(self, courses: Sequence[Course], outcomes: Sequence[Outcome]) -> list[ProjectionRun]:
        runs = []
        for outcome in outcomes:
            course = courses[outcome.number]
            if outcome.outputs:
                given = outcome.seconds, Packed.of(outcome.outputs), outcome.state
                runs.append(ProjectionRun(course.key, course.seed, *given, course.state_key))
            else:
                self.failures[course.key] = outcome.error or "The model gave no outputs."
        if runs:
            self._store.record(runs)
        return runs


def _hashed(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def _as_floats(params: dict[str, Any]) -> dict[str, Any]:
    """So that 10 and 10.0 are the same run."""
    return {
        name: float(value) if type(value) is int and abs(value) < 2**53 else value
        for name, value in params.items()
    }
