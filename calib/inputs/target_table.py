"""From a table to targets."""

from collections.abc import Iterator
from typing import Any

from calib.errors import InputError, suggestion
from calib.inputs.campaign import TargetRow
from calib.inputs.tables import columns, limits, times
from calib.inputs.tables.cells import Cell, folded, is_blank, is_missing, keyword, quoted
from calib.inputs.tables.files import Line
from calib.inputs.tables.numbers import NumberReader, is_numeric, is_percent, split_interval
from calib.inputs.tables.reader import TOTALS, Table, checked_name
from calib.inputs.target_shapes import Slot, find_slots
from targets import KINDS, ROLES, Target

_OTHER_WORDS = {
    "gaussian": "normal",
    "calibrate": "fit",
    "calibration": "fit",
    "validation": "validate",
    "heldout": "validate",
    "holdout": "validate",
}
_SERIAL_DATES = range(29_221, 54_789)  # how spreadsheets count the days from 1980 to 2049


def read_targets(table: Table) -> Iterator[tuple[Target, TargetRow]]:
    """Each target with its declared strata, and the rest of its row."""
    columns.refuse_absent(table.hints.strata, table.headings, "strata", table.where)
    reader, count = _RowReader(table), 0
    for row in table.rows:
        for slot in reader.slots:
            with table.blaming(row):
                target = reader.target(row, slot)
            if target is None:
                continue
            if (count := count + 1) > limits.TARGETS:
                raise InputError(
                    f"{table.where}: more than the limit of {limits.TARGETS:,} targets."
                )
            yield target, TargetRow(table.where, row.number, reader.labels(row, reader.spare))


