"""Tables of ranges to sweep: a row for each parameter."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from calib.errors import InputError
from calib.inputs import prior_table
from calib.inputs.scenarios import find_table
from calib.inputs.tables.cells import quoted
from calib.inputs.tables.columns import Layout
from calib.inputs.tables.files import Line
from calib.inputs.tables.hints import Hints
from calib.inputs.tables.numbers import NumberReader
from calib.inputs.tables.reader import checked_name, python_table, read_table
from calib.inputs.tables.table import Table

_NEEDED = ("name", "low", "high")
_LAYOUT = Layout(
    "ranges",
    {field: prior_table.LAYOUT.fields[field] for field in (*_NEEDED, "unit", "source")},
    example=",".join(_NEEDED),
)


class Range(NamedTuple):
    name: str
    low: float
    high: float
    where: str

    @property
    def middle(self) -> float:
        return float(f"{(self.low + self.high) / 2:.15g}")  # so that it prints as it is


def read_ranges(source: object) -> tuple[list[Range], list[str]]:
    """And notices. From a path, a bundled name, a data frame, rows, or {name: (low, high)}."""
    table = _table(source)
    for needed in _NEEDED:
        if needed not in table.fields:
            raise InputError(
                f'{table.where}: there is no "{needed}" column. A table of ranges starts with the '
                f"row {_LAYOUT.example}."
            )
    numbers = NumberReader(table, (table.fields["low"], table.fields["high"]))
    ranges: dict[str, Range] = {}
    for row, where in zip(table.rows, table.places, strict=True):
        with table.blaming(row):
            name = checked_name(table.text(row, "name"))
            if name in ranges:
                raise ValueError(f"{quoted(name)} already has a range")
            ranges[name] = Range(name, *_ends(table, row, numbers), where)
    table.notice_remarks((table.fields["low"], table.fields["high"]))
    table.notice_totals("name", "a parameter")
    table.notice_unused_columns()
    return list(ranges.values()), table.notices


def _ends(table: Table, row: Line, numbers: NumberReader) -> tuple[float, float]:
    cells = {field: row.cells[table.fields[field]] for field in ("low", "high")}
    ends = numbers.in_one_unit(row, cells, prior_table.in_percent(table, row))
    if len(ends) < 2:
        raise ValueError("a range needs both low and high")
    low, high = ends["low"], ends["high"]
    if not high - low > 1e-9 * abs(high):
        raise ValueError(f"low is {low:g} and high is {high:g}, but low must be less than high")
    return low, high


def _table(source: Any) -> Table:
    if isinstance(source, str | os.PathLike):
        return read_table(find_table(source, "sweep"), _LAYOUT, Hints())
    if isinstance(source, Mapping) and all(map(_is_pair, source.values())):
        source = [dict(zip(_NEEDED, (name, *ends), strict=True)) for name, ends in source.items()]
    return python_table(source, _LAYOUT, '{"coverage": (0.2, 0.8)}')


def _is_pair(ends: object) -> bool:
    return isinstance(ends, list | tuple) and len(ends) == 2
