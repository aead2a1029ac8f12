"""Years and dates as people write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime

from calib.inputs.tables.cells import Cell, folded, quoted, to_cell
from calib.inputs.tables.headings import VALUE

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_MIDNIGHT = re.compile(r"[ t]0?0:00(:00(\.0+)?)?(z|\+00:00)?$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_DAY_MONTH = re.compile(r"(?P<day>\d\d?)[-. ]+(?P<month>[a-z]{3,9})[-., ]+(?P<year>\d{4})")
_MONTH_DAY = re.compile(r"(?P<month>[a-z]{3,9})[. ]+(?P<day>\d\d?),? (?P<year>\d{4})")
_MARKED_YEAR = re.compile(
    r"(\d{4}) ?(\([^()]*\)|\[[^][]*\]|[*^†‡§¶¹²³\u2070-\u2079\u1d43-\u1d5b]+)"
)
_PERIOD = (
    r"(?:q|qtr|quarter) ?(?P<Q>[1-4])|(?:w|wk|week) ?(?P<W>[0-4]?\d|5[0-3])"
    r"|m(?P<M>0?[1-9]|1[0-2])|(?P<month>[a-z]{3,9})"
)
_PERIODS = (
    re.compile(rf"(?P<year>\d{{4}})[-_/:, (]*(?:{_PERIOD})\)?[*^†‡]*"),
    re.compile(rf"(?:{_PERIOD})[-_/, ]+(?P<year>\d{{4}})[*^†‡]*"),
)


def part_of_year(cell: Cell) -> str | None:
    """2023-Q1, 2023-W05 or 2023-03, however it is written."""
    found = next(filter(None, (form.fullmatch(folded(cell)) for form in _PERIODS)), None)
    if not found:
        return None
    if found["Q"]:
        return f"{found['year']}-Q{found['Q']}"
    if found["W"]:
        return f"{found['year']}-W{int(found['W']):02}"
    month = int(found["M"]) if found["M"] else month_number(found["month"])
    return f"{found['year']}-{month:02}" if month else None


def times_in(period: object) -> range:
    """The whole times of `2015-2019`, both ends included. Empty for what is no period."""
    found = re.fullmatch(r"(\d{1,6}) ?(?:-|to) ?(\d{1,6})", folded(str(period)))
    if not found or int(found[1]) >= int(found[2]):
        return range(0)
    return range(int(found[1]), int(found[2]) + 1)


def month_number(name: str) -> int | None:
    return next(
        (n for n, month in enumerate(_MONTHS, 1) if len(name) > 2 and month.startswith(name)), None
    )


def year_before_remark(cell: Cell) -> int | None:
    """2020, from `2020 (provisional)`, `2020*` or a survey's `2020 DHS`."""
    found = _MARKED_YEAR.fullmatch(folded(cell)) or re.fullmatch(r"(\d{4}) [A-Z]{3,}", str(cell))
    return int(found[1]) if found else None


def are_years(cells: Iterable[Cell]) -> bool:
    """But for blanks, and words such as `Total`."""
    texts = {
        str(year_before_remark(cell) or cell) for cell in set(cells) if re.search(r"\d", str(cell))
    }
    return bool(texts) and all(re.fullmatch(r"(18|19|20|21)\d\d", text) for text in texts)


def of_heading(heading: str) -> int | str | None:
    """The time in a wide table's heading: `2019`, `X2019`, `2019 [YR2019]`, `2019 Q1`."""
    if period := part_of_year(heading):
        return period
    found = re.fullmatch(rf"(?:x|y|yr)?([12]\d{{3}})(?:[ _](?:{VALUE}))?", folded(heading))
    found = found or _MARKED_YEAR.fullmatch(folded(heading))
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
    if found and (month := month_number(found["month"][:3])):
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
