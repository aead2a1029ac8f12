"""A campaign with the stages before it: their priors, their targets and their burn-ins."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress, cycle
from typing import Any

from calib.inputs.matching import match
from calib.inputs.outcomes import YEARLY
from calib.inputs.stage import Origin
from calib.model.outputs import Outputs
from calib.results.posterior.analysis import Analysis
from calib.shown_targets import drawn_range, shown_value
from calib.storage.database import Database
from calib.storage.records import Mark, StoredCampaign
from calib.workflows.projection.courses import Course, Runner
from targets import Label


class Lineage:
    def __init__(self, stored: StoredCampaign, database: Database) -> None:
        self._campaigns = [stored]  # the first stage comes first
        while stage := self._campaigns[0].stage:
            self._campaigns.insert(0, database.read(stage.earlier))
        self.priors = {prior.name: prior for each in self._campaigns for prior in each.priors}
        self.joint_priors = [each.priors for each in self._campaigns]
        self.whole = {name for name, prior in self.priors.items() if prior.family.is_whole}

    def uninformed(self) -> list[str]:
        """The parameters that stayed close to their priors, in the stage that last fitted them."""
        found = {
            prior.name: prior.name in each.posterior.diagnostics.get("uninformed", ())
            for each in self._campaigns
            if each.posterior
            for prior in each.priors
        }
        return [name for name, is_uninformed in found.items() if is_uninformed]

    def with_earlier_stages_rerun(self, runner: Runner) -> StoredCampaign:
        """The campaign, going on from states that the runner's own revision of the model made."""
        stages: list[Sequence[Origin]] = []  # as stored
        new_keys: dict[str | None, str | None] = {None: None}
        for index, stored in enumerate(self._campaigns):
            if not (stage := stored.stage) or not stage.restarts:
                continue
            courses = [
                (origin, replace(course, start=new_keys[course.start], revision=runner.revision))
                for origin in stage.origins
                if (course := _burn_ins(origin, stages, runner.reporting)[-1]).start in new_keys
            ]
            outputs = runner.run(f"{stage.earlier}, burn-ins", [c for _, c in courses], save=True)
            done = list(compress(courses, outputs))
            new_keys |= {origin.key: course.state_key for origin, course in done}
            origins = tuple(origin._replace(key=course.state_key) for origin, course in done)
            self._campaigns[index] = replace(stored, stage=replace(stage, origins=origins))
            stages.append(stage.origins)
        return self._campaigns[-1]

    def past(
        self, runner: Runner, origins: Sequence[Origin]
    ) -> tuple[list[list[str]], dict[str, Outputs]]:
        """The keys of each draw's burn-ins, stage by stage, and their outputs."""
        stages = [c.stage.origins for c in self._campaigns if c.stage and c.stage.restarts]
        chains = [
            _burn_ins(origin, stages, runner.reporting, runner.revision) for origin in origins
        ]
        courses = [course for chain in chains for course in chain]
        # They are stored already, unless that was before the model declared its `reporting`.
        outputs = runner.run(f"{self._campaigns[-1].name}, past", courses)
        found = {course.key: each for course, each in zip(courses, outputs, strict=True) if each}
        return [[course.key for course in chain] for chain in chains], found

    def marks(self, runs: Sequence[Outputs], totals: Sequence[str] | None) -> list[Mark]:
        """Each target's place on a series. `runs` are one draw's burn-ins."""
        pairs = zip(self._campaigns, cycle(runs))  # a model that is run whole has just the one
        return [mark for stored, outputs in pairs for mark in _marks(stored, outputs, totals or ())]


def _burn_ins(
    origin: Origin,
    stages: Sequence[Sequence[Origin]],
    reporting: dict[str, Any],
    revision: str = "",
) -> list[Course]:
    """An origin does not record its parent, but its key is a hash of the parent's."""
    own = Course(None, (origin.params,), origin.seed, reporting=reporting, revision=revision)
    if not stages:
        return [own]
    kin = (each for each in stages[-1] if each.root == origin.root)
    parent = next(each for each in kin if replace(own, start=each.key).state_key == origin.key)
    return [*_burn_ins(parent, stages[:-1], reporting, revision), replace(own, start=parent.key)]


def _marks(stored: StoredCampaign, outputs: Outputs, totals: Sequence[str]) -> Iterator[Mark]:
    """A target with no time, unless it is a total, belongs at the end of its yearly series."""
    labels = [Label(*label) for label in outputs]
    ends = {(label.name, label.strata): label for label in labels}
    met = match(stored.targets, labels, strict=False).positions
    for target, positions in zip(Analysis(stored).targets, met, strict=True):
        if len(positions) != 1:  # a period has no one place
            continue
        label = labels[positions[0]]
        if label.time is None and label.name not in totals:
            label = ends.get((YEARLY + label.name, label.strata), label)
        if label.time is not None:
            low, high = drawn_range(target)
            series = str(label._replace(time=None))
            yield Mark(series, label.time, shown_value(target), low, high, target.role != "fit")
