"""Targets meet outputs by name and label, never by position."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from calib.errors import InputError, suggestion
from calib.inputs.tables.cells import keyword
from calib.inputs.tables.hints import as_toml
from calib.inputs.tables.labels import plain_label, plain_name, plain_time
from calib.inputs.tables.times import times_in
from calib.model.outputs import OutputLabel
from calib.wording import listing
from targets import Label, Target

_SHOWN = 5


class Match:
    """The outputs that each target meets: one, or one for each time of its period."""

    def __init__(self, targets: Sequence[Target], positions: list[list[int]]) -> None:
        self.positions = positions  # for each target, among the labels; empty if it meets none
        self._met = [i for i, found in enumerate(positions) if found]
        self._firsts = np.array([found[0] for found in positions if found], dtype=int)
        self._pooled = [(i, targets[i].pool) for i in self._met if positions[i][1:]]

    def outputs(self, values: ArrayLike) -> NDArray[np.float64]:
        """From (..., labels) to (..., targets), with NaN for a target that meets no output."""
        values = np.asarray(values, dtype=float)
        outputs = np.full((*values.shape[:-1], len(self.positions)), np.nan)
        outputs[..., self._met] = values[..., self._firsts]
        for column, pool in self._pooled:
            with np.errstate(over="ignore", invalid="ignore"):
                total = values[..., self.positions[column]].sum(axis=-1)
            outputs[..., column] = total / len(self.positions[column]) if pool == "mean" else total
        return outputs


def match(
    targets: Sequence[Target], labels: Iterable[OutputLabel], *, strict: bool = True
) -> Match:
    """Of any targets with any run's labels. If `strict`, one that meets no output is refused."""
    outputs = _Outputs(labels, targets)
    positions: list[list[int]] = []
    for target in targets:
        try:
            positions.append(outputs.met_by(target))
        except InputError:
            if strict:
                raise
            positions.append([])
    if strict:
        _refuse_two_spellings(targets, positions, outputs.labels)
        if unmet := [t for t, found in zip(targets, positions, strict=True) if not found]:
            others = f" Also missing: {listing(t.label for t in unmet[1:])}." if unmet[1:] else ""
            raise InputError(
                f"The model has no output for the target {unmet[0].label}: "
                f"{outputs.why_unmet(unmet[0])}{others}{_advice_to_pool(unmet[0], outputs)}"
            )
    return Match(targets, positions)


class _Outputs:
    """A run's labels, to be looked up in any spelling."""

    def __init__(self, labels: Iterable[OutputLabel], targets: Sequence[Target]) -> None:
        self.labels = [Label(*label) for label in labels]
        self._exact = {label: position for position, label in enumerate(self.labels)}
        self._alike: dict[Label, list[int]] = defaultdict(list)
        inexact = {plain_name(t.name) for t in targets if t.label not in self._exact}
        names = {n for n in {label.name for label in self.labels} if plain_name(n) in inexact}
        for position, label in enumerate(self.labels):
            if label.name in names:  # the rest may be very many
                self._alike[plain_label(label)].append(position)

    def met_by(self, target: Target) -> list[int]:
        """A model that labels an output with the period itself has pooled it already."""
        if (found := self._find(target.label)) or not target.pool:
            return found
        return self.in_period(target.label)

    def in_period(self, label: Label) -> list[int]:
        """Empty unless there is an output for every time of it."""
        period, found = times_in(label.time), list[int]()
        for time in period:
            if not (one := self._find(label._replace(time=time))):
                return []
            found += one
        if found:
            self._refuse_finer_times(label, period)
        return found

    def why_unmet(self, target: Target) -> str:
        if target.pool:
            each = (target.label._replace(time=time) for time in times_in(target.time))
            lacking = (label for label in each if not self._find(label))
            return _why_unmet(next(lacking, target.label), self.labels)
        return _why_unmet(target.label, self.labels)

    def _find(self, label: Label) -> list[int]:
        if label in self._exact:
            return [self._exact[label]]
        if len(found := self._alike.get(plain_label(label), [])) > 1:
            rivals = " or ".join(str(self.labels[position]) for position in found)
            raise InputError(f"The target {label} could be the output {rivals}. Spell it as one.")
        return found

    def _refuse_finer_times(self, label: Label, period: range) -> None:
        """Pooling only the first quarter of each year would look right."""
        name, _, strata = plain_label(label)
        for other_name, time, other_strata in self._alike:
            is_between = isinstance(time, float) and period.start < time < period.stop and time % 1
            if is_between and (other_name, other_strata) == (name, strata):
                raise InputError(
                    f"The target {label} pools whole times, but the model also gives the time "
                    f"{time}. Return an output with one value for each, or for the whole period."
                )


def _refuse_two_spellings(
    targets: Sequence[Target], positions: list[list[int]], outputs: Sequence[Label]
) -> None:
    """S and s may be meant as two outputs, so only one name makes a repeated observation."""
    met: dict[tuple[int, ...], Target] = {}
    for target, found in zip(targets, positions, strict=True):
        if found and (first := met.setdefault(tuple(found), target)).name != target.name:
            raise InputError(
                f"The targets {first.label} and {target.label} are both the output "
                f"{outputs[found[0]]}. Remove one, or spell them alike if both observe it."
            )


def _advice_to_pool(target: Target, outputs: _Outputs) -> str:
    if target.pool or not outputs.in_period(target.label):
        return ""
    (line,) = as_toml({target.name: {"pool": "mean"}})
    return (
        '\nIf it is the mean over its period (or else write "sum"), put this at the end of the '
        f"campaign file, joined to any [errors] that it has:\n\n[errors]\n{line}\n"
    )


def _why_unmet(label: Label, outputs: Sequence[Label]) -> str:
    namesakes = [out for out in outputs if plain_name(out.name) == plain_name(label.name)]
    if not namesakes:
        names = list(dict.fromkeys(output.name for output in outputs))
        return f"its outputs are {listing(names, 20)}.{suggestion(label.name, names)}"
    times = list(dict.fromkeys(output.time for output in namesakes))
    if plain_time(label.time) not in map(plain_time, times):
        if times == [None]:
            return f"its {label.name} has no time. Return a Series, or leave the time empty."
        span = (
            listing(times) if len(times) <= _SHOWN else f"{times[0]}, {times[1]}, ... {times[-1]}"
        )
        cause = (
            "the target has no time" if label.time is None else f"it lacks the time {label.time}"
        )
        return f"{cause}; its {label.name} has the times {span}."
    ours, theirs = ({keyword(c) for c, _ in which.strata} for which in (label, namesakes[0]))
    if ours != theirs:
        split = [" and ".join(c for c, _ in x.strata) or "nothing" for x in (namesakes[0], label)]
        return f"its {label.name} is split by {split[0]}, and the target by {split[1]}."
    at_that_time = [out for out in namesakes if plain_time(out.time) == plain_time(label.time)]
    return f"it has only {listing(at_that_time, 12)}."
