"""Where a table of targets could be read in several ways: the likeliest, offered as a setting."""

import math
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, NoReturn

from calib.errors import InputError
from calib.inputs.observations.contents import lies_beside, numeric_columns, shown
from calib.inputs.observations.errors import ENDS, PARTS, Error
from calib.inputs.tables import headings, times
from calib.inputs.tables.cells import quoted
from calib.inputs.tables.table import Table
from calib.wording import listing

_NO_VALUES = {"pop", "population", "denominator", "total", "age", "sex", "gender"}


def refuse_nameless(table: Table) -> NoReturn:
    message = f'{table.where}: there is no "name" column to say which output each row observes.'
    message += table.hints.advice(
        "If all observe one (give its name)", name=PurePath(table.where).stem
    )
    numeric = numeric_columns(table)
    for heading in [table.headings[p] for p in table.free_columns if p not in numeric][:1]:
        message += table.hints.advice(
            f"If {quoted(heading)} holds the names", columns={"name": heading}
        )
    raise InputError(message)


def refuse_several_names(table: Table) -> None:
    """The `name` setting must not make one series out of several indicators."""
    heading = table.headings[table.fields["name"]]
    found = list(dict.fromkeys(map(str, table.cells([table.fields["name"]]))))
    if len(found) > 1 and heading not in table.hints.where:
        raise InputError(
            f"{table.where}: every row would be {quoted(table.hints.name or '')}, but "
            f"{quoted(heading)} holds {listing(map(quoted, found))}."
            + table.hints.advice("To pick one", where={heading: found[0]})
        )


def refuse_unowned(
    table: Table, error: int, values: list[int], errors: dict[int, Error]
) -> NoReturn:
    names, value = table.headings, likeliest_value(table, values, errors)
    strata = [names[p] for p in _telling_apart(table, [p for p in table.free_columns if p < value])]
    wanted: dict[str, Any] = {"strata": strata} if strata else {}
    advice = table.hints.advice("To read just one", **wanted, columns={"value": names[value]})
    if times.of_heading(names[value]):
        advice = table.hints.advice("To leave it out", ignore_columns=[names[error]])
    raise InputError(
        f"{table.where}: it is not clear which column {quoted(names[error])} belongs to: "
        f"{listing(quoted(names[p]) for p in values)}. Name it after its own, as in "
        f"{quoted(f'{names[value]}_{names[error]}')}, or list those that are no outputs under "
        f"strata or ignore_columns.{advice}"
    )


def _telling_apart(table: Table, positions: Sequence[int]) -> list[int]:
    """The first of these columns that it takes to tell the rows apart."""
    labels = ("name", "time", "quarter", "month", "week", "day")
    chosen = [table.fields[field] for field in labels if field in table.fields]
    chosen += [table.headings.index(heading) for heading in table.hints.strata]
    known = len(chosen)

    def distinct(among: list[int]) -> int:
        return len({tuple(row.cells[p] for p in among) for row in table.rows})

    for position in positions:
        if distinct([*chosen, position]) > distinct(chosen):
            chosen.append(position)
    return chosen[known:]


def likeliest_value(table: Table, values: list[int], errors: dict[int, Error]) -> int:
    """The first column that the errors fit, and that is no label, error or denominator."""
    stated = {part: p for p, (part, owner) in errors.items() if owner is None} | table.fields
    first_error = min((stated[part] for part in PARTS if part in stated and part != "n"), default=0)
    rows = table.rows[:100]

    def merits(position: int) -> tuple[bool, ...]:
        heading, numbers = table.headings[position], shown(table, rows, position)
        nearby = [p for p in values if 0 < abs(p - position) <= 2]

        def has(end: str, among: list[int]) -> bool:
            return any(lies_beside(shown(table, rows, p), numbers, end) for p in among)

        return (
            all(end in stated and has(end, [stated[end]]) for end in ENDS),
            any(error.owner == position for error in errors.values()),
            not all(map(math.isnan, shown(table, rows, position, "low"))),
            "n" in stated
            and (headings.mentions_percent(heading) or not any(n > 1 for n in numbers)),
            not _NO_VALUES & set(headings.words(heading)),
            position == first_error - 1,
            "value" in headings.words(heading),
            all(has(end, nearby) for end in ENDS) and len(values) == 3,
        )

    return max(values, key=merits)
