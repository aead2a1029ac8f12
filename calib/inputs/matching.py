"""Targets meet outputs by name and label, never by position."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from calib.errors import InputError, suggestion
from calib.inputs.campaign import Campaign, TargetRow
from calib.inputs.tables import columns
from calib.inputs.tables.cells import folded, is_blank, keyword, quoted
from calib.inputs.tables.hints import Hints
from calib.inputs.tables.labels import plain_name, plain_stratum, plain_time
from calib.model.outputs import OutputLabel
from targets import Label, Target
from targets.label import Time

_SHOWN = 5
_EVERYONE = ("all", "total", "overall", "both", "bothsexes", "allages")


def match(targets: Sequence[Target], labels: Iterable[OutputLabel]) -> list[int]:
    """Each target's position among a run's output labels."""
    outputs = [Label(*label) for label in labels]
    exact = {label: position for position, label in enumerate(outputs)}
    alike = defaultdict(list)
    inexact = {plain_name(target.name) for target in targets if target.label not in exact}
    names = {name for name in {label.name for label in outputs} if plain_name(name) in inexact}
    for position, label in enumerate(outputs):
        if label.name in names:  # the rest may be very many
            alike[_spelt_plainly(label)].append(position)
    met: dict[int, Target] = {}
    unmet = []
    for target in targets:
        label = target.label
        found = [exact[label]] if label in exact else alike.get(_spelt_plainly(label), [])
        if not found:
            unmet.append(label)
        elif len(found) > 1:
            rivals = " or ".join(str(outputs[position]) for position in found)
            raise InputError(f"The target {label} could be the output {rivals}. Spell it as one.")
        elif found[0] in met:
            raise InputError(
                f"The targets {met[found[0]].label} and {label} are both the output "
                f"{outputs[found[0]]}. Remove one."
            )
        else:
            met[found[0]] = target
    if unmet:
        others = f" Also missing: {_some(unmet[1:])}." if unmet[1:] else ""
        raise InputError(
            f"The model has no output for the target {unmet[0]}: "
            f"{_why_unmet(unmet[0], outputs)}{others}"
        )
    return list(met)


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
    _refuse_duplicates(targets, rows)
    settled = [notice for notice in campaign.notices if notice not in unsettled]
    unused = _spare_notices(rows, strata_headings)
    return replace(campaign, targets=tuple(targets), notices=tuple(dict.fromkeys(settled + unused)))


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
    _refuse_duplicates(targets, rows)
    notices = (*campaign.notices, *_spare_notices(rows, None))
    return replace(campaign, targets=tuple(targets), notices=notices)


def _timed_as_the_model(
    target: Target, row: TargetRow, strata: set[str], times: set[Time]
) -> tuple[Target, TargetRow]:
    """A model may have a week or a period as a stratum, or may spell times as the table does."""
    for time, spare in row.other_times if plain_time(target.time) not in times else ():
        is_split = any(keyword(heading) in strata for heading, _ in spare)
        if is_split or (plain_time(time) in times and (time is None or not spare)):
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


def _refuse_duplicates(targets: Sequence[Target], rows: Sequence[TargetRow]) -> None:
    first_rows: dict[Label, TargetRow] = {}
    for target, row in zip(targets, rows, strict=True):
        # Names keep their case, since a model may well have both S and s.
        label = _spelt_plainly(target.label)._replace(name=target.name)
        if (first := first_rows.setdefault(label, row)) is not row:
            other = f"row {first.number}" if first.table == row.table else first
            raise InputError(f"{row}: {target.label} is a duplicate of {other}.{_cure(first, row)}")


def _cure(first: TargetRow, row: TargetRow) -> str:
    differing = [(h, label) for h, label in first.spare if (h, label) not in row.spare]
    if not differing or first.hints.entry != row.hints.entry:
        return " Keep one, or pool them in one row."
    return (
        f" They differ in {_some([quoted(h) for h, _ in differing])}, which the model's outputs do "
        "not have as strata." + advice_to_pick(differing, row.hints)
    )


def advice_to_pick(labels: Sequence[tuple[str, str]], hints: Hints) -> str:
    """With the first of these headings and labels that is in words, and not a code or a number."""

    def is_code(cell: tuple[str, str]) -> tuple[bool, bool]:
        is_called_one = re.search(r"(code|id|iso\d|fips)$", keyword(cell[0]))
        return not any(map(str.isalpha, cell[1])), bool(is_called_one)

    if not labels:
        return ""
    return hints.advice(
        "To pick rows, by this label or another", where=dict([min(labels, key=is_code)])
    )


def _spelt_plainly(label: Label) -> Label:
    strata = sorted((keyword(column), plain_stratum(text)) for column, text in label.strata)
    return Label(plain_name(label.name), plain_time(label.time), tuple(strata))


def _why_unmet(label: Label, outputs: Sequence[Label]) -> str:
    namesakes = [out for out in outputs if plain_name(out.name) == plain_name(label.name)]
    if not namesakes:
        names = list(dict.fromkeys(output.name for output in outputs))
        return f"its outputs are {_some(names, 20)}.{suggestion(label.name, names)}"
    times = list(dict.fromkeys(output.time for output in namesakes))
    if plain_time(label.time) not in map(plain_time, times):
        if times == [None]:
            return f"its {label.name} has no time. Return a Series, or leave the time empty."
        span = _some(times) if len(times) <= _SHOWN else f"{times[0]}, {times[1]}, ... {times[-1]}"
        cause = (
            "the target has no time" if label.time is None else f"it lacks the time {label.time}"
        )
        return f"{cause}; its {label.name} has the times {span}."
    ours, theirs = ({keyword(c) for c, _ in which.strata} for which in (label, namesakes[0]))
    if ours != theirs:
        split = [" and ".join(c for c, _ in x.strata) or "nothing" for x in (namesakes[0], label)]
        return f"its {label.name} is split by {split[0]}, and the target by {split[1]}."
    at_that_time = [out for out in namesakes if plain_time(out.time) == plain_time(label.time)]
    return f"it has only {_some(at_that_time, 12)}."


def _some(things: Sequence[object], most: int = _SHOWN) -> str:
    more = f" and {len(things) - most} more" if len(things) > most else ""
    return ", ".join(map(str, things[:most])) + more
