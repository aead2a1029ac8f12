"""Bounds that have rows of their own, such as `Women lower estimate` below `Women estimate`."""

import re
from collections import defaultdict
from typing import NamedTuple

from calib.errors import InputError
from calib.inputs.observations.contents import numeric_columns
from calib.inputs.tables import headings, times
from calib.inputs.tables.cells import Cell, quoted
from calib.inputs.tables.files import Line
from calib.inputs.tables.table import Table

# Without a word from one of these, `Lower middle income` would be a bound of `Middle income`.
_ESTIMATE = re.compile(r"estimate|mean|median|value")
_OF_AN_ERROR = re.compile(r"bound|limit|interval|ci|ui|estimate|error")
_MOST_LABELS = 300


class Stacks(NamedTuple):
    position: int  # of the column of labels
    errors: dict[Cell, tuple[Cell, str]]  # a label -> its estimate's label, and its own ending


def find_stacks(table: Table) -> Stacks | None:
    for position in (*table.free_columns, *_picked_names(table)):
        labels = {row.cells[position] for row in table.rows}
        if len(labels) > _MOST_LABELS:
            continue
        words = {label: headings.words(str(label)) for label in labels}
        estimates = {
            "".join(w[:-1]): label for label, w in words.items() if w and _ESTIMATE.fullmatch(w[-1])
        }
        either = {"".join(w): label for label, w in words.items()} | estimates
        errors = {
            label: (either[stem], rest)
            for label in labels
            for stem, rest in reversed(list(headings.splits(str(label))))
            if (stem in estimates or (stem in either and _OF_AN_ERROR.search(rest)))
            and either[stem] != label
            and headings.part_named(rest) in ("low", "high", "sd")
        }
        # A model may give an sd or a minimum as an output, unless these rows are to be left out.
        is_picked = table.headings[position] in table.hints.where
        rests = [rest for _, rest in errors.values() if is_picked or not rest.startswith("m")]
        parts = set(map(headings.part_named, rests))
        if parts >= {"low", "high"} or ("sd" in parts and is_picked):
            return Stacks(position, errors)
    return None


def _picked_names(table: Table) -> list[int]:
    """Unless settings pick or replace them, names are those of the model's outputs."""
    names = [table.fields["name"]] if "name" in table.fields else []
    return [p for p in names if table.hints.name or table.headings[p] in table.hints.where]


def unstack(table: Table, stacks: Stacks) -> None:
    """Move each such row's numbers up beside its estimate's, into new columns."""
    numeric = [p for p in numeric_columns(table) if not times.are_years(table.cells([p]))]
    values = [table.fields["value"]] if "value" in table.fields else numeric
    notes = [
        p for p, h in enumerate(table.headings) if re.search("note|source|comment|remark", h, re.I)
    ]
    alike = [
        p
        for p, h in enumerate(table.headings)
        if h and p not in (*values, *numeric, *notes, stacks.position)
    ]
    groups: dict[tuple[Cell, ...], dict[str, Line]] = defaultdict(dict)
    for row in table.rows:
        label, ending = stacks.errors.get(
            row.cells[stacks.position], (row.cells[stacks.position], "")
        )
        first = groups[label, *(row.cells[p] for p in alike)].setdefault(ending, row)
        if first is not row:
            strata = [table.headings[p] for p in numeric if p not in values[-1:]]
            advice = table.hints.advice("If these tell them apart", strata=strata) if strata else ""
            raise InputError(
                f"{table.where}, row {row.number}: its labels repeat row {first.number}.{advice}"
            )
    endings = sorted({ending for _, ending in stacks.errors.values()})
    table.headings += [f"{table.headings[p]} {ending}" for p in values for ending in endings]
    table.rows = []
    for group in groups.values():
        if "" in group:
            errors = [group[e].cells[p] if e in group else "" for p in values for e in endings]
            table.rows.append(Line(group[""].number, group[""].cells + errors))
        else:
            table.notice(next(iter(group.values())), "skipped: it is an error with no estimate.")
    example = min(map(str, stacks.errors))
    table.remark(f"rows such as {quoted(example)} are read as the errors of their estimates.")
