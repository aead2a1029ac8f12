"""The one reader of tables: finds the header among titles, and the rows above the footnotes."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from calib.errors import InputError
from calib.inputs.tables import columns, files, limits
from calib.inputs.tables.cells import Cell, folded, is_blank, keyword, quoted, to_cell
from calib.inputs.tables.columns import Hints, Layout
from calib.inputs.tables.files import Line

if TYPE_CHECKING:
    import pandas as pd

TOTALS = ("total", "totals", "sum", "grandtotal")

_COMMENT = re.compile(r"#(?!\d|N/A|[A-Z/0]+[!?])")  # but not #1, nor a spreadsheet's #REF!
_FIGURE = re.compile(r"(?!(19|20)\d\d\b)-?[\d.,]*\d")  # but not the year of a citation
_FOOTNOTE = re.compile(r"[*^†‡§]|(foot)?notes?\s*:|(data )?sources?\s*:")


@dataclass
class Table:
    where: str  # the file, as messages name it
    headings: list[str]
    fields: dict[str, int]  # our column -> its position
    rows: list[Line]  # each as wide as the headings
    separator: str  # "" for a workbook or a data frame
    hints: Hints
    notices: list[str]

    @property
    def other_columns(self) -> list[int]:
        """The positions of the named columns that are not ours, and not to be ignored."""
        return [
            position
            for position, heading in enumerate(self.headings)
            if heading
            and position not in self.fields.values()
            and not columns.is_listed(heading, self.hints.ignore_columns)
        ]

    @property
    def places(self) -> tuple[str, ...]:
        return tuple(f"{self.where}, row {row.number}" for row in self.rows)

    def cells(self, positions: Iterable[int]) -> list[Cell]:
        return [row.cells[position] for position in positions for row in self.rows]

    def text(self, row: Line, field: str) -> str:
        cell = row.cells[self.fields[field]] if field in self.fields else ""
        return "" if is_blank(cell) else str(cell)

    def notice(self, row: Line, text: str) -> None:
        self.notices.append(f"{self.where}, row {row.number}: {text}")

    def notice_totals(self, field: str, read_as: str) -> None:
        if keyword(self.text(self.rows[-1], field)) in TOTALS:
            self.notice(self.rows[-1], f"read as {read_as}. If it is a row of totals, remove it.")

    def notice_unused_columns(self) -> None:
        for position in self.other_columns:
            heading = quoted(self.headings[position])
            self.notices.append(f"{self.where}: the column {heading} is not used.")

    @contextmanager
    def blaming(self, row: Line) -> Iterator[None]:
        """Give the file and row to a ValueError raised meanwhile."""
        try:
            yield
        except ValueError as error:
            stop = "" if str(error).endswith("?") else "."
            raise InputError(
                f"{self.where}, row {row.number}: {error}{stop}{self._likely_slip(row)}"
            ) from None

    def _likely_slip(self, row: Line) -> str:
        words = [keyword(cell) for cell in row.cells if cell]
        if words[0] in TOTALS:
            return " If this is a row of totals, remove it."
        if row is self.rows[0] and not self.text(row, "name") and not re.search(r"\d", str(words)):
            return " If this is a row of units, remove it: they go in a column called unit."
        return ""


def read_table(path: Path, layout: Layout, hints: Hints) -> Table:
    """Read CSV, TSV or xlsx. What it is follows from its content, not its extension."""
    data, where = files.read_bytes(path), str(path)
    notices: list[str] = []
    if files.is_workbook(data):
        separator, lines = (
            "",
            _choose_sheet(files.workbook_sheets(data, where), layout, hints, where),
        )
    else:
        text = files.decode(data, where, notices)
        separator = max(files.SEPARATORS, key=lambda s: _fit_of_separator(text, s, layout, hints))
        lines = files.within_row_limit(files.text_lines(text, separator, where), where)
    if not lines:
        raise InputError(f"{where}: the file is empty.")
    (recognised, _), start = _find_header(lines, layout, hints)
    if not recognised:
        raise InputError(
            f"{where}: no header was found. A table of {layout.subject} starts with a row such as "
            f"{layout.example}."
            + (" In the campaign file, [columns] can give other headings." if layout.fields else "")
        )
    return _table(where, lines[start], lines[start + 1 :], separator, layout, hints, notices)


def frame_table(frame: "pd.DataFrame", layout: Layout, hints: Hints) -> Table:
    """A data frame, read as its file would be. Rows count from 1."""
    where = f"the {layout.subject} data frame"
    if len(frame) > limits.ROWS:
        raise InputError(f"{where}: more than the limit of {limits.ROWS:,} rows.")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    contents = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    lines = [Line(number, list(map(to_cell, row))) for number, row in enumerate(contents, 1)]
    header = Line(0, list(map(to_cell, frame.columns)))
    return _table(where, header, [line for line in lines if any(line.cells)], "", layout, hints, [])


def python_table(source: object, layout: Layout, as_dict: str) -> Table:
    """From a data frame or a list of rows. `as_dict` shows the dict that the caller also takes."""
    import pandas as pd

    if isinstance(source, list | tuple) and source and all(isinstance(r, Mapping) for r in source):
        source = pd.DataFrame(list(source), dtype=object)
    if not isinstance(source, pd.DataFrame):
        raise InputError(
            f"{layout.subject} must be the path of a table, a data frame, a list of rows, or a "
            f"dict such as {as_dict}; not {repr(source)[:80]}."
        )
    return frame_table(source, layout, Hints())


def checked_name(name: str) -> str:
    if not name:
        raise ValueError("the name is empty")
    if re.search(r"[\x00-\x1f\x7f-\x9f]", " ".join(name.split())):
        raise ValueError(f"the name {quoted(name)} holds a control character")
    if len(name) > limits.NAME_CHARACTERS:
        raise ValueError(f"the name is over the limit of {limits.NAME_CHARACTERS} characters")
    return " ".join(name.split())


def _find_header(
    lines: Iterable[Line], layout: Layout, hints: Hints
) -> tuple[tuple[int, int], int]:
    """How many known and filled cells the likeliest header has, and its place among the lines."""
    best, place = (0, 0), 0
    for index, line in enumerate(itertools.islice(lines, limits.ROWS_ABOVE_HEADER)):
        filled = [str(cell) for cell in line.cells if cell]
        if (fit := (_known_headings(filled, layout, hints), len(filled))) > best:
            best, place = fit, index
    return best, place


def _known_headings(cells: list[str], layout: Layout, hints: Hints) -> int:
    if not layout.fields:
        return sum(cell[0].isalpha() for cell in cells)
    words = (cell for cell in cells if cell.strip("-.,0123456789"))
    known = {columns.field_of(word, layout, hints) for word in words} - {None, "source"}
    return len(known) if len(cells) > 1 else 0


def _fit_of_separator(text: str, separator: str, layout: Layout, hints: Hints) -> tuple[int, int]:
    lines: list[Line] = []
    with suppress(InputError):  # it is raised again if this separator is the one
        lines.extend(
            itertools.islice(files.text_lines(text, separator, ""), limits.ROWS_ABOVE_HEADER)
        )
    return _find_header(lines, layout, hints)[0]


def _choose_sheet(
    sheets: dict[str, list[Line]], layout: Layout, hints: Hints, where: str
) -> list[Line]:
    named = [title for title in sheets if keyword(title) == layout.subject]
    tables = [title for title in sheets if _find_header(sheets[title], layout, hints)[0][0]]
    if len(tables) > 1 and not named:
        raise InputError(
            f"{where}: the sheets {' and '.join(map(quoted, tables))} could each hold the "
            f'{layout.subject}. Name the right one "{layout.subject}".'
        )
    return next((sheets[title] for title in [*named, *tables, *sheets]), [])


def _table(
    where: str,
    header: Line,
    body: list[Line],
    separator: str,
    layout: Layout,
    hints: Hints,
    notices: list[str],
) -> Table:
    headings = [" ".join(str(cell).split()) for cell in header.cells]
    named = [heading for heading in headings if heading]
    if len(set(named)) < len(named):
        twice = next(heading for heading in named if named.count(heading) > 1)
        raise InputError(f"{where}: two columns are called {quoted(twice)}.")
    fields = columns.assign(headings, layout, hints, where)
    table = Table(where, headings, fields, [], separator, hints, notices)
    end = _end_of_rows(header, body)
    for index, line in enumerate(body):
        if index >= end or _COMMENT.match(str(line.cells[0])):
            table.notice(line, f"skipped as a note: {quoted(next(filter(None, line.cells)))}")
        else:
            table.rows.append(_fitted_to_header(line, table))
    if not table.rows:
        raise InputError(f"{where}: there are no rows below the header.")
    for position, heading in enumerate(headings):
        if not heading and any(table.cells([position])):
            notices.append(f"{where}: column {position + 1} has no heading, and is not used.")
    return table


def _fitted_to_header(line: Line, table: Table) -> Line:
    width = len(table.headings)
    last_named = max(position for position, heading in enumerate(table.headings) if heading)
    if len(line.cells) > width and any(line.cells[last_named + 1 :]):
        if table.separator:
            raise InputError(
                f"{table.where}, row {line.number}: there are more cells than headings. A cell "
                f"that holds {quoted(table.separator)} needs quotation marks around it."
            )
        table.notice(line, "the cells to the right of the table are not used.")
    return Line(line.number, [*line.cells, *[""] * width][:width])


def _end_of_rows(header: Line, body: Sequence[Line]) -> int:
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