class _RowReader:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.slots = find_slots(table)
        numeric = {position for slot in self.slots for position in slot.positions.values()}
        others = [position for position in table.other_columns if position not in numeric]
        self.strata = [
            p for p in others if columns.is_listed(table.headings[p], table.hints.strata)
        ]
        self.spare = [position for position in others if position not in self.strata]
        time = [table.fields["time"]] if "time" in table.fields else []
        self.numbers = NumberReader(table, sorted([*numeric, *time]))
        self.day_first = times.is_day_first(table.cells(time))

    def labels(self, row: Line, positions: list[int]) -> tuple[tuple[str, str], ...]:
        return tuple((self.table.headings[p], str(row.cells[p])) for p in positions if row.cells[p])

    def target(self, row: Line, slot: Slot) -> Target | None:
        table, cells = self.table, _unpacked(row, slot)
        kind = _word(table.text(row, "kind"), "kind", tuple(KINDS))
        has_ends = any(not is_missing(cells.get(end, "")) for end in ("low", "high"))
        if is_missing(cells.get("value", "")) and not has_ends:
            self._report_no_value(row, slot, cells.get("value", ""))
            return None
        if self._is_totals_row(row):
            table.notice(row, "skipped as a row of totals.")
            return None
        unit = table.text(row, "unit")
        target = Target.from_dict(
            {
                "name": checked_name(slot.name or table.text(row, "name")),
                "time": slot.year or self._time(row),
                "strata": self.labels(row, self.strata),
                "kind": kind,
                "role": _word(table.text(row, "role"), "role", ROLES) or "fit",
                "unit": "" if is_percent(unit) else unit,
                "source": table.text(row, "source"),
            }
            | self._measurement(row, slot, self._used_by(kind, cells, row), kind)
        )
        self._question(target, row, slot, stated_kind=kind)
        return target

    def _measurement(
        self, row: Line, slot: Slot, cells: dict[str, Cell], kind: str
    ) -> dict[str, Any]:
        unitless = ("n", "sd") if kind == "lognormal" else ("n",)
        scaled = {field: cell for field, cell in cells.items() if field not in unitless}
        headings = self.table.headings
        per_cent = {f for f, p in slot.positions.items() if columns.says_percent(headings[p])}
        if "value" in per_cent or is_percent(self.table.text(row, "unit")):
            per_cent |= scaled.keys()
        measurement = self.numbers.in_one_unit(row, scaled, per_cent)
        for field in unitless:
            if (number := self.numbers.number(cells.get(field, ""), field)) is not None:
                measurement[field] = number.value
        if kind == "lognormal" and "sd" in per_cent:
            measurement |= self.numbers.in_one_unit(row, {"sd": cells.get("sd", "")}, per_cent)
        return measurement

    def _used_by(self, kind: str, cells: dict[str, Cell], row: Line) -> dict[str, Cell]:
        """A stated kind chooses among the ways in which a row gives its error."""
        if not kind:
            return cells
        used = ("value", *KINDS[kind].columns())
        if unused := [f for f, cell in cells.items() if f not in used and not is_missing(cell)]:
            self.table.notice(row, f"the kind is {kind}, which does not use {' or '.join(unused)}.")
        return {field: cell for field, cell in cells.items() if field in used}

    def _time(self, row: Line) -> float | str | None:
        cell = row.cells[self.table.fields["time"]] if "time" in self.table.fields else ""
        if is_blank(cell):
            return None
        if date := times.iso_date(cell, self.day_first):
            return date
        if year := times.year_before_remark(cell):
            self.table.notice(row, f"the time {quoted(cell)} is read as {year}.")
            return year
        is_period = "low" in split_interval(cell)  # such as 2010-2014
        if is_numeric(cell) and not is_period and (number := self.numbers.number(cell, "time")):
            if number.value in _SERIAL_DATES:
                self.table.notice(row, f"is the time {cell} a date that was saved as a number?")
            return number.value
        return str(cell)

    def _is_totals_row(self, row: Line) -> bool:
        return keyword(self.table.text(row, "time")) in TOTALS

    def _report_no_value(self, row: Line, slot: Slot, cell: Cell) -> None:
        is_gap_in_wide_table = (slot.name or slot.year) and is_blank(cell)
        if not is_gap_in_wide_table:
            name = slot.name or self.table.text(row, "name")
            what = f"{name} {slot.year or self.table.text(row, 'time')}".strip()
            cause = f"its value is {quoted(cell)}" if cell else "it has no value"
            self.table.notice(row, f"{quoted(what)} is skipped: {cause}.")

    def _question(self, target: Target, row: Line, slot: Slot, stated_kind: str) -> None:
        """Speak up where a valid row may not mean what its author thinks."""
        if target.low is not None and not stated_kind and "low" in slot.positions:
            heading = self.table.headings[slot.positions["low"]]
            if keyword(heading).endswith(("min", "minimum")):
                raise ValueError(
                    f"{quoted(heading)} could be a hard limit or the end of a 95% interval. "
                    'Set kind to "bounds" or "interval"'
                )
        if not target.has_error and not stated_kind and len(slot.positions) > 1:
            self.table.notice(row, f"{target.label} has no stated error, so is taken as exact.")
        if doubt := target.error.doubt():
            self.table.notice(row, doubt)


def _unpacked(row: Line, slot: Slot) -> dict[str, Cell]:
    """A slot's cells, with any interval that was written in one cell taken apart."""
    cells: dict[str, Cell] = {}
    for field, position in slot.positions.items():
        cell = row.cells[position]
        if is_missing(cell) and field != "value":
            continue
        parts = split_interval(cell) if field in ("value", "interval") else {field: cell}
        if field == "interval" and set(parts) != {"low", "high"}:
            raise ValueError(f"the interval {quoted(cell)} is not of the form 24.3 - 28.7")
        if twice := sorted(cells.keys() & parts.keys()):
            raise ValueError(f"{twice[0]} is given twice, in a column and in an interval")
        cells |= parts
    return cells


def _word(text: str, field: str, known: tuple[str, ...]) -> str:
    word = _OTHER_WORDS.get(keyword(text), keyword(text))
    if text and word not in known:
        raise ValueError(
            f"the {field} {quoted(text)} is not known.{suggestion(folded(text), known)} "
            f"Use one of {', '.join(known)}"
        )
    return word
