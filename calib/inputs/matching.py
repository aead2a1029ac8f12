"""Targets meet outputs by name and label, never by position."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from calib.errors import InputError, suggestion
from calib.inputs.campaign import Campaign, TargetRow
from calib.inputs.tables.cells import folded, is_blank, keyword, quoted, to_cell
from calib.inputs.tables.times import iso_date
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
    for position, label in enumerate(outputs):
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
    for name, _, strata in labels:
        columns_of[_plain_name(name)].update(keyword(column) for column, _ in strata)
    named = set().union(*columns_of.values())
    spare = _spare_headings(campaign)
    strata_headings = {heading for heading in spare if keyword(heading) in named}
    targets = [
        _without_empty_strata(target, columns_of[_plain_name(target.name)])
        for target in _with_strata(campaign, strata_headings)
    ]
    _refuse_duplicates(targets, campaign.target_rows, "")
    table = campaign.target_rows[0].table
    unused = [
        f"{table}: the column {quoted(h)} is not used." for h in spare if h not in strata_headings
    ]
    unsettled = _unsettled_notices(campaign)
    settled = [notice for notice in campaign.notices if notice not in unsettled]
    return replace(campaign, targets=tuple(targets), notices=tuple(dict.fromkeys(settled + unused)))


def has_open_labels(campaign: Campaign) -> bool:
    """Whether the model's labels could yet change those of the targets."""
    return bool(campaign.target_rows) and (
        bool(_spare_headings(campaign))
        or any(_without_empty_strata(target, set()) != target for target in campaign.targets)
    )


def with_likely_strata(campaign: Campaign) -> Campaign:
    """Until the model has been asked, spare columns are strata where they tell rows apart."""
    targets = list(campaign.targets)
    if len({target.label for target in targets}) < len(targets):
        spares = [dict(row.spare) for row in campaign.target_rows]
        varying = {h for h in _spare_headings(campaign) if len({s.get(h) for s in spares}) > 1}
        targets = _with_strata(campaign, varying)
    _refuse_duplicates(
        targets, campaign.target_rows, " If a column tells them apart, list it under `strata`."
    )
    notices = (*campaign.notices, *_unsettled_notices(campaign))
    return replace(campaign, targets=tuple(targets), notices=notices)


def _spare_headings(campaign: Campaign) -> list[str]:
    return list(dict.fromkeys(heading for row in campaign.target_rows for heading, _ in row.spare))


def _unsettled_notices(campaign: Campaign) -> list[str]:
    return [
        f"{campaign.target_rows[0].table}: the column {quoted(heading)} is a stratum if the "
        "model's outputs have it, and is otherwise not used."
        for heading in _spare_headings(campaign)
    ]


def _with_strata(campaign: Campaign, headings: set[str]) -> list[Target]:
    """The targets with their declared strata, and of the spare columns just these."""
    targets = []
    for target, row in zip(campaign.targets, campaign.target_rows, strict=True):
        declared = [stratum for stratum in target.strata if stratum not in row.spare]
        added = [stratum for stratum in row.spare if stratum[0] in headings]
        targets.append(replace(target, strata=(*declared, *added)))
    return targets


def _without_empty_strata(target: Target, output_columns: set[str]) -> Target:
    """Where an output is not split by a column, `NA` or `All` in that column is no label."""
    strata = [
        (column, label)
        for column, label in target.strata
        if keyword(column) in output_columns or not (is_blank(label) or keyword(label) in _EVERYONE)
    ]
    return replace(target, strata=tuple(strata))


def _refuse_duplicates(targets: Sequence[Target], rows: Sequence[TargetRow], hint: str) -> None:
    first_rows: dict[Label, TargetRow] = {}
    for target, row in zip(targets, rows, strict=True):
        # Names keep their case, since a model may well have both S and s.
        label = _spelt_plainly(target.label)._replace(name=target.name)
        if (first := first_rows.setdefault(label, row)) is not row:
            differing = sorted(
                {quoted(heading) for heading, _ in set(row.spare) ^ set(first.spare)}
            )
            if differing and not hint:
                hint = f" They differ in {_some(differing)}, which the model's outputs do not have."
            raise InputError(f"{row}: {target.label} is a duplicate of row {first.number}.{hint}")


def _spelt_plainly(label: Label) -> Label:
    strata = sorted((keyword(column), _plain_stratum(text)) for column, text in label.strata)
    return Label(_plain_name(label.name), _plain_time(label.time), tuple(strata))


def _plain_name(name: str) -> str:
    return re.sub(r"[ _]+", "_", folded(to_cell(name)))


def _plain_time(time: Time) -> Time:
    if time is None:
        return None
    if not isinstance(time, str) or re.fullmatch(r"-?\d+(\.\d+)?", time.strip()):
        return round(float(time), 6)  # a clock that adds up steps drifts in the last digits
    return _plain_stratum(time)


def _plain_stratum(label: str) -> str:
    with suppress(ValueError):
        if date := iso_date(label):
            return date
    text = folded(to_cell(label)).replace(" ", "").replace("_", "")
    text = re.sub(r"(?<=\d)\.0+(?![\d.])", "", text)  # 15.0 is 15
    if text.isdecimal():
        return text.lstrip("0") or "0"
    return re.sub(r"[:;]", ",", text) if text.startswith(("[", "(")) else text


def _why_unmet(label: Label, outputs: Sequence[Label]) -> str:
    namesakes = [out for out in outputs if _plain_name(out.name) == _plain_name(label.name)]
    if not namesakes:
        names = list(dict.fromkeys(output.name for output in outputs))
        return f"its outputs are {_some(names, 20)}.{suggestion(label.name, names)}"
    times = list(dict.fromkeys(output.time for output in namesakes))
    if _plain_time(label.time) not in map(_plain_time, times):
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
    at_that_time = [out for out in namesakes if _plain_time(out.time) == _plain_time(label.time)]
    return f"it has only {_some(at_that_time, 12)}."


def _some(things: Sequence[object], most: int = _SHOWN) -> str:
    more = f" and {len(things) - most} more" if len(things) > most else ""
    return ", ".join(map(str, things[:most])) + more
