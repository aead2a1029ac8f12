"""What a column holds, and how it lies beside another, before its meaning is settled."""

import math
import re
from collections.abc import Sequence

from calib.inputs.observations.notation import numbers_in, taken_apart, uncensored
from calib.inputs.tables import headings
from calib.inputs.tables.cells import is_broken, is_missing, keyword
from calib.inputs.tables.files import Line
from calib.inputs.tables.numbers import is_numeric, magnitude, split_interval
from calib.inputs.tables.table import Table

_LABEL = re.compile(
    r"(.* )?(fips|id|code|index|row|no|m49|(note|remark|comment)s?)|.*footnote.*|unnamed 0"
    r"|iso numeric"
)
_TIMES_OR_OUTPUTS = ("period", "time", "survey")
_NEAR = (1 / 50, 20)  # a bound over its value; a population is no bound of its cases


def numeric_columns(table: Table) -> list[int]:
    """The columns of numbers that are neither ours, nor strata, nor identifiers."""
    return [p for p in table.free_columns if not is_label(table, p) and _holds_numbers(table, p)]


def is_label(table: Table, position: int) -> bool:
    """As a code or a note is, or a year once a date is the time. A period may be an output."""
    heading = table.headings[position]
    is_time = headings.is_like_time(heading) and keyword(heading) not in _TIMES_OR_OUTPUTS
    is_code = _LABEL.fullmatch(re.sub(r"[\W_]+", " ", heading.lower()))
    return is_time or bool(is_code) or heading in table.hints.where


def _holds_numbers(table: Table, position: int) -> bool:
    """Groups such as 15-19 are labels, and so is <15 among them."""
    signs = set()
    for cell in dict.fromkeys(table.cells([position])):
        if not is_missing(cell):
            parts = split_interval(cell) if is_age(table, position) else taken_apart(cell)
            value = parts.get("value", "")
            if is_numeric(value) or is_broken(cell):
                return True
            signs.add(str(cell)[0] if is_numeric(uncensored(value)) else "")
    return not signs or (signs in ({"<"}, {">"}) and not is_age(table, position))


def is_age(table: Table, position: int) -> bool:
    words = " ".join(headings.words(table.headings[position]))
    return bool(re.search(r"\bage\b(?! (adj|standard|specific))", words))


def shown(table: Table, rows: Sequence[Line], position: int, part: str = "value") -> list[float]:
    """A column's numbers as they are shown, with NaN for anything else."""
    decimal = table.hints.decimal or ("," if table.separator == ";" else ".")
    return [magnitude(numbers_in(row.cells[position]).get(part, ""), decimal) for row in rows]


def are_twins(table: Table, first: int, second: int) -> bool:
    """Whether two columns hold the same numbers, but for rounding."""
    pairs = zip(shown(table, table.rows, first), shown(table, table.rows, second), strict=True)
    return all(math.isclose(*pair, rel_tol=0.05) or math.isnan(sum(pair)) for pair in pairs)


def lies_beside(bounds: Sequence[float], values: Sequence[float], end: str) -> bool:
    """Whether these could be that end of the values' intervals, but for an odd row."""
    pairs = [pair for pair in zip(bounds, values, strict=True) if not math.isnan(sum(pair))]
    beyond = [(b, v) for b, v in pairs if (b <= v if end == "low" else b >= v)]
    near = [b for b, v in beyond if b * v <= 0 or _NEAR[0] < b / v < _NEAR[1]]
    is_copy = all(b == v for b, v in pairs) and (end == "high" or any(v for _, v in pairs))
    return not is_copy and len(beyond) >= 0.8 * len(pairs) and len(near) >= 0.5 * len(pairs) > 0
