"""What a table's cells hold, and how their text is tidied."""

import math
import numbers
import re
import unicodedata
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple


class Number(NamedTuple):
    value: float
    percent: bool = False  # it was written as a percentage; `value` is already the fraction
    step: float = 0.0  # one in its last digit, if it was read from text

    def __str__(self) -> str:
        return repr(self.value).removesuffix(".0")

    def as_percent(self) -> "Number":
        """By moving the point, so that 33.3% is exactly 0.333."""
        return Number(float(Decimal(repr(self.value)).scaleb(-2)), True, self.step / 100)


Cell = str | Number  # workbooks and data frames hold true numbers; an empty cell is ""

UNCALCULATED = "(a formula that was never calculated)"

_INVISIBLE = re.compile("[\x00\x1a\xad\u200b\u200e\u200f\u2060\ufeff]")
# Not NFKC, which would turn a footnote mark into a digit of the number before it.
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_TO_ASCII |= dict.fromkeys([*range(0x2010, 0x2016), 0x2212], ord("-")) | {0x2019: ord("'")}

_BLANK = re.compile(r"|n/?a|nan|null|none|<na>|[-.\u2026]{1,3}")
_WITHHELD = re.compile(
    r"(data )?(suppressed|withheld|missing|unavailable|not (available|applicable|reported))"
    r"|no data|\*+"
)


def visible(text: str) -> str:
    """Without the characters that do not show, and with each accent in one form."""
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def to_cell(content: object) -> Cell:
    """A value from a file, a workbook or a data frame as a cell."""
    if isinstance(content, str):
        return visible(content).strip()
    if content is None:
        return ""
    if isinstance(content, int) and abs(content) > 2**53:  # a seed, which a float would round
        return str(content)
    if isinstance(content, numbers.Real) and not isinstance(content, bool):
        return "" if math.isnan(content) else Number(float(content))
    if isinstance(content, datetime) and content.time() == time.min:
        return content.date().isoformat()
    return content.isoformat() if isinstance(content, date) else str(content)


@lru_cache(maxsize=2**16)
def folded(cell: Cell) -> str:
    """Lower case, with single spaces and the ASCII forms of digits, letters and dashes."""
    text = str(cell)
    return " ".join((text if text.isascii() else text.translate(_TO_ASCII)).casefold().split())


@lru_cache(maxsize=2**16)
def keyword(cell: Cell) -> str:
    """Only the letters and digits, so that `Age Bin`, `age_bin` and `AgeBin` are one word."""
    return re.sub(r"[\W_]+", "", folded(cell))


def is_blank(cell: Cell) -> bool:
    return bool(_BLANK.fullmatch(folded(cell)))


def is_missing(cell: Cell) -> bool:
    """Blank, or a word that stands where a number was withheld."""
    return is_blank(cell) or bool(_WITHHELD.fullmatch(folded(cell)))


def is_broken(cell: Cell) -> bool:
    """Whether a spreadsheet failed to work it out."""
    return cell == UNCALCULATED or bool(re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", str(cell)))


def unmarked(label: str) -> str:
    """Less the footnote mark at its end."""
    return label.rstrip("*^†‡§¶ ") or label


def quoted(cell: Cell) -> str:
    """A cell as a message shows it: short, and with nothing that a terminal would act on."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(cell)[:81])
    return f'"{text}"' if len(text) <= 80 else f'"{text[:77]}..."'
