"""Which columns of a targets table are strata, as the labels of the model's outputs show."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from calib.errors import InputError
from calib.inputs.campaign import Campaign, TargetRow
from calib.inputs.repeats import AS_INDEPENDENT, check_repeats
from calib.inputs.tables import columns
from calib.inputs.tables.cells import folded, is_blank, keyword
from calib.inputs.tables.labels import plain_name, plain_time
from calib.inputs.time_units import check_time_units
from calib.model.outputs import OutputLabel
from targets import Target
from targets.label import Time

_EVERYONE = ("all", "total", "overall", "both", "bothsexes", "allages")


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
    check_time_units(targets, rows)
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
