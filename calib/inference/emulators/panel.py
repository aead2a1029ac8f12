"""The emulators as one. A model without noise needs only a surface; otherwise designs compete."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from calib.inference import tuning
from calib.inference.emulators.failures import Success
from calib.inference.emulators.focus import Focus
from calib.inference.emulators.interface import Emulator, Lesson, Measured
from calib.inference.emulators.sequence import Sequence
from calib.inference.emulators.surface import Surface
from calib.inference.emulators.trials import losses, run_trials, stacking_weights
from calib.inference.evidence import Evidence
from calib.inference.records import Floats, Integers
from calib.inference.threads import at_once

Design = Callable[[Lesson, np.random.Generator], Emulator]

# The first ones also propose. Read backwards, data give a network other errors than read forwards.
DESIGNS: list[Design] = [
    Surface,
    partial(Sequence, backwards=False, temper=tuning.CAUTIOUS),
    partial(Sequence, backwards=True, temper=tuning.BOLD),
    partial(Sequence, backwards=False, temper=tuning.BOLD),
    partial(Sequence, backwards=True, temper=tuning.PLAIN),
    partial(Sequence, backwards=False, temper=tuning.PATIENT),
]


@dataclass(frozen=True)
class Panel:
    """It averages log-likelihoods, so that one member's artefact is vetoed by the rest."""

    members: list[Emulator]
    weights: Floats
    sets: Integers  # that it learned from
    success: Success | None = None
    halves: tuple["Panel", ...] = ()  # the same designs from fewer runs, as a rule half

    @classmethod
    def of(cls, members: list[Emulator], weights: Floats, sets: Integers) -> "Panel":
        return cls([members[i] for i in np.flatnonzero(weights)], weights[weights > 0], sets)

    @property
    def surface(self) -> Surface | None:
        """If it has no other member: without noise, or with a fitted mean or many parameters."""
        first, *others = self.members
        return first if isinstance(first, Surface) and not others else None

    @property
    def network(self) -> Emulator | None:
        """The weightiest member that predicts the data themselves, and not the outputs' trend."""
        ranked = (self.members[i] for i in np.argsort(-self.weights, kind="stable"))
        return next((each for each in ranked if not isinstance(each, Surface)), None)

    def blind_to(self, sets: Integers) -> list[tuple["Panel", Integers]]:
        """Itself or else its halves, each with those of the sets that it has not seen."""
        if not np.isin(sets, self.sets).any():
            return [(self, sets)]
        unseen = (
            (replace(half, success=self.success), np.setdiff1d(sets, half.sets))
            for half in self.halves[:2]  # others would test the same runs again
        )
        return [(half, rest) for half, rest in unseen if len(rest)]

    def log_likelihood(self, scores: Floats) -> Floats:
        total = self.weights @ _log_likelihoods(self.members, scores)
        return total + self.success.log_likelihood(scores) if self.success else total

    def changes(self, scores: Floats) -> tuple[Floats, Floats]:
        """For each member of its halves: a row of changes in log-likelihood, and a weight."""
        return self._changes_from(replace(self, success=None).log_likelihood(scores), scores)

    def _changes_from(self, whole: Floats, scores: Floats) -> tuple[Floats, Floats]:
        members = [member for half in self.halves for member in half.members]
        weights = np.concatenate([half.weights for half in self.halves]) / len(self.halves)
        return _log_likelihoods(members, scores) - whole, weights

    def doubts(self, scores: Floats) -> tuple[Floats, Floats]:
        """Those changes and, with as much weight, how its own members differ from it."""
        each = _log_likelihoods(self.members, scores)
        whole = self.weights @ each
        changes, weights = self._changes_from(whole, scores)
        if len(self.members) == 1:
            return changes, weights
        # Each has drawn the average towards itself.
        gaps = (each - whole) / np.sqrt(1 - self.weights @ self.weights)
        return np.vstack([changes, gaps]), np.r_[weights, self.weights] / 2

    def ranks(self, data: Measured, scores: Floats) -> Floats:
        return self.members[self.weights.argmax()].ranks(data, scores)


