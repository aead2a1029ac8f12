"""Scenario tables: a row for each scenario and start time, and a column for each parameter."""

import os
from collections.abc import Container, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from calib.errors import InputError, suggestion
from calib.inputs.adjustments import (
    Adjustment,
    read_adjustment,
    refuse_signed_percent,
    without_times,
)
from calib.inputs.parameter_sets import cell_value
from calib.inputs.tables.cells import Cell, folded, is_blank, quoted
from calib.inputs.tables.columns import Layout
from calib.inputs.tables.files import Line
from calib.inputs.tables.hints import Hints
from calib.inputs.tables.numbers import NumberReader
from calib.inputs.tables.reader import checked_name, python_table, read_table
from calib.inputs.tables.table import Table

REFERENCE = "reference"
WEEKS_A_YEAR = 52  # as in EpiModel
BUNDLED = Path(__file__).parents[1] / "campaigns"

# The fields have long names so that no short parameter is taken for a misspelling of one.
_LAYOUT = Layout(
    "scenarios",
    {
        "scenario": r"scenarios?(id|name)?",
        "scenario_start": r"at|starttime",
        "source": r"sources?|notes?|comments?|remarks?|description",
    },
    example="scenario,at,coverage",
)


class Change(NamedTuple):
    """Values that hold from a start time until a later row changes them."""

    at_years: float
    values: dict[str, Any]  # each as the model takes it, or an Adjustment
    where: str


class Scenarios(NamedTuple):
    name: str
    changes: dict[str, list[Change]]  # in order of time; the reference comes first
    notices: list[str]
    ends: tuple[Change, ...] = ()  # of a sweep's ranges: checked against the model, but not run

    @property
    def rows(self) -> list[Change]:
        return [change for rows in self.changes.values() for change in rows]

    def as_json(self) -> dict[str, list[Any]]:
        """Each row is its start and its values, with an Adjustment as text."""
        return {
            name: [
                (at, {n: str(v) if isinstance(v, Adjustment) else v for n, v in values.items()})
                for at, values, _ in rows
            ]
            for name, rows in self.changes.items()
        }


def bundled_tables(kind: Literal["scenarios", "sweep"]) -> dict[str, Path]:
    paths = sorted(BUNDLED.glob("*.csv"))
    return {path.stem: path for path in paths if path.stem.endswith("-sweep") == (kind == "sweep")}


def read_scenarios(
    source: object, usual: Mapping[str, Any], positive: Container[str] = ()
) -> Scenarios:
    """From a path, a bundled name, a data frame, a list of rows, or {scenario: {name: value}}.

    `usual` holds a typical value of each known parameter, which tells numbers from text.
    Those in `positive` are above 0 in every draw.
    """
    name, table = _table(source)
    if "scenario" not in table.fields:
        raise InputError(f'{table.where}: there is no column "scenario" (or ".scenario.id").')
    if not table.other_columns:
        raise InputError(f"{table.where}: there is no column for a parameter to change.")
    texts = [p for p in table.other_columns if isinstance(usual.get(table.headings[p]), str)]
    numeric = [p for p in table.other_columns if p not in texts]
    if "scenario_start" in table.fields:
        numeric.append(table.fields["scenario_start"])
    bare = [row._replace(cells=list(map(without_times, row.cells))) for row in table.rows]
    numbers = NumberReader(replace(table, rows=bare), numeric)  # factors show the decimal mark too
    changes: dict[str, list[Change]] = {REFERENCE: []}
    spellings: dict[str, str] = {}
    for row, where in zip(table.rows, table.places, strict=True):
        with table.blaming(row):
            scenario = checked_name(str(row.cells[table.fields["scenario"]]))
            rows = changes.setdefault(REFERENCE if folded(scenario) == REFERENCE else scenario, [])
            first = spellings.setdefault(folded(scenario).rstrip("."), scenario)
            if first != scenario and not rows:
                table.notice(
                    row, f"{quoted(scenario)} and {quoted(first)} are read as two scenarios."
                )
            at_years = _start_years(table, row, numbers)
            if any(change.at_years == at_years for change in rows):
                raise ValueError(f"{quoted(scenario)} already has a row with this start time")
            rows.append(Change(at_years, _values(table, row, numbers, usual, positive), where))
    table.notice_totals("scenario", "a scenario")
    for rows in changes.values():
        rows.sort(key=lambda change: change.at_years)
    return Scenarios(name, changes, table.notices)


