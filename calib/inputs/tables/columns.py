"""Which of a file's columns is which of ours."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from calib.errors import InputError, suggestion
from calib.inputs.tables.cells import folded, keyword, quoted
from calib.inputs.tables.headings import without_remark
from calib.inputs.tables.hints import Hints
from calib.wording import listing

_ONLY_DESCRIBE = ("unit", "source")
_OFTEN_TYPED = ("year", "lower", "upper", "stdev")
_LOOKALIKES = ("item", "tier", "men", "course", "kids", "internal")


@dataclass(frozen=True)
class Layout:
    """One sort of table."""

    subject: str  # "priors"
    # Our column -> a pattern for its headings, or "" if only a setting names it.
    # With no fields, any heading will do.
    fields: Mapping[str, str]
    example: str  # a header to show when none is found
    contested: tuple[str, ...] = ()  # where headings compete for these, the cells will decide


def field_of(heading: str, layout: Layout) -> str | None:
    """Our name for a heading, if it has one without any setting."""
    for word in filter(None, (keyword(heading), keyword(without_remark(heading)))):
        for ours, pattern in layout.fields.items():
            if re.fullmatch(pattern, word):
                return ours
    return None


def meant(names: Iterable[str], headings: Sequence[str]) -> tuple[str, ...]:
    """The headings that a setting means. The closest spelling wins, so `n` is not also `N`."""
    found: list[str] = []
    for name in names:
        alike = (
            [h for h in headings if h and s(h) == s(name) != ""] for s in (str, folded, keyword)
        )
        found += next(filter(None, alike), [])
    return tuple(found)


def refuse_absent(names: Iterable[str], headings: Sequence[str], setting: str, where: str) -> None:
    for name in names:
        if not meant([name], headings):
            raise InputError(
                f"{where}: {setting} names the column {quoted(name)}, but there is none."
                f"{suggestion(name, headings)} "
                f"The columns are {listing(map(quoted, headings), 40)}."
            )


def applied(hints: Hints, headings: Sequence[str], layout: Layout) -> Hints:
    """The hints that bear on a table, with its own spelling of each heading."""
    usual = {heading: field_of(heading, layout) for heading in headings}
    picked = {}
    for ours, name in hints.columns.items():
        for heading in meant([name], headings)[:1] if ours in layout.fields else ():
            # A setting that suits the targets is theirs, and never overrules this table's headings.
            is_settled = usual[heading] not in (None, ours) or [*usual.values()].count(ours) == 1
            if not (is_settled and meant([name], hints.taken)):
                picked[ours] = heading
    ignored = meant(hints.ignore_columns, headings)
    return replace(
        hints,
        columns=picked,
        where={h: labels for n, labels in hints.where.items() for h in meant([n], headings)[:1]},
        strata=meant(hints.strata, headings),
        ignore_columns=tuple(h for h in ignored if not (usual[h] and meant([h], hints.taken))),
    )


def assign(headings: Sequence[str], layout: Layout, hints: Hints, where: str) -> dict[str, int]:
    """The position of each of our columns that the file has."""
    positions = {ours: headings.index(theirs) for ours, theirs in hints.columns.items()}
    spoken_for = {"", *hints.columns.values(), *hints.strata, *hints.ignore_columns}
    claims: dict[str, list[str]] = {}
    for heading in (heading for heading in headings if heading not in spoken_for):
        if ours := field_of(heading, layout):
            claims.setdefault(ours, []).append(heading)
        elif heading not in hints.where:
            _refuse_misspelling(heading, layout, hints, where, headings)
    for ours, rivals in claims.items():
        if len(rivals) == 1 or ours in _ONLY_DESCRIBE:
            positions.setdefault(ours, headings.index(rivals[0]))
        elif ours not in (*positions, *layout.contested):
            raise InputError(f"{where}: {pick_one(ours, rivals, rivals[0], hints)}")
    return positions


def the_columns(headings: Sequence[str]) -> str:
    """The start of a sentence about them."""
    listed = listing(map(quoted, headings), 12)
    return f"the columns {listed} are" if len(headings) > 1 else f"the column {listed} is"


def pick_one(ours: str, headings: Sequence[str], likeliest: str, hints: Hints) -> str:
    advice = hints.advice("To pick one", columns={ours: likeliest}) or " Keep one."
    listed = listing(map(quoted, headings), 20)
    return f"{len(headings)} columns could be the {ours}: {listed}.{advice}"


def _refuse_misspelling(
    heading: str, layout: Layout, hints: Hints, where: str, headings: Sequence[str]
) -> None:
    word = keyword(heading)
    for ours, pattern in layout.fields.items():
        for known in filter(None, (pattern and ours, *set(pattern.split("|")) & {*_OFTEN_TYPED})):
            shuffled = sorted(word) == sorted(known)
            doubled = re.sub(r"(.)\1", r"\1", word) == known
            # The first letter is seldom the slip: "flow" is not "low".
            comparable = word[:1] == known[0] and abs(len(word) - len(known)) <= 1
            close = comparable and difflib.SequenceMatcher(a=word, b=known).ratio() >= 0.75
            if (shuffled or doubled or close) and word not in _LOOKALIKES:
                advice = hints.advice("If it is one", columns={ours: heading})
                if any(field_of(other, layout) == ours for other in headings):
                    advice = ""
                advice += hints.advice("If it is not needed", ignore_columns=[heading])
                raise InputError(
                    f"{where}: the column {quoted(heading)} looks like a misspelling of "
                    f'"{known}".{advice or " Correct it."}'
                )
