"""Where a table begins and ends: its header among titles, and its rows above the footnotes."""

import re
from collections import Counter
from collections.abc import Sequence

from calib.inputs.tables import columns, limits
from calib.inputs.tables.cells import Cell, folded, keyword
from calib.inputs.tables.columns import Layout
from calib.inputs.tables.files import Line
from calib.inputs.tables.headings import VALUE, is_like_time, part_named, words
from calib.inputs.tables.hints import Hints

_YEAR = re.compile(r"(19|20)\d\d(?![\d.,]|-\d\d-)")
_NUMBER = re.compile(r"(?!(19|20)\d\d$)[-<]?[\d., ]*\d")
_FIGURE = re.compile(r"(?!(19|20)\d\d\b)-?[\d.,]*\d")  # but not the year of a citation
_FOOTNOTE = re.compile(r"[*^†‡§]|(foot)?notes?\s*:|(data )?sources?\s*:")
_HINT = 0.5  # of a known heading
_LABELS = ("name", "time")


def find_header(
    lines: Sequence[Line], layout: Layout, hints: Hints
) -> tuple[tuple[float, int], int]:
    """How many known and filled cells the likeliest header has, and its place among the lines."""
    best, place, widest = (0.0, 0), 0, 0
    for index, line in enumerate(lines[: limits.ROWS_ABOVE_HEADER]):
        filled = [str(cell) for cell in line.cells if cell]
        has_figures = any(map(_NUMBER.fullmatch, filled))
        if (has_figures or any(map(_YEAR.fullmatch, filled))) and len(filled) <= widest:
            continue  # it is data, even if it holds HI and N
        if (fit := (_known_headings(filled, layout, hints), len(filled))) > best:
            best, place = fit, index
            widest = len(filled) if fit[0] > _HINT and not has_figures else 0
    return best, place


def _known_headings(cells: list[str], layout: Layout, hints: Hints) -> float:
    if not layout.fields:
        return sum(cell[0].isalpha() for cell in cells)
    texts = [cell for cell in cells if cell.strip("-.,0123456789")]
    named = columns.meant([*hints.columns.values(), *hints.strata, *hints.where], texts)
    known = len(
        {*named, *(columns.field_of(w, layout) for w in texts if w not in named)} - {None, "source"}
    )
    if len(cells) < 2 or "time" not in layout.fields or any(map(_NUMBER.fullmatch, cells)):
        return known if len(cells) > 1 else 0
    # A table of targets may have none of our headings, but years, a period, or a name set for it.
    years = sum(bool(_YEAR.match(cell)) for cell in cells)
    if years > 1 and not _YEAR.fullmatch(cells[0]):
        return known + 1
    hinted = 1.5 if any(map(is_like_time, texts)) else bool(texts and (years or hints.name))
    return known or _HINT * hinted


def headings_at(lines: Sequence[Line], start: int, layout: Layout) -> tuple[list[str], int, int]:
    """The headings, and the lines that they span: two where groups stand over `Low` and `High`."""
    if start and (joined := _joined(lines[start - 1], lines[start], layout)):
        return joined, start - 1, start + 1
    if lines[start + 1 :] and (joined := _joined(lines[start], lines[start + 1], layout)):
        return joined, start, start + 2
    names = [_tidy(cell) for cell in lines[start].cells]
    if "interval" in layout.fields:
        names = _with_errors_named(names, lines[start + 1].cells if lines[start + 1 :] else [])
    return names, start, start + 1


def _with_errors_named(names: list[str], below: list[Cell]) -> list[str]:
    """In print, `95% CI` may span two columns, and may follow each of several values."""
    names = list(names)
    for position, name in enumerate(names[:-1]):
        if not names[position + 1] and _spans_two(name, below[position : position + 2]):
            names[position : position + 2] = f"{name} low", f"{name} high"
    repeated, value = {name for name, count in Counter(names).items() if count > 1}, ""
    owned = list(names)
    for position, name in enumerate(names):
        if name and not part_named("".join(words(name))):
            value = name
        elif name and value and name in repeated:
            owned[position] = f"{value} {name}"
    return owned if len(set(owned) - {""}) == sum(map(bool, owned)) else names


def _spans_two(heading: str, below: list[Cell]) -> bool:
    """Whether it is one like `95% CI`, centred over the two ends."""
    are_numbers = [bool(_FIGURE.fullmatch(str(cell).rstrip("%"))) for cell in below] == [True, True]
    return are_numbers and part_named("".join(words(heading))) == "interval"


def _joined(above: Line, below: Line, layout: Layout) -> list[str] | None:
    width = max(len(above.cells), len(below.cells))
    upper, lower = ([*map(_tidy, line.cells), *[""] * width][:width] for line in (above, below))
    parts = [columns.field_of(heading, layout) for heading in lower]
    first = next((p for p, part in enumerate(parts) if part in ("value", "low")), 0)
    if below.number > above.number + 1 or any(map(_NUMBER.fullmatch, lower)):
        return None
    named = list(filter(None, lower))
    goes_down = upper[0] and lower[0] in ("", upper[0])
    if not (first and upper[first] and (goes_down or len(set(named)) < len(named))):
        return None
    joined, group = [], ""
    for top, bottom, part in zip(upper, lower, parts, strict=True):
        group = top or group
        if top and bottom in ("", top):
            joined.append(top)
            group = ""
        elif not (bottom and group) or part in _LABELS or len(joined) < first:
            joined.append(bottom)
        else:
            joined.append(group if re.fullmatch(VALUE, keyword(bottom)) else f"{group} {bottom}")
    return joined


def _tidy(cell: Cell) -> str:
    return " ".join(str(cell).split())


def end_of_rows(header: Line, body: Sequence[Line]) -> int:
    """How many lines come before the footnotes."""
    end = len(body)
    for index in reversed(range(len(body))):
        line, previous = body[index], body[index - 1] if index else header
        first, *rest = (folded(cell) for cell in line.cells if cell)
        set_apart = line.number > previous.number + 1
        # A sentence is cut into cells at its commas, but is unlikely to have just enough of them.
        ragged = len(line.cells) != len(header.cells)
        sentence = ragged and first.count(" ") >= 2 and not any(map(_FIGURE.match, rest))
        lone = not rest and (set_apart or not re.fullmatch(r"[\w.+-]+", first))
        marked = _FOOTNOTE.match(first) and (ragged or set_apart)
        if lone or marked or (sentence and set_apart):
            end = index
        elif rest and not sentence:
            break
    return end
