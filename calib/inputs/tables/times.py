"""Years and dates as people write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime

from calib.inputs.tables.cells import Cell, folded, quoted, to_cell

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MIDNIGHT = re.compile(r"[ t]0?0:00(:00(\.0+)?)?(z|\+00:00)?$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_DAY_MONTH = re.compile(r"(?P<day>\d\d?)[-. ]+(?P<month>[a-z]{3,9})[-., ]+(?P<year>\d{4})")
_MONTH_DAY = re.compile(r"(?P<month>[a-z]{3,9})[. ]+(?P<day>\d\d?),? (?P<year>\d{4})")
_MARKED_YEAR = re.compile(r"(\d{4}) ?(\([^()]*\)|[*^†‡]+)")


def year_before_remark(cell: Cell) -> int | None:
    """2020, from `2020 (provisional)` or `2020*`."""
    found = _MARKED_YEAR.fullmatch(folded(cell))
    return int(found[1]) if found else None


def is_day_first(cells: Iterable[Cell]) -> bool | None:
    """The order of a column's dates such as 01/02/2024, if any of them gives it away."""
    dates = [found for cell in cells if (found := _YEAR_LAST.fullmatch(_without_midnight(cell)))]
    day_first = any(int(found[1]) > 12 or found[2] == "." for found in dates)
    month_first = any(int(found[3]) > 12 for found in dates)
    return day_first if day_first != month_first else None


def iso_date(cell: Cell, day_first: bool | None = None) -> str | None:
    """The ISO form of a date, None for what is no date, or a ValueError if it is ambiguous."""
    text = _without_midnight(cell)
    if found := _YEAR_FIRST.fullmatch(text):
        return _iso(cell, *map(int, found.groups()))
    if found := _YEAR_LAST.fullmatch(text):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        if year < 100 or (day_first is None and first != second):
            doubt = "has no century" if year < 100 else "could have its day or its month first"
            raise ValueError(f"the date {quoted(cell)} {doubt}. Write dates as 2024-01-31")
        return _iso(cell, year, second, first) if day_first else _iso(cell, year, first, second)
    found = _DAY_MONTH.fullmatch(text) or _MONTH_DAY.fullmatch(text)
    if found and found["month"][:3] in _MONTHS:
        month = _MONTHS.index(found["month"][:3]) + 1
        return _iso(cell, int(found["year"]), month, int(found["day"]))
    if re.match(r"\d{4}-\d\d-\d\d[ t]\d\d:", text):
        return str(to_cell(datetime.fromisoformat(text.upper())))
    return None


def _without_midnight(cell: Cell) -> str:
    return _MIDNIGHT.sub("", folded(cell))


def _iso(cell: Cell, year: int, month: int, day: int) -> str:
    try:
        return date(year, month, day).isoformat()
    except ValueError:
        raise ValueError(f"there is no such date as {quoted(cell)}") from None
