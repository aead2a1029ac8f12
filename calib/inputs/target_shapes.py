"""Where the observations are in a table of targets, be it long or wide."""

import re
from typing import NamedTuple

from calib.errors import InputError
from calib.inputs.tables import columns
from calib.inputs.tables.cells import folded, is_missing, keyword, quoted
from calib.inputs.tables.numbers import is_numeric
from calib.inputs.tables.reader import Table

_OF_INTERVAL = r"(95|ci|ui|cri|conf|confidence|interval|bound|limit){0,4}"

LAYOUT = columns.Layout(
    subject="targets",
    fields={
        "name": r"name|target|targetname|indicator|output|outcome|variable|measure",
        "time": r"time|year|years|date|day|week|month|t",
        "value": r"value|values|val|estimate|pointestimate|mean|observed",
        "sd": columns.SD,
        "low": rf"{_OF_INTERVAL}({columns.LOW}|lci|lcl|ll){_OF_INTERVAL}|min|minimum",
        "high": rf"{_OF_INTERVAL}({columns.HIGH}|uci|ucl|ul){_OF_INTERVAL}|max|maximum",
        "interval": r"(95)?(ci|ui|cri|(confidence)?interval)(95)?",
        "n": r"n|samplesize|denominator",
        "kind": r"kind|likelihood",
        "role": r"role",
        "unit": columns.UNIT,
        "source": columns.SOURCE,
    },
    example="name,time,value,sd",
)

_ERRORS = ("sd", "low", "high", "interval", "n")
_IDENTIFIER = re.compile(r"(.* )?(fips|id|code|index|row|no)|unnamed 0")


class Slot(NamedTuple):
    """One observation in each row."""

    positions: dict[str, int]  # of its value and its error
    name: str | None = None  # where the heading gives it
    year: int | None = None  # likewise


def find_slots(table: Table) -> list[Slot]:
    errors = {field: table.fields[field] for field in _ERRORS if field in table.fields}
    if "name" not in table.fields:
        slots = _column_for_each_output(table)
    elif "value" in table.fields:
        slots = [Slot({"value": table.fields["value"]})]
    else:
        slots = _column_for_each_year(table) or [_only_possible_value(table)]
    if errors and len(slots) > 1:
        heading = table.headings[min(errors.values())]
        raise InputError(
            f"{table.where}: it is not clear which column {quoted(heading)} belongs to. Name it "
            'after its output, as in "prevalence_sd", or give each target a row of its own.'
        )
    slots = [slot._replace(positions=errors | slot.positions) for slot in slots]
    for position in {position for slot in slots for position in slot.positions.values()}:
        _refuse_other_levels(table.headings[position], table.where)
    return slots


def _numeric_columns(table: Table) -> list[int]:
    """The columns of numbers that are neither ours, nor strata, nor identifiers."""
    return [
        position
        for position in table.other_columns
        if not columns.is_listed(table.headings[position], table.hints.strata)
        and not _IDENTIFIER.fullmatch(re.sub(r"[\W_]+", " ", folded(table.headings[position])))
        and _holds_numbers(table, position)
    ]


def _holds_numbers(table: Table, position: int) -> bool:
    cells = [cell for cell in table.cells([position]) if not is_missing(cell)]
    # An age group such as 15-19 is a label, not an interval.
    return not cells or any(
        is_numeric(cell) and not re.fullmatch(r"[(\[].*|[\d.]+ ?(-|to) ?[\d.]+", folded(cell))
        for cell in cells
    )


def _column_for_each_output(table: Table) -> list[Slot]:
    numeric = _numeric_columns(table)
    if "time" not in table.fields or "value" in table.fields or not numeric:
        raise InputError(
            f'{table.where}: there is no "name" column. A table of targets has either the columns '
            "name and value, or a time column and then one column for each output."
        )
    names = {position: columns.without_unit(table.headings[position]) for position in numeric}
    slots = {keyword(name): Slot({"value": position}, name) for position, name in names.items()}
    if len(slots) < len(names):
        raise InputError(f"{table.where}: two columns have the same name but for case or unit.")
    for position, name in names.items():
        if owner := _error_column_of(name, slots):
            owner[0].positions[owner[1]] = position
            del slots[keyword(name)]
    return list(slots.values())


def _error_column_of(heading: str, slots: dict[str, Slot]) -> tuple[Slot, str] | None:
    """For `prevalence_sd` beside `prevalence`: that output, and `sd`."""
    for gap in re.finditer(r"[ _.]", heading):
        output, ending = keyword(heading[: gap.start()]), keyword(heading[gap.end() :])
        for field in _ERRORS:
            if output in slots and re.fullmatch(LAYOUT.fields[field], ending):
                return slots[output], field
    return None


def _column_for_each_year(table: Table) -> list[Slot]:
    return [
        Slot({"value": position}, year=int(table.headings[position]))
        for position in table.other_columns
        if "time" not in table.fields and re.fullmatch(r"[12]\d{3}", table.headings[position])
    ]


def _only_possible_value(table: Table) -> Slot:
    if table.fields.keys() >= {"kind", "low", "high"} and all(
        keyword(table.text(row, "kind")) == "bounds" for row in table.rows
    ):
        return Slot({})
    candidates = [position for position in _numeric_columns(table) if any(table.cells([position]))]
    headings = [table.headings[position] for position in candidates]
    if len(candidates) > 1:
        raise InputError(f"{table.where}: {columns.pick_one('value', headings)}")
    if not candidates:
        raise InputError(
            f'{table.where}: there is no "value" column. If outputs must lie between low and high, '
            'add a column "kind" that says "bounds".'
        )
    table.notices.append(f"{table.where}: the column {quoted(headings[0])} is taken as the value.")
    return Slot({"value": candidates[0]})


def _refuse_other_levels(heading: str, where: str) -> None:
    level = re.search(r"(?<![\d.,])(50|68|80|89|90|99) ?%|\biqr\b", folded(heading))
    if level:
        raise InputError(
            f"{where}: the column {quoted(heading)} is not a 95% interval. Convert it to one, "
            "or give an sd."
        )
