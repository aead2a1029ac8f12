"""The one reader of tables, from a file or a data frame to its headings and the rows in use."""

import gc
import itertools
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from calib.errors import InputError, suggestion
from calib.inputs.tables import columns, files, header, limits
from calib.inputs.tables.cells import quoted, to_cell, visible
from calib.inputs.tables.columns import Layout
from calib.inputs.tables.files import Line
from calib.inputs.tables.hints import Hints
from calib.inputs.tables.table import Table
from calib.wording import listing

if TYPE_CHECKING:
    import pandas as pd


_NO_HINTS = Hints()
_COMMENT = re.compile(r"#(?!\d|N/A|[A-Z/0]+[!?])")  # but not #1, nor a spreadsheet's #REF!


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Looking for garbage among an export's rows, as they pile up, would double the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collecting()
def read_table(path: Path, layout: Layout, hints: Hints) -> Table:
    """Read CSV, TSV or xlsx. What it is follows from its content, not its extension."""
    data, where = files.read_bytes(path), str(path)
    notices: list[str] = []
    if files.is_workbook(data):
        separator, lines = "", _sheet(data, layout, hints, where, notices)
        where += f", sheet {quoted(hints.sheet)}" if hints.sheet else ""
    elif hints.sheet:
        raise InputError(
            f"{where}: this is not a workbook, so it has no sheet {quoted(hints.sheet)}."
        )
    else:
        text = visible(files.decode(data, where, notices))
        separator = max(files.SEPARATORS, key=lambda s: _fit_of_separator(text, s, layout, hints))
        lines = list(itertools.islice(files.text_lines(text, separator, where), limits.ROWS + 1))
        files.refuse_too_many(len(lines), where)
    if not lines:
        raise InputError(f"{where}: the file is empty.")
    (recognised, _), start = header.find_header(lines, layout, hints)
    if not recognised:
        raise InputError(
            f"{where}: no header was found. A table of {layout.subject} starts with a row such as "
            f"{layout.example}."
            + (
                " In the campaign file, [columns] can give other headings."
                if hints.settings
                else ""
            )
        )
    names, first, after = header.headings_at(lines, start, layout)
    table = _headed(where, names, separator, layout, hints, notices)
    for line in lines[:first]:
        table.notice_meaning(line, line.cells)
    return _filled(table, lines[after - 1], lines[after:])


def frame_table(frame: "pd.DataFrame", layout: Layout, hints: Hints) -> Table:
    """A data frame, read as its file would be. Rows count from 1."""
    where = f"the {layout.subject} data frame"
    files.refuse_too_many(len(frame), where)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        repeated = [name for name in frame.index.names if name in frame.columns]
        frame = frame.droplevel(repeated).reset_index()
    contents = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    lines = [Line(number, list(map(to_cell, row))) for number, row in enumerate(contents, 1)]
    top = Line(0, list(map(to_cell, frame.columns)))
    table = _headed(where, header.headings_at([top], 0, layout)[0], "", layout, hints, [])
    return _filled(table, top, [line for line in lines if any(line.cells)])


def python_table(source: object, layout: Layout, as_dict: str, hints: Hints = _NO_HINTS) -> Table:
    """From a data frame or a list of rows. `as_dict` shows the dict that the caller also takes."""
    import pandas as pd

    if isinstance(source, list | tuple) and source and all(isinstance(r, Mapping) for r in source):
        source = pd.DataFrame(list(source), dtype=object)
    if not isinstance(source, pd.DataFrame):
        raise InputError(
            f"{layout.subject} must be the path of a table, or in Python a data frame, a list of "
            f"rows, or a dict such as {as_dict}; not {repr(source)[:80]}."
        )
    return frame_table(source, layout, hints)


def checked_name(name: str) -> str:
    if not name:
        raise ValueError("the name is empty")
    if re.search(r"[\x00-\x1f\x7f-\x9f]", " ".join(name.split())):
        raise ValueError(f"the name {quoted(name)} holds a control character")
    if len(name) > limits.NAME_CHARACTERS:
        raise ValueError(f"the name is over the limit of {limits.NAME_CHARACTERS} characters")
    return " ".join(name.split())


