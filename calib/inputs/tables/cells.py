"""What a table's cells hold, and how their text is tidied."""

import math
import numbers
import re
import unicodedata
from datetime import date, datetime, time
from typing import NamedTuple


class Number(NamedTuple):
    value: float
    percent: bool = False  # it was written as a percentage; `value` is already the fraction

    def __str__(self) -> str:
        return repr(self.value).removesuffix(".0")


Cell = str | Number  # workbooks and data frames hold true numbers; an empty cell is ""

_INVISIBLE = dict.fromkeys([0x00, 0x1A, 0xAD, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF])
# Not NFKC, which would turn a footnote mark into a digit of the number before it.
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_TO_ASCII |= dict.fromkeys([*range(0x2010, 0x2016), 0x2212], ord("-")) | {0x2019: ord("'")}

_BLANK = re.compile(r"|n/?a|nan|null|none|<na>|[-.\u2026]{1,3}")
_WITHHELD = re.compile(
    r"(data )?(suppressed|withheld|missing|unavailable|not (available|applicable|reported))"
    r"|no data|\*+"
)


def to_cell(content: object) -> Cell:
    """A value from a file, a workbook or a data frame as a cell."""
    if isinstance(content, str):
        return unicodedata.normalize("NFC", content.translate(_INVISIBLE)).strip()
    if content is None:
        return ""
    if isinstance(content, numbers.Real) and not isinstance(content, bool):
        return "" if math.isnan(content) else Number(float(content))
    if isinstance(content, datetime) and content.time() == time.min:
        return content.date().isoformat()
    return content.isoformat() if isinstance(content, date) else str(content)


def folded(cell: Cell) -> str:
    """Lower case, with single spaces and the ASCII forms of digits, letters and dashes."""
    return " ".join(str(cell).translate(_TO_ASCII).casefold().split())


def keyword(cell: Cell) -> str:
    """Only the letters and digits, so that `Age Bin`, `age_bin` and `AgeBin` are one word."""
    return re.sub(r"[\W_]+", "", folded(cell))


def is_blank(cell: Cell) -> bool:
    return bool(_BLANK.fullmatch(folded(cell)))


def is_missing(cell: Cell) -> bool:
    """Blank, or a word that stands where a number was withheld."""
    return is_blank(cell) or bool(_WITHHELD.fullmatch(folded(cell)))


def quoted(cell: Cell) -> str:
    """A cell as a message shows it: short, and with nothing that a terminal would act on."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(cell)[:81])
    return f'"{text}"' if len(text) <= 80 else f'"{text[:77]}..."'
