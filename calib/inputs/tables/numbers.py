"""Numbers as people write them: 1,234.5 and 1.234,5 and 33.3% and 26.5 (24.3 - 28.7)."""

import math
import re
from collections.abc import Callable, Container, Iterable, Mapping
from decimal import Decimal
from functools import lru_cache

from calib.errors import InputError
from calib.inputs.tables.cells import UNCALCULATED, Cell, Number, folded, is_missing, quoted
from calib.inputs.tables.files import Line
from calib.inputs.tables.table import RECALCULATE, Table

_PERCENT_UNITS = ("%", "percent", "per cent", "percentage", "pct")


def _notation(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+|\d+"
    digits = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"([-+]?(?:{digits})(?:e[-+]?\d{{1,3}})?) ?(%?)", re.ASCII)


_NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}
_PART = r"((?:[<>] ?)?[-+]?[\d.,](?:[\d.,' ]*?\d)?(?:e[-+]?\d+)? ?%?)"
_RANGE = rf"(?:95 ?% ?(?:ci|ui|cri)[:,]? ?)?{_PART}(?: ?- ?| to | ?; ?|, ){_PART}"
_TIGHT_RANGE = r"([-+]?\d*\.\d+%?|0),([-+]?\d*\.\d+%?)"  # (0.1,0.3) cannot be one number
_LONGEST = 100  # characters; longer cells are not numbers, and would only slow the patterns


def split_interval(cell: Cell) -> dict[str, Cell]:
    """The `value`, `low` and `high` in a cell: all three, the two ends, or just the value."""
    text = folded(cell)
    if isinstance(cell, Number) or len(text) > _LONGEST:
        return {"value": cell}
    for ends in (_RANGE, _TIGHT_RANGE):
        if found := re.fullmatch(rf"{_PART} ?[(\[] ?{ends} ?[)\]]|[(\[]? ?{ends} ?[)\]]?", text):
            parts = [part.strip() for part in found.groups() if part]
            if "%" in "".join(parts):
                parts = [part.rstrip("%") + "%" for part in parts]
            return dict(zip(("value", "low", "high")[-len(parts) :], parts, strict=True))
    return {"value": cell}


def is_numeric(cell: Cell) -> bool:
    """Whether a cell holds a number or an interval, in any notation."""
    parts = split_interval(cell).values()
    return all(isinstance(part, Number) or _readings(part) for part in parts)


@lru_cache(maxsize=2**16)
def _readings(text: str) -> dict[str, Number]:
    """What the text means under each decimal mark that could have written it."""
    readings = {}
    for decimal, notation in _NOTATIONS.items():
        if len(text) <= _LONGEST and (found := notation.fullmatch(folded(text))):
            digits = re.sub(rf"[^-+\de{decimal}]", "", found[1]).replace(",", ".")
            number = Number(float(digits), step=_last_digit(digits))
            readings[decimal] = number.as_percent() if found[2] else number
    return readings


def _last_digit(digits: str) -> float:
    """0.01 for 3.20, and 1 for 3200."""
    return float(f"1e{Decimal(digits).as_tuple().exponent}")


def rounding(number: Number, alike: Iterable[Number]) -> float:
    """The unit to which a number was rounded: 0.1 for 0.6, and 1,000 for 41,000."""
    step = min(other.step or _last_digit(str(other)) for other in alike)
    if step < 1 or number.value < 100:
        return step
    digits = str(int(number.value))
    return 10.0 ** min(len(digits) - len(digits.rstrip("0")), len(digits) - 2)


def magnitude(cell: Cell, decimal: str) -> float:
    """A cell's number as it is shown, or NaN: to compare columns whose notation is open."""
    readings = {decimal: cell} if isinstance(cell, Number) else _readings(cell)
    number = readings.get(decimal) or next(iter(readings.values()), Number(math.nan))
    return number.value * (100 if number.percent else 1)


class NumberReader:
    """Reads a table's numbers under one decimal mark, which the numbers themselves settle."""

    def __init__(
        self,
        table: Table,
        positions: Iterable[int],
        split: Callable[[Cell], Mapping[str, Cell]] = split_interval,
    ) -> None:
        self._table, self._split = table, split
        self._decimal = table.hints.decimal or self._decimal_in_use(list(positions))

    def _decimal_in_use(self, positions: list[int]) -> str | None:
        proofs: dict[str, str] = {}
        for row in self._table.rows:
            for position in positions:
                for part in self._split(row.cells[position]).values():
                    if isinstance(part, str) and len(readings := _readings(part)) == 1:
                        (decimal,) = readings
                        proofs.setdefault(decimal, f"{quoted(part)} in row {row.number}")
        if len(proofs) > 1:
            raise InputError(
                f"{self._table.where}: {proofs['.']} has a decimal point, but {proofs[',']} "
                "has a decimal comma. Use one or the other."
            )
        return next(iter(proofs), None)

    def number(self, cell: Cell, field: str) -> Number | None:
        """A cell's number, None if it is missing, or else a ValueError."""
        if is_missing(cell):
            return None
        number = cell if isinstance(cell, Number) else self._parse(cell, field)
        if not math.isfinite(number.value):
            raise ValueError(f"{field} is {quoted(cell)}, but must be a finite number")
        return number

    def _parse(self, text: str, field: str) -> Number:
        readings, separator = _readings(text), self._table.separator
        if not readings or (self._decimal and self._decimal not in readings):
            cause = "which is not a number"
            if readings:
                cause += f' with the decimal mark "{self._decimal}"'
            elif text == UNCALCULATED:
                cause += RECALCULATE
            elif text[0] in "<>≤≥":
                cause += ". For a range, give low and high"
            raise ValueError(f"{field} is {quoted(text)}, {cause}")
        if self._decimal:
            return readings[self._decimal]
        # Where commas are decimal marks, spreadsheets separate cells with semicolons.
        point_is_usual = separator == "," or (separator != ";" and "," not in text)
        if point_is_usual or len(set(readings.values())) == 1:
            return readings.get(".") or readings[","]
        raise ValueError(
            f"{field} is {quoted(text)}, which could be {readings['.']} or {readings[',']}. "
            'Set decimal = "." or decimal = "," in the campaign file'
        )

    def in_one_unit(
        self, row: Line, cells: Mapping[str, Cell], per_cent: Container[str]
    ) -> dict[str, float]:
        return {f: number.value for f, number in self.as_written(row, cells, per_cent).items()}

    def as_written(
        self, row: Line, cells: Mapping[str, Cell], per_cent: Container[str]
    ) -> dict[str, Number]:
        """The numbers of a row that share a unit. Those in `per_cent` need no % sign."""
        read = {field: self.number(cell, field) for field, cell in cells.items()}
        numbers = {field: number for field, number in read.items() if number is not None}
        numbers |= {
            f: n.as_percent() for f, n in numbers.items() if f in per_cent and not n.percent
        }
        marked = [field for field, number in numbers.items() if number.percent]
        bare = {f: n.value for f, n in numbers.items() if n.value and not n.percent}
        if marked and bare:
            field = max(bare, key=lambda field: abs(bare[field]))
            mixed = f"{marked[0]} is a percentage, but {field} is a bare {bare[field]:g}"
            largest_marked = max(abs(numbers[field].value) for field in marked)
            if abs(bare[field]) > 1 or bare.get("sd", 0) > largest_marked:
                raise ValueError(f"{mixed}. Write all of a row's numbers in the same way")
            self._table.notice(row, f"{mixed}, which was read as it stands.", "bare")
        return numbers


def is_percent(unit: str) -> bool:
    return folded(unit) in _PERCENT_UNITS
