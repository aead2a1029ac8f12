"""Where the observations are in a table of targets, be it long or wide."""

import re
from collections.abc import Container
from typing import NamedTuple

from calib.errors import InputError
from calib.inputs.observations import kinds
from calib.inputs.observations.contents import are_twins, numeric_columns
from calib.inputs.observations.doubts import (
    likeliest_value,
    refuse_nameless,
    refuse_several_names,
    refuse_unowned,
)
from calib.inputs.observations.errors import (
    PARTS,
    Error,
    error_columns,
    with_owners_by_numbers,
)
from calib.inputs.observations.sample_size import sample_size
from calib.inputs.tables import columns, headings, times
from calib.inputs.tables.cells import keyword, quoted
from calib.inputs.tables.table import Table

_OF_INTERVAL = r"(95|ci|ui|cri|conf|confidence|interval|bound|limit){0,4}"
_SHAPE_HEADINGS = {"dispersion": "dispersion", "df": "df", "degreesoffreedom": "df"}

LAYOUT = columns.Layout(
    subject="targets",
    fields={
        "name": r"name|target|targetname|indicator|output|outcome|variable|measure",
        "time": r"time|year|years|date|day|week|month|t",
        "value": r"value|values|val|estimate|pointestimate|mean|observed",
        "sd": headings.SD,
        "low": rf"{_OF_INTERVAL}({headings.LOW}|lci|lcl|ll){_OF_INTERVAL}|min|minimum",
        "high": rf"{_OF_INTERVAL}({headings.HIGH}|uci|ucl|ul){_OF_INTERVAL}|max|maximum",
        "interval": r"(95)?(ci|ui|cri|(confidence)?interval)(95)?",
        "n": r"n|nn|samplesize|denominator",
        "moe": "",
        "rse": "",
        "variance": "",
        "dispersion": "",
        "df": "",
        "confidence_level": r"(ci|conf|confidence|interval)level",
        "kind": r"kind|likelihood",
        "role": r"role",
        "unit": headings.UNIT,
        "source": headings.SOURCE,
    },
    example="name,time,value,sd",
    contested=("time", "value", "n"),
)


class Slot(NamedTuple):
    """One observation in each row."""

    positions: dict[str, int]  # of its value and its error
    name: str | None = None  # where a heading or a setting gives it
    time: int | str | None = None  # where the heading gives it
    is_wide: bool = False  # so that a blank is only a gap


def find_slots(table: Table, priors: Container[str]) -> tuple[list[Slot], list[int]]:
    """And the unused columns that might yet hold their errors."""
    interval = table.headings[table.fields["interval"]] if "interval" in table.fields else ""
    if interval.startswith("%") and "interval" not in table.hints.columns:
        del table.fields["interval"]  # % (95% CI) holds the value too
    claims = table.claiming("value", LAYOUT)
    for position in table.free_columns if claims else ():  # in a wide table they may be outputs
        if part := _SHAPE_HEADINGS.get(keyword(table.headings[position])):
            table.fields.setdefault(part, position)
    numeric = numeric_columns(table)
    timeless = [] if "time" in table.fields else table.free_columns
    years = [position for position in timeless if times.of_heading(table.headings[position])]
    if claims or years:
        _guess_name(table)
    is_wide = not (claims or "name" in table.fields or table.hints.name)
    errors = error_columns(table, list(dict.fromkeys(claims + years + numeric)), is_wide, priors)
    no_values = {*errors, *table.claiming("n", LAYOUT)}
    values = [p for p in claims or years or numeric if p not in no_values] or claims
    slots = _slots(table, values, errors, in_years=bool(years and not claims))
    errors = with_owners_by_numbers(table, errors, [*claims, *numeric])
    _give_errors(table, slots, errors, values)
    used = {position for slot in slots for position in slot.positions.values()}
    # An export may give its value twice, as text and as a number, and bounds for only one.
    only = slots[0].positions.get("value") if len(slots) == 1 else None
    owners = {p: error.owner for p, error in errors.items() if error.owner is not None}
    owned = {
        p
        for p, owner in owners.items()
        if only is None or owner == only or not are_twins(table, owner, only)
    }
    unnamed = [position for position, heading in enumerate(table.headings) if not heading]
    return slots, [p for p in (*table.free_columns, *unnamed) if p not in used | owned]


def _guess_name(table: Table) -> None:
    for position in table.free_columns:
        if re.fullmatch(r"(indicator|ind|measure|series)name", keyword(table.headings[position])):
            table.fields.setdefault("name", position)


def _slots(table: Table, values: list[int], errors: dict[int, Error], in_years: bool) -> list[Slot]:
    names, name = table.headings, table.hints.name
    if name and "name" in table.fields:
        refuse_several_names(table)
    if not name and "name" not in table.fields:
        if "value" in table.hints.columns:
            name = headings.without_unit(table.hints.columns["value"])
        elif "time" in table.fields and values and not table.claiming("value", LAYOUT):
            return _column_for_each_output(table, values)
        else:
            refuse_nameless(table)
    if in_years:
        return [Slot({"value": p}, name, times.of_heading(names[p]), is_wide=True) for p in values]
    if "value" in table.fields:
        return [Slot({"value": table.fields["value"]}, name)]
    if "kind" in table.fields and all(map(kinds.is_limits, table.cells([table.fields["kind"]]))):
        return [Slot({}, name)]
    values = [position for position in values if any(table.cells([position]))]
    if not values:
        raise InputError(
            f'{table.where}: there is no "value" column. If outputs must lie between low and high, '
            'add a column "kind" that says "bounds".'
        )
    if len(values) > 1:
        raise table.rivalry("value", values, likeliest_value(table, values, errors))
    table.remark(f"the column {quoted(names[values[0]])} is taken as the value.")
    return [Slot({"value": values[0]}, name)]


def _column_for_each_output(table: Table, values: list[int]) -> list[Slot]:
    names = {position: headings.without_unit(table.headings[position]) for position in values}
    if len(set(map(keyword, names.values()))) < len(names):
        raise InputError(
            f"{table.where}: two columns have the same name but for case or unit."
            + table.hints.advice("To read one", columns={"value": table.headings[values[0]]})
        )
    return [Slot({"value": position}, name, is_wide=True) for position, name in names.items()]


def _give_errors(
    table: Table, slots: list[Slot], errors: dict[int, Error], values: list[int]
) -> None:
    """Of rivals for one part, our own heading comes first, then the 95% interval or the widest."""
    names, only = table.headings, slots[0].positions.get("value") if len(slots) == 1 else None
    plain = {part: table.fields[part] for part in PARTS if part in table.fields}
    if (position := sample_size(table, only, LAYOUT)) is not None:
        plain["n"] = table.fields["n"] = position
    if len(slots) == 1:
        slots[0].positions.update(plain)
    unowned = [p for p in (*plain.values(), *errors) if p not in errors or errors[p].owner is None]
    if unowned and len(slots) > 1:
        refuse_unowned(table, unowned[0], values, errors)
    for slot in slots:
        value = slot.positions.get("value")
        own = [
            position
            for position, (part, owner) in errors.items()
            if owner in (value, None) and (part != "n" or slot.is_wide)
        ]
        levels = {p: headings.level_of_error(names[p], names[value or 0]) or 95 for p in own}
        for position in sorted(own, key=lambda p: (levels[p] != 95, -levels[p])):
            if position not in slot.positions.values():
                slot.positions.setdefault(errors[position].part, position)