def proposing_panel(evidence: Evidence, focus: Focus, rng: np.random.Generator) -> Panel:
    lesson, success = _begin(evidence, focus, tuning.PROPOSING, rng)
    if not _has_contest(lesson):
        return replace(_lone(lesson, rng), success=success)
    in_prior = lesson.sets[evidence.is_in_prior[lesson.sets]]
    unseen = np.sort(in_prior[::-5][: 2 * tuning.PROPOSING.trials])
    seen = lesson._replace(sets=np.setdiff1d(lesson.sets, unseen))
    members = _taught([(design, seen) for design in DESIGNS[: tuning.PROPOSING_DESIGNS]], rng)
    trials = run_trials(members, evidence, unseen, tuning.PROPOSING.trials, rng)
    weights = stacking_weights(trials)
    if len(evidence.targets) > tuning.MANY_TARGETS:
        weights = np.eye(len(weights))[weights.argmax()]
    return replace(Panel.of(members, weights, seen.sets), success=success)


def final_panel(
    evidence: Evidence, focus: Focus, rng: np.random.Generator, *, has_checks: bool
) -> Panel:
    """Each design learns from half of the runs and is tried on the rest, and then from all.

    Without noise there is no need of halves, so long as there will be check runs.
    """
    lesson, success = _begin(evidence, focus, tuning.REFINING, rng)
    if len(lesson.hints) and _has_contest(lesson) and not _hints_help(lesson, rng):
        lesson = lesson.unhinted()
    parts = lesson.halves()
    if not _has_contest(lesson):
        if evidence.fits_mean:
            parts += [half for stretch in tuning.MEAN_SPLITS for half in lesson.halves(stretch)]
        is_halved = evidence.is_noisy or not has_checks
        is_halved &= len(lesson.sets) >= tuning.LEAST_CONTEST_RUNS
        both = tuple(_lone(part, rng) for part in parts if is_halved)
        return replace(_lone(lesson, rng), success=success, halves=both)
    halves, trials = [], []
    for part, other in (parts, parts[::-1]):
        halves.append(_taught([(design, part) for design in DESIGNS], rng))
        trials.append(run_trials(halves[-1], evidence, other.sets, tuning.TESTING.trials, rng))
    weights = stacking_weights(np.concatenate(trials, axis=1))
    # A network's training is partly luck, so one with much of the weight is trained twice.
    copies = np.ceil(weights / tuning.MOST_WEIGHT).astype(int)
    if len(evidence.targets) > tuning.MANY_TARGETS:
        copies = copies.clip(max=1)
    copies[0] = min(copies[0], 1)
    chosen = np.repeat(np.arange(len(DESIGNS)), copies)
    members = _taught([(DESIGNS[number], lesson) for number in chosen], rng)
    both = tuple(
        Panel.of(half, weights, part.sets) for half, part in zip(halves, parts, strict=True)
    )
    return Panel(members, weights[chosen] / copies[chosen], lesson.sets, success, both)


def _taught(pairs: list[tuple[Design, Lesson]], rng: np.random.Generator) -> list[Emulator]:
    streams = zip(pairs, rng.spawn(len(pairs)), strict=True)
    return at_once(partial(design, lesson, own) for (design, lesson), own in streams)


def _log_likelihoods(members: Iterable[Emulator], scores: Floats) -> Floats:
    return np.array(at_once(partial(member.log_likelihood, scores) for member in members))


def _begin(
    evidence: Evidence, focus: Focus, effort: tuning.Effort, rng: np.random.Generator
) -> tuple[Lesson, Success | None]:
    hints = np.flatnonzero(evidence.hints.succeeded if evidence.hints else [])
    lesson = Lesson(evidence, focus, np.flatnonzero(evidence.succeeded), effort, hints)
    return lesson, Success(lesson, rng) if evidence.runs.failed.any() else None


def _hints_help(lesson: Lesson, rng: np.random.Generator) -> bool:
    """Whether they make a network better at the model's own runs. If not, all would err alike."""
    parts, trials = lesson.halves(), []
    for part, other in (parts, parts[::-1]):
        rivals = _taught([(DESIGNS[-1], each) for each in (part, part.unhinted())], rng)
        trials.append(run_trials(rivals, lesson.evidence, other.sets, tuning.TESTING.trials, rng))
    hinted, unhinted = losses(np.concatenate(trials, axis=1))
    return bool(hinted < unhinted)


def _lone(lesson: Lesson, rng: np.random.Generator) -> Panel:
    return Panel([DESIGNS[0](lesson, rng)], np.ones(1), lesson.sets)


def _has_contest(lesson: Lesson) -> bool:
    """A network learns runs, not their mean. With very many parameters it learns too slowly."""
    evidence = lesson.evidence
    return (
        evidence.is_noisy
        and not evidence.fits_mean
        and evidence.is_in_prior[lesson.sets].sum() >= tuning.LEAST_CONTEST_RUNS
        and evidence.problem.is_passed.sum() <= tuning.MANY_PARAMETERS
    )
