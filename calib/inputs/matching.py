"""Targets meet outputs by name and label, never by position."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from calib.errors import InputError, suggestion
from calib.inputs.campaign import Campaign, TargetRow
from calib.inputs.repeats import AS_INDEPENDENT, check_repeats
from calib.inputs.tables import columns
from calib.inputs.tables.cells import folded, is_blank, keyword
from calib.inputs.tables.hints import as_toml
from calib.inputs.tables.labels import plain_label, plain_name, plain_time
from calib.inputs.tables.times import times_in
from calib.model.outputs import OutputLabel
from calib.wording import listing
from targets import Label, Target
from targets.label import Time

_SHOWN = 5
_EVERYONE = ("all", "total", "overall", "both", "bothsexes", "allages")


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


def with_model_strata(campaign: Campaign, labels: Iterable[OutputLabel]) -> Campaign:
    """The campaign once it is known which spare columns the model's index names as strata."""
    if not campaign.target_rows:
        return campaign
    columns_of: dict[str, set[str]] = defaultdict(set)
    times_of: dict[str, set[Time]] = defaultdict(set)
    for name, time, strata in labels:
        columns_of[plain_name(name)].update(keyword(column) for column, _ in strata)
        times_of[plain_name(name)].add(time)
    times_of = {name: set(map(plain_time, times)) for name, times in times_of.items()}
    unsettled = _spare_notices(campaign.target_rows, None)
    timed = [
        _timed_as_the_model(
            t, row, columns_of[plain_name(t.name)], times_of.get(plain_name(t.name), set())
        )
        for t, row in zip(campaign.targets, campaign.target_rows, strict=True)
    ]
    rows = tuple(row for _, row in timed)
    campaign = replace(campaign, targets=tuple(target for target, _ in timed), target_rows=rows)
    named = set().union(*columns_of.values())
    strata_headings = {heading for heading in _spare_headings(rows) if keyword(heading) in named}
    targets = [
        _without_empty_strata(target, row, columns_of[plain_name(target.name)])
        for target, row in zip(_with_strata(campaign, strata_headings), rows, strict=True)
    ]
    kept = [n for n in campaign.notices if n not in unsettled and not n.endswith(AS_INDEPENDENT)]
    notices = kept + _spare_notices(rows, strata_headings) + check_repeats(targets, rows)
    return replace(campaign, targets=tuple(targets), notices=tuple(dict.fromkeys(notices)))


def has_open_labels(campaign: Campaign) -> bool:
    """Whether the model's labels could yet change those of the targets."""
    return any(
        row.spare or row.other_times or _without_empty_strata(target, row, set()) != target
        for target, row in zip(campaign.targets, campaign.target_rows, strict=False)
    )


def with_likely_strata(campaign: Campaign) -> Campaign:
    """Until the model has been asked, spare columns are strata where they tell rows apart."""
    targets, rows = list(campaign.targets), campaign.target_rows
    if len({target.label for target in targets}) < len(targets):
        spares = [dict(row.spare) for row in rows]
        varying = {h for h in _spare_headings(rows) if len({s.get(h) for s in spares}) > 1}
        targets = _with_strata(campaign, varying)
    notices = (*campaign.notices, *_spare_notices(rows, None), *check_repeats(targets, rows))
    return replace(campaign, targets=tuple(targets), notices=notices)


def _timed_as_the_model(
    target: Target, row: TargetRow, strata: set[str], times: set[Time]
) -> tuple[Target, TargetRow]:
    """A model may have a week or a period as a stratum, or may spell times as the table does."""
    for time, spare in row.other_times if plain_time(target.time) not in times else ():
        is_split = any(keyword(heading) in strata for heading, _ in spare)
        if is_split or (plain_time(time) in times and (time is None or not spare)):
            if target.correlation is not None:
                raise InputError(
                    f"{row}: a correlation needs the model to give {target.name} along one "
                    f"series of times such as {target.time}."
                )
            return replace(target, time=time), replace(row, spare=row.spare + spare, other_times=())
    return target, row


def _spare_headings(rows: Sequence[TargetRow]) -> list[str]:
    return list(dict.fromkeys(heading for row in rows for heading, _ in row.spare))


def _spare_notices(rows: Sequence[TargetRow], strata: set[str] | None) -> list[str]:
    """`strata` is None until the model has been asked."""
    spare: dict[str, dict[str, str]] = defaultdict(dict)
    for row in rows:
        spare[row.table].update(cell for cell in row.spare if cell[0] not in row.hints.where)
    notices = []
    for table, cells in spare.items():
        if headings := [heading for heading in cells if heading not in (strata or ())]:
            one = "a stratum if the model's outputs have it, and is otherwise "
            many = "strata if the model's outputs have them, and are otherwise "
            doubt = (many if headings[1:] else one) if strata is None else ""
            notices.append(f"{table}: {columns.the_columns(headings)} {doubt}not used.")
    return notices


def _with_strata(campaign: Campaign, headings: set[str]) -> list[Target]:
    """The targets with their declared strata, and of the spare columns just these."""
    targets = []
    for target, row in zip(campaign.targets, campaign.target_rows, strict=True):
        declared = [stratum for stratum in target.strata if stratum not in row.spare]
        added = [stratum for stratum in row.spare if stratum[0] in headings]
        targets.append(replace(target, strata=(*declared, *added)))
    return targets


def _without_empty_strata(target: Target, row: TargetRow, output_columns: set[str]) -> Target:
    """Where an output is not split by a column, `NA`, `All` or the label picked is no label."""

    def is_no_label(column: str, label: str) -> bool:
        is_everyone = keyword(label) in _EVERYONE or folded(label).startswith("all ")
        return (
            is_blank(label)
            or is_everyone
            or (column in row.hints.where and column not in row.hints.strata)
        )

    strata = [s for s in target.strata if keyword(s[0]) in output_columns or not is_no_label(*s)]
    return replace(target, strata=tuple(strata))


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
