"""What the reader must know of a kind of target. It follows from the columns that the kind needs.

The kind is "" where a row states none.
"""

from collections.abc import Iterable

from calib.errors import suggestion
from calib.inputs.tables.cells import Cell, folded, keyword, quoted
from targets import KINDS, ROLES

_OTHER_WORDS = {
    "gaussian": "normal",
    "negbin": "negative_binomial",
    "t": "student_t",
    "calibrate": "fit",
    "calibration": "fit",
    "validation": "validate",
    "heldout": "validate",
    "holdout": "validate",
}


def kind_named(text: str) -> str:
    return _word(text, "kind", tuple(KINDS))


def role_named(text: str) -> str:
    return _word(text, "role", ROLES) or "fit"


def kind_with(columns: Iterable[str]) -> str:
    """The first that needs just these, if any does."""
    wanted = set(columns)
    return next((name for name in KINDS if needs(name) == wanted), "")


def needs(kind: str) -> set[str]:
    return set(KINDS[kind].columns()) if kind in KINDS else set()


def has_log_sd(kind: str | None) -> bool:
    return kind in KINDS and KINDS[kind].has_log_sd


def kind_with_log_sd() -> str:
    return next(filter(has_log_sd, KINDS))


def is_limits(kind: Cell) -> bool:
    """In any spelling."""
    return any(keyword(kind) == keyword(name) and each.has_limits for name, each in KINDS.items())


def is_count(kind: str) -> bool:
    """Whether its error follows from the value, which then cannot be negative."""
    return kind in KINDS and KINDS[kind].residual_sd > 0 and not needs(kind) & {"sd", "low", "high"}


def _word(text: str, field: str, known: tuple[str, ...]) -> str:
    word = (_OTHER_WORDS | {keyword(each): each for each in known}).get(keyword(text), "")
    if text and word not in known:
        raise ValueError(
            f"the {field} {quoted(text)} is not known.{suggestion(folded(text), known)} "
            f"Use one of {', '.join(known)}"
        )
    return word