def _table(source: Any) -> tuple[str, Table]:
    if isinstance(source, str | os.PathLike):
        path = find_table(source, "scenarios")
        return path.stem, read_table(path, _LAYOUT, Hints())
    if isinstance(source, Mapping) and all(isinstance(row, Mapping) for row in source.values()):
        source = [{"scenario": name, **row} for name, row in source.items()]
    return "scenarios", python_table(source, _LAYOUT, '{"half": {"beta": 0.5}}')


def find_table(source: str | os.PathLike[str], kind: Literal["scenarios", "sweep"]) -> Path:
    """A file, or else a bundled table. Those of ranges are named MODEL-sweep."""
    if os.path.isfile(source):
        return Path(source)
    bundled, name = bundled_tables(kind), os.fspath(source)
    if found := bundled.get(name) or bundled.get(f"{name}-{kind}"):
        return found
    raise InputError(
        f"{name}: there is no such {'table of ranges' if kind == 'sweep' else 'scenario table'}."
        + suggestion(name, bundled)
        + f" The bundled ones are {', '.join(bundled)}." * bool(bundled)
    )


def _start_years(table: Table, row: Line, numbers: NumberReader) -> float:
    if (position := table.fields.get("scenario_start")) is None:
        return 0.0
    heading, cell = table.headings[position], row.cells[position]
    number = None if is_blank(cell) else numbers.number(cell, heading)
    if number is None and not is_blank(cell):
        raise ValueError(f"{heading} is {quoted(cell)}, which is not a number")
    at = number.value if number else 0.0
    if at < 0:
        raise ValueError(f"{heading} is {at:g}, but a scenario cannot start before the projection")
    if heading.startswith("."):  # EpiModel numbers its weeks from 1
        return max(at - 1, 0) / WEEKS_A_YEAR
    if "(" in heading and "year" not in folded(heading):
        raise ValueError(f'{quoted(heading)} must be in years. For weeks, call the column ".at"')
    return at


def _values(
    table: Table,
    row: Line,
    numbers: NumberReader,
    usual: Mapping[str, Any],
    positive: Container[str],
) -> dict[str, Any]:
    cells = {table.headings[position]: row.cells[position] for position in table.other_columns}
    return {
        name: _value(cell, name, numbers, usual.get(name), name in positive)
        for name, cell in cells.items()
        if (cell if isinstance(usual.get(name), str) else not is_blank(cell))
    }


def _value(cell: Cell, name: str, numbers: NumberReader, usual: Any, is_positive: bool) -> Any:
    if isinstance(usual, str):
        return str(cell)
    if folded(cell) in ("true", "false"):
        return folded(cell) == "true"
    refuse_signed_percent(cell, name, numbers, is_positive)
    if without_times(cell) != cell and (usual is None or isinstance(usual, bool | list | dict)):
        return str(cell)  # with nothing to multiply, it may be a name, such as the strain X4
    if adjustment := read_adjustment(cell, name, numbers):
        if isinstance(usual, bool | list | dict):
            raise ValueError(f"{name} is not a number, so it cannot be {quoted(cell)}")
        return adjustment
    if isinstance(usual, int | float) and numbers.number(cell, name) is None:
        raise ValueError(f"{name} is {quoted(cell)}, which is not a number")
    value = cell_value(cell, name, numbers)
    # A workbook has no whole numbers, but a model may count with this one.
    is_whole = isinstance(value, float) and value.is_integer() and not isinstance(usual, float)
    return int(value) if is_whole else value
