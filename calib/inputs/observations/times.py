"""Which columns of a table of targets give the time, and the time of each row."""

import re
from typing import NamedTuple

from calib.inputs.campaign import OtherTime
from calib.inputs.tables import columns, headings, times
from calib.inputs.tables.cells import Cell, folded, is_blank, keyword, quoted
from calib.inputs.tables.files import Line
from calib.inputs.tables.hints import as_toml
from calib.inputs.tables.numbers import NumberReader, is_numeric, split_interval
from calib.inputs.tables.table import TOTALS, Table
from calib.wording import listing
from targets.label import Time

_UNITS = {"week": 53, "day": 31, "month": 12, "quarter": 4}
_DATED = re.compile(r"^(1[,. ]?9|2[,. ]?0)\d\d|\D(19|20)\d\d$")
_SERIAL_DATES = (29_221, 54_788)  # how spreadsheets count the days from 1980 to 2049


class Timing(NamedTuple):
    time: Time
    otherwise: tuple[OtherTime, ...] = ()


class TimeReader:
    """Making one settles the table's `time` field, and that of a week or the like beside it."""

    def __init__(self, table: Table, layout: columns.Layout) -> None:
        self._table = table
        named = table.claiming("time", layout)
        self._is_guess = not named
        rivals = named or self._like_times()
        years = [position for position in rivals if times.are_years(table.cells([position]))]
        self._parts = self._parts_of(years[0]) if years else {}
        if self._parts and (self._is_guess or set(named) <= {years[0], *self._parts.values()}):
            rivals = years
        elif len(named) > 1:
            finest = max(named, key=lambda position: len(set(table.cells([position]))))
            raise table.rivalry("time", named, finest)
        else:
            self._parts = {}
        table.fields |= self._parts | ({"time": rivals[0]} if rivals else {})
        if rivals and (self._is_guess or self._parts):
            used = (quoted(table.headings[p]) for p in (rivals[0], *self._parts.values()))
            (setting,) = as_toml(
                {"ignore_columns": [table.headings[p] for p in self._parts.values()]}
            )
            yearly = f" If each value is of a whole year, set {setting}." * bool(self._parts)
            table.remark(f"the time is taken from {listing(used)}.{yearly}")
        self._day_first = times.is_day_first(set(table.cells(rivals[:1])))

    def _like_times(self) -> list[int]:
        table = self._table
        if any(times.of_heading(heading) for heading in table.headings):
            return []
        return [
            position
            for position in table.free_columns
            if headings.is_like_time(table.headings[position])
            and (
                cells := [
                    folded(cell) for cell in set(table.cells([position])) if not _is_whole(cell)
                ]
            )
            and sum(bool(_DATED.search(cell)) for cell in cells) > len(cells) / 2
        ]

    def _parts_of(self, year: int) -> dict[str, int]:
        """The columns that split a year. ISO_WEEK goes with ISO_YEAR, and not with MMWR_YEAR."""
        table, parts = self._table, {}
        calendar = keyword(table.headings[year]).removesuffix("year")
        for position in sorted(
            table.free_columns, key=lambda p: keyword(table.headings[p]).startswith(calendar)
        ):
            for unit in _UNITS:
                if re.fullmatch(
                    rf"{headings.CALENDAR}{unit}(no|num|number)?", keyword(table.headings[position])
                ):
                    cells = [cell for cell in set(table.cells([position])) if not _is_whole(cell)]
                    if cells and all(_ordinal(cell, unit) for cell in cells):
                        parts[unit] = position
        return {unit: p for unit, p in parts.items() if unit != "day" or "month" in parts}

    def timing(self, row: Line, numbers: NumberReader) -> Timing:
        if (position := self._table.fields.get("time")) is None:
            return Timing(None)
        heading, cell = self._table.headings[position], row.cells[position]
        time = self._time(row, cell, numbers)
        parts = {u: n for u, p in self._parts.items() if (n := _ordinal(row.cells[p], u))}
        labels = tuple((self._table.headings[p], str(row.cells[p])) for p in self._parts.values())
        unguessed = (OtherTime(None, ((heading, str(cell)), *labels)),) * self._is_guess
        if parts and isinstance(time, int | float):
            return Timing(_within(int(time), parts), (*unguessed, OtherTime(time, labels)))
        is_weekly = "week" in keyword(heading) and keyword(heading) != "week"
        if is_weekly and (week := re.fullmatch(r"(\d{4})[-_ ]?(\d\d)", str(cell))):
            return Timing(f"{week[1]}-W{week[2]}", (*unguessed, OtherTime(time)))
        with_remark = (OtherTime(str(cell)),) if times.year_before_remark(cell) else ()
        return Timing(time, unguessed + with_remark)

    def _time(self, row: Line, cell: Cell, numbers: NumberReader) -> Time:
        if is_blank(cell):
            return None
        if date := times.iso_date(cell, self._day_first):
            return date
        if period := times.part_of_year(cell):
            return period if "(" in str(cell) else str(cell)
        if year := times.year_before_remark(cell):
            self._table.notice(row, f"the time {quoted(cell)} is read as {year}.")
            return year
        is_period = "low" in split_interval(cell)  # such as 2010-2014
        if is_numeric(cell) and not is_period and (number := numbers.number(cell, "time")):
            if number.value.is_integer() and _SERIAL_DATES[0] <= number.value <= _SERIAL_DATES[1]:
                self._table.notice(
                    row, f"is the time {cell} a date that was saved as a number?", "serial"
                )
            return number.value
        return str(cell)


def _is_whole(cell: Cell) -> bool:
    """Whether it stands for no one time."""
    return is_blank(cell) or keyword(cell) in (*TOTALS, "all", "annual")


def _ordinal(cell: Cell, unit: str) -> int | None:
    if found := re.fullmatch(rf"(?:{unit}|{unit[0]}|wk|qtr)? ?(\d\d?)", folded(cell)):
        return int(found[1]) if int(found[1]) <= _UNITS[unit] else None
    return times.month_number(folded(cell)) if unit == "month" else None


def _within(year: int, parts: dict[str, int]) -> str | None:
    if "day" in parts and "month" in parts:
        return times.iso_date(f"{year}-{parts['month']}-{parts['day']}")
    if "week" in parts:
        return f"{year}-W{parts['week']:02}"
    if "month" in parts:
        return f"{year}-{parts['month']:02}"
    if "quarter" in parts:
        return f"{year}-Q{parts['quarter']}"
    raise ValueError("there is a day but no month")
