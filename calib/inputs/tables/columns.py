"""Which of a file's columns is which of ours."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from calib.errors import InputError, suggestion
from calib.inputs.tables.cells import folded, keyword, quoted

SD = r"sd|se|std|stdev|sigma|(std|standard)(dev|deviation|err|error)"
LOW = r"low|lower|lb|lo"
HIGH = r"high|upper|ub|hi"
UNIT = r"units?"
SOURCE = r"sources?|references?|citation"

_ONLY_DESCRIBE = ("unit", "source")
_OFTEN_TYPED = ("year", "lower", "upper", "stdev")
_LOOKALIKES = ("item", "tier", "men", "course", "kids", "internal")


@dataclass(frozen=True)
class Layout:
    """One sort of table."""

    subject: str  # "priors"
    fields: Mapping[str, str]  # our column -> a pattern for its headings; empty if any name will do
    example: str  # a header to show when none is found


@dataclass(frozen=True)
class Hints:
    """What a campaign says about its files."""

    columns: Mapping[str, str] = field(default_factory=dict)  # our column -> the file's heading
    strata: tuple[str, ...] = ()
    ignore_columns: tuple[str, ...] = ()
    decimal: str | None = None


def field_of(heading: str, layout: Layout, hints: Hints) -> str | None:
    """Our name for a heading, if it has one."""
    for ours, theirs in hints.columns.items():
        if ours in layout.fields and folded(theirs) == folded(heading):
            return ours
    if is_listed(heading, hints.strata + hints.ignore_columns):
        return None
    for word in (keyword(heading), keyword(without_remark(heading))):
        for ours, pattern in layout.fields.items():
            if re.fullmatch(pattern, word):
                return ours
    return None


def without_remark(heading: str) -> str:
    """`Value (per 100)` is `Value`."""
    return re.sub(r"\([^()]*\)$|\[[^][]*\]$|%$", "", heading).strip()


def without_unit(heading: str) -> str:
    """`Deaths (per 1000)` is `Deaths`, but `Deaths (women)` is something else."""
    bare = without_remark(heading)
    return bare if re.search(r"%|\bper ?(cent|\d)", folded(heading[len(bare) :])) else heading


def says_percent(heading: str) -> bool:
    return bool(re.search(r"[(\[](in )?(%|per ?cent)[)\]]|(?<![\d ]) ?%$", folded(heading)))


def is_listed(heading: str, names: Sequence[str]) -> bool:
    return any((keyword(heading) or heading) == (keyword(name) or name) for name in names)


def assign(headings: Sequence[str], layout: Layout, hints: Hints, where: str) -> dict[str, int]:
    """The position of each of our columns that the file has."""
    claims: dict[str, list[int]] = {}
    for position, heading in enumerate(headings):
        if ours := field_of(heading, layout, hints):
            claims.setdefault(ours, []).append(position)
        elif heading and not is_listed(heading, hints.strata + hints.ignore_columns):
            _refuse_misspelling(heading, layout, where)
    positions = {}
    for ours, rivals in claims.items():
        picked = [p for p in rivals if folded(headings[p]) == folded(hints.columns.get(ours, ""))]
        if len(picked or rivals) > 1 and ours not in _ONLY_DESCRIBE:
            raise InputError(f"{where}: {pick_one(ours, [headings[p] for p in rivals])}")
        positions[ours] = (picked or rivals)[0]
    return positions


def pick_one(ours: str, headings: Sequence[str]) -> str:
    return (
        f"{len(headings)} columns could be the {ours}: {' and '.join(map(quoted, headings))}. "
        f"Pick one at the end of the campaign file, for example:\n\n"
        f"[columns]\n{ours} = {quoted(headings[-1])}"
    )


def refuse_absent(names: Sequence[str], headings: Sequence[str], setting: str, where: str) -> None:
    for name in names:
        if not is_listed(name, headings):
            raise InputError(
                f"{where}: {setting} names the column {quoted(name)}, but there is none."
                f"{suggestion(name, headings)} The columns are {', '.join(map(quoted, headings))}."
            )


def _refuse_misspelling(heading: str, layout: Layout, where: str) -> None:
    word = keyword(heading)
    synonyms = [s for p in layout.fields.values() for s in p.split("|") if s in _OFTEN_TYPED]
    for known in (*layout.fields, *synonyms):
        shuffled = sorted(word) == sorted(known)
        doubled = re.sub(r"(.)\1", r"\1", word) == known
        # The first letter is seldom the slip: "flow" is not "low".
        comparable = word[:1] == known[0] and abs(len(word) - len(known)) <= 1
        close = comparable and difflib.SequenceMatcher(a=word, b=known).ratio() >= 0.75
        if (shuffled or doubled or close) and word not in _LOOKALIKES:
            raise InputError(
                f'{where}: the column {quoted(heading)} looks like a misspelling of "{known}". '
                "Correct it; or, if it is right, list it under `strata` or `ignore_columns` "
                "in the campaign file."
            )
