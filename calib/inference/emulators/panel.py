"""The emulators as one. A model without noise needs only a surface; otherwise designs compete."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from calib.inference import tuning
from calib.inference.emulators.failures import Success
from calib.inference.emulators.focus import Focus
from calib.inference.emulators.interface import Emulator, Lesson, Measured
from calib.inference.emulators.sequence import Sequence
from calib.inference.emulators.surface import Surface
from calib.inference.emulators.trials import run_trials, stacking_weights
from calib.inference.evidence import Evidence
from calib.inference.records import Floats

Design = Callable[[Lesson, np.random.Generator], Emulator]

# The first ones also propose. Read backwards, data give a network other errors than read forwards.
DESIGNS: list[Design] = [
    Surface,
    partial(Sequence, backwards=False, temper=tuning.CAUTIOUS),
    partial(Sequence, backwards=True, temper=tuning.BOLD),
    partial(Sequence, backwards=False, temper=tuning.BOLD),
    partial(Sequence, backwards=True, temper=tuning.PLAIN),
]


@dataclass(frozen=True)
class Panel:
    """It averages log-likelihoods, so that one member's artefact is vetoed by the rest."""

    members: list[Emulator]
    weights: Floats
    success: Success | None = None
    halves: tuple["Panel", ...] = ()  # the same designs, each from half of the runs

    @classmethod
    def of(
        cls, members: list[Emulator], weights: Floats, success: Success | None = None
    ) -> "Panel":
        return cls([members[i] for i in np.flatnonzero(weights)], weights[weights > 0], success)

    def log_likelihood(self, scores: Floats) -> Floats:
        total = self.weights @ np.array([member.log_likelihood(scores) for member in self.members])
        return total + self.success.log_likelihood(scores) if self.success else total

    def ranks(self, data: Measured, scores: Floats) -> Floats:
        return self.members[self.weights.argmax()].ranks(data, scores)


def proposing_panel(evidence: Evidence, focus: Focus, rng: np.random.Generator) -> Panel:
    lesson, success = _begin(evidence, focus, tuning.PROPOSING, rng)
    if not _has_contest(lesson):
        return _lone(lesson, success, rng)
    unseen = lesson.sets[::-5][: 2 * tuning.PROPOSING.trials][::-1]
    seen = lesson._replace(sets=np.setdiff1d(lesson.sets, unseen))
    members = [design(seen, rng) for design in DESIGNS[: tuning.PROPOSING_DESIGNS]]
    trials = run_trials(members, evidence, unseen, tuning.PROPOSING.trials, rng)
    weights = stacking_weights(trials)
    if len(evidence.targets) > tuning.MANY_TARGETS:
        weights = np.eye(len(weights))[weights.argmax()]
    return Panel.of(members, weights, success)


def final_panel(evidence: Evidence, focus: Focus, rng: np.random.Generator) -> Panel:
    """Each design learns from half of the runs and is tried on the rest, and then from all."""
    lesson, success = _begin(evidence, focus, tuning.REFINING, rng)
    parts = [lesson._replace(sets=lesson.sets[i::2], effort=tuning.TESTING) for i in range(2)]
    if not _has_contest(lesson):
        is_tested = evidence.is_noisy and len(lesson.sets) >= tuning.LEAST_CONTEST_RUNS
        both = tuple(_lone(part, None, rng) for part in parts if is_tested)
        return replace(_lone(lesson, success, rng), halves=both)
    halves, trials = [], []
    for part, other in (parts, parts[::-1]):
        halves.append([design(part, rng) for design in DESIGNS])
        trials.append(run_trials(halves[-1], evidence, other.sets, tuning.TESTING.trials, rng))
    weights = stacking_weights(np.concatenate(trials, axis=1))
    # A network's training is partly luck, so one with much of the weight is trained twice.
    copies = np.ceil(weights / tuning.MOST_WEIGHT).astype(int)
    if len(evidence.targets) > tuning.MANY_TARGETS:
        copies = copies.clip(max=1)
    copies[0] = min(copies[0], 1)
    chosen = np.repeat(np.arange(len(DESIGNS)), copies)
    members = [DESIGNS[number](lesson, rng) for number in chosen]
    both = tuple(Panel.of(half, weights) for half in halves)
    return Panel(members, weights[chosen] / copies[chosen], success, both)


def _begin(
    evidence: Evidence, focus: Focus, effort: tuning.Effort, rng: np.random.Generator
) -> tuple[Lesson, Success | None]:
    lesson = Lesson(evidence, focus, np.flatnonzero(evidence.succeeded), effort)
    return lesson, None if evidence.succeeded.all() else Success(lesson, rng)


def _lone(lesson: Lesson, success: Success | None, rng: np.random.Generator) -> Panel:
    return Panel([DESIGNS[0](lesson, rng)], np.ones(1), success)


def _has_contest(lesson: Lesson) -> bool:
    """With very many parameters every design wins every trial, and a network learns too slowly."""
    return (
        lesson.evidence.is_noisy
        and len(lesson.sets) >= tuning.LEAST_CONTEST_RUNS
        and len(lesson.evidence.prior) <= tuning.MANY_PARAMETERS
    )