def _fit_of_separator(text: str, separator: str, layout: Layout, hints: Hints) -> tuple[float, int]:
    lines: list[Line] = []
    with suppress(InputError):  # it is raised again if this separator is the one
        start = files.text_lines(text[: 10**6], separator, "")
        lines.extend(itertools.islice(start, limits.ROWS_ABOVE_HEADER))
    return header.find_header(lines, layout, hints)[0]


def _sheet(data: bytes, layout: Layout, hints: Hints, where: str, notices: list[str]) -> list[Line]:
    from calib.inputs.tables.workbooks import Workbook  # openpyxl is slow to import

    book = Workbook(data, where)
    titles = list(columns.meant([hints.sheet or layout.subject], list(book.sheets)))
    if hints.sheet and not titles:
        raise InputError(
            f"{where}: there is no sheet {quoted(hints.sheet)}."
            f"{suggestion(hints.sheet, book.sheets)} "
            f"The sheets are {listing(map(quoted, book.sheets), 20)}."
        )
    if not titles:
        shown = [title for title in book.sheets if title not in book.hidden]
        tops = {title: book.lines(title, [], limits.ROWS_ABOVE_HEADER) for title in shown}
        fits = {title: header.find_header(top, layout, hints)[0][0] for title, top in tops.items()}
        titles = [title for title in shown if fits[title] >= 1] or sorted(
            shown, key=lambda t: -fits[t]
        )[:1]
        if len(titles) > 1:
            advice = hints.entries and hints.advice(
                "To pick one", sheet=max(titles, key=lambda t: fits[t])
            )
            raise InputError(
                f"{where}: the sheets {listing(map(quoted, titles), 20)} could each hold the "
                f"{layout.subject}." + (advice or f' Name the right one "{layout.subject}".')
            )
    if titles and titles[0] in book.hidden:
        notices.append(f"{where}: the sheet {quoted(titles[0])} is read, though it is hidden.")
    return book.lines(titles[0], notices) if titles else []


def _headed(
    where: str, names: list[str], separator: str, layout: Layout, hints: Hints, notices: list[str]
) -> Table:
    """A table with no rows yet."""
    named = list(filter(None, names))
    if len(set(named)) < len(named):
        twice = next(heading for heading in named if named.count(heading) > 1)
        raise InputError(f"{where}: two columns are called {quoted(twice)}.")
    hints = columns.applied(hints, names, layout)
    return Table(
        where, names, columns.assign(names, layout, hints, where), [], separator, hints, notices
    )


def _filled(table: Table, top: Line, body: list[Line]) -> Table:
    end, width = header.end_of_rows(top, body), len(table.headings)
    for index, line in enumerate(body):
        if index >= end or _COMMENT.match(str(line.cells[0])):
            table.notice(
                line, f"skipped as a note: {quoted(next(filter(None, line.cells)))}", "note"
            )
            table.notice_meaning(line, line.cells)
        elif line.hidden:
            table.notice(line, "skipped, as it is hidden in the workbook.")
        elif line.cells == top.cells:
            table.notice(line, "skipped, as it repeats the header.")
        else:
            table.rows.append(line if len(line.cells) == width else _fitted_to_header(line, table))
    if not table.rows:
        hidden = " that are not hidden" * any(line.hidden for line in body)
        raise InputError(f"{table.where}: there are no rows below the header{hidden}.")
    for position, heading in enumerate(table.headings):
        if not heading and any(table.cells([position])):
            table.remark(f"column {position + 1} has no heading, and is not used.")
    return table


def _fitted_to_header(line: Line, table: Table) -> Line:
    width = len(table.headings)
    if len(line.cells) > width:
        last_named = max(position for position, heading in enumerate(table.headings) if heading)
        if any(line.cells[last_named + 1 :]):
            if table.separator:
                raise InputError(
                    f"{table.where}, row {line.number}: there are more cells than headings. A cell "
                    f"that holds {quoted(table.separator)} needs quotation marks around it."
                )
            table.notice(line, "the cells to the right of the table are not used.")
    return Line(line.number, [*line.cells, *[""] * width][:width])
