"""One observation as agencies write it in a cell: `<500`, `12.1*` or `76.8 (73.1 - 81.0, 2.6)`."""

import re
from decimal import Decimal
from functools import lru_cache

from calib.inputs.tables.cells import Cell, Number, folded, is_broken
from calib.inputs.tables.numbers import is_numeric, split_interval

_NUMBER = r"\d(?:[\d.,' ]*\d)? ?%?"
_LONGEST = 200  # characters
_POWERS = {"thousand": 3, "million": 6, "m": 6, "billion": 9}
# A raised digit after 10 may be a power, and a letter such as k a multiplier.
_MARK = re.compile(
    r"(?:[*^†‡§¶]|(?<!\b10)(?<![⁻⁰¹²³⁴-⁹])[⁰¹²³⁴-⁹]+|[\u02b0-\u02b8\u1d43-\u1d5b\u1d9c\u1da0ª]"
    r"|(?<=[\d%)\]]) ?(?:\([a-z]\)|\[[a-z]\]| [ac-fp-z]$))+(?! ?\d)|^[*†‡]+"
)
_TIDIED = (
    (r"≤|&lt;|^(?:n ?)?<=?|<=|(?:less|fewer) than |under |below |at most ", "<"),
    (r"≥|&gt;|>=|(?:more|greater) than |over |above |at least ", ">"),
    (rf"^({_NUMBER}) or (?:less|fewer)$", r"<\1"),
    (rf"^({_NUMBER})(?:\+| or more)$", r">\1"),
    (r"(?<=[(\[ ])(?:\d\d(?:\.\d)? ?% ?)?(?:ci|ui|cri|pi|hdi)\b[:,=]? ?(?=[-<>\d.])", ""),
    # An RSE only repeats the interval.
    (rf"[,;]? ?[(\[]rse[:= ]*{_NUMBER}[)\]]$|[,;]? ?rse[:= ]*{_NUMBER}(?=[)\]]?$)", ""),
    (r"(\d%? ?(?:-|to|, ) ?\d[\d.,' ]*?%?)(?:, |; ?)\d+(?:[.,]\d+)?%?(?=[)\]]$)", r"\1"),
    (r"\+/?-", "±"),
)
_SPREADS = {
    "sd": rf"\(s[de][:= ]*({_NUMBER})\)",
    "±": rf"\(?± ?({_NUMBER})\)?",
    "brackets": rf"\(({_NUMBER})\)",
}
_QUALIFIED = re.compile(
    rf"(?:[~≈]|c\.|[a-z]{{2}}[a-z. ]*) ?{_NUMBER}|[(\[]{_NUMBER}[)\]]"
    rf"|-?{_NUMBER} ?[(\[].*(?:[a-z]{{2}}|n ?=|\.\.|∞).*[)\]]"
)


@lru_cache(maxsize=2**16)
def taken_apart(cell: Cell) -> dict[str, Cell]:
    """Its `value`, `low` and `high`; or a value with one of `_SPREADS`."""
    if isinstance(cell, Number) or len(cell) > _LONGEST or is_in_words(cell) or is_broken(cell):
        return {"value": cell}
    text = folded(_MARK.sub("", folded(cell)))
    for pattern, tidy in _TIDIED:
        text = re.sub(pattern, tidy, text)
    text = re.sub(r"(?<![\d.,])(\d+(?:[.,]\d\d?)?) ?([a-z]+)\b", _multiplied, text)
    for part, spread in _SPREADS.items():
        found = re.fullmatch(rf"(-?{_NUMBER}) ?{spread}", text)
        if found and "low" not in split_interval(found[2]):
            sign = "%" * ("%" in found[1] and "%" not in found[2])
            return {"value": found[1].strip(), part: found[2].strip() + sign}
    parts = split_interval(text)
    return parts if "low" in parts or is_numeric(uncensored(text)) else {"value": cell}


def numbers_in(cell: Cell) -> dict[str, Cell]:
    return {part: uncensored(piece) for part, piece in taken_apart(cell).items()}


def _multiplied(found: re.Match[str]) -> str:
    if found[2] not in _POWERS:
        return found[0]
    return f"{Decimal(found[1].replace(',', '.')).scaleb(_POWERS[found[2]]):f}"


def is_abbreviated(cell: Cell) -> bool:
    return bool(re.search(r"\d ?m\b", folded(cell)))


def is_marked(cell: Cell) -> bool:
    """Whether a number bears a footnote mark."""
    return bool(_MARK.search(folded(cell))) and not is_in_words(cell)


def is_in_words(cell: Cell) -> bool:
    """Whether it says why there is no number, as `Unreliable` or `Suppressed (n < 30)` does."""
    said = re.sub(r"(?<=[a-z]) ?[(\[].*", "", folded(cell))
    return bool(said) and not re.search(r"\d|^[-+]?inf(inity)?$", said) and not is_broken(cell)


def is_qualified(cell: Cell) -> bool:
    """Whether words that we do not know may change a number: `about 5`, or `5 (under review)`.

    `(12.3)` may rest on few cases, or be an account's -12.3.
    """
    is_unknown = len(str(cell)) <= _LONGEST and taken_apart(cell) == {"value": cell}
    return is_unknown and bool(_QUALIFIED.fullmatch(folded(cell)))


def uncensored(cell: Cell) -> Cell:
    """`<500` as 500."""
    return cell if isinstance(cell, Number) else cell.lstrip("<> ")
