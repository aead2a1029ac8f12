"""A table that has been read, and what is to be said about it."""

import re
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from calib.errors import InputError
from calib.inputs.tables import columns, headings
from calib.inputs.tables.cells import UNCALCULATED, Cell, is_blank, keyword, quoted
from calib.inputs.tables.columns import Layout
from calib.inputs.tables.files import Line
from calib.inputs.tables.hints import Hints
from calib.wording import listing

RECALCULATE = ". Open the workbook in Excel, and save it"
TOTALS = ("total", "totals", "sum", "grandtotal")
_ROWS_SHOWN = 9


@dataclass
class Table:
    where: str  # the file, as messages name it
    headings: list[str]
    fields: dict[str, int]  # our column -> its position
    rows: list[Line]  # each as wide as the headings
    separator: str  # "" for a workbook or a data frame
    hints: Hints
    notices: list[str]
    _said: dict[str, tuple[int, str, list[int]]] = field(default_factory=dict)

    @property
    def other_columns(self) -> list[int]:
        """The positions of the named columns that are not ours, and not to be ignored."""
        return [
            position
            for position, heading in enumerate(self.headings)
            if heading
            and position not in self.fields.values()
            and heading not in self.hints.ignore_columns
        ]

    @property
    def free_columns(self) -> list[int]:
        """Those of the other columns that are not strata."""
        return [p for p in self.other_columns if self.headings[p] not in self.hints.strata]

    def claiming(self, field: str, layout: Layout) -> list[int]:
        """The position of one of our columns, or of each that competes for it."""
        if field in self.fields:
            return [self.fields[field]]
        return [p for p in self.free_columns if columns.field_of(self.headings[p], layout) == field]

    def rivalry(self, field: str, rivals: Iterable[int], likeliest: int) -> InputError:
        names = [self.headings[position] for position in rivals]
        doubt = columns.pick_one(field, names, self.headings[likeliest], self.hints)
        return InputError(f"{self.where}: {doubt}")

    @property
    def places(self) -> tuple[str, ...]:
        return tuple(f"{self.where}, row {row.number}" for row in self.rows)

    def cells(self, positions: Iterable[int]) -> list[Cell]:
        return [row.cells[position] for position in positions for row in self.rows]

    def text(self, row: Line, field: str) -> str:
        cell = row.cells[self.fields[field]] if field in self.fields else ""
        if cell == UNCALCULATED and field != "source":
            raise ValueError(f"{field} is a formula that was never calculated{RECALCULATE}")
        return "" if is_blank(cell) else str(cell)

    def notice(self, row: Line, text: str, kind: str = "") -> None:
        """Notices of one `kind`, or with one text, are said once: the first, and where else."""
        new = len(self.notices), f"{self.where}, row {row.number}: {text}", list[int]()
        place, notice, rows = self._said.setdefault(kind or text, new)
        rows.append(row.number)
        if len(rows) > 1:
            others = list(dict.fromkeys(rows[1:_ROWS_SHOWN]))
            listed = ", ".join(map(str, others)) + ".." * (len(rows) > _ROWS_SHOWN)
            notice += f" Likewise {len(rows) - 1:,} more, in row{'s' * (len(others) > 1)} {listed}."
        self.notices[place : place + 1] = [notice]

    def remark(self, text: str) -> None:
        """A notice about the whole table."""
        if (notice := f"{self.where}: {text}") not in self.notices:
            self.notices.append(notice)

    def notice_remarks(self, positions: Container[int]) -> None:
        """Say so where the heading of a column of numbers says more than was understood."""
        doubtful = [
            heading
            for position, heading in enumerate(self.headings)
            if position in positions
            and headings.leaves_doubt(heading, position in self.fields.values())
        ]
        if doubtful:
            self.remark(
                f"the numbers under {listing(map(quoted, doubtful))} are read as they stand: not "
                "multiplied, divided by 100 or taken off a log scale. The model must match."
            )

    def notice_meaning(self, row: Line, cells: Iterable[Cell]) -> None:
        """A title, a footnote or an unused cell may hold what a heading should have said."""
        for text in map(str, cells):
            if headings.changes_meaning(text):
                fate = (
                    "numbers are read as they stand, and intervals as 95%, unless headed otherwise"
                )
                self.notice(row, f"{quoted(text)} is not applied: {fate}.")

    def notice_totals(self, field: str, read_as: str) -> None:
        if keyword(self.text(self.rows[-1], field)) in TOTALS:
            self.notice(self.rows[-1], f"read as {read_as}. If it is a row of totals, remove it.")

    def notice_unused_columns(self) -> None:
        if unused := [self.headings[position] for position in self.other_columns]:
            self.remark(f"{columns.the_columns(unused)} not used.")

    @contextmanager
    def blaming(self, row: Line) -> Iterator[None]:
        """Give the file and row to a ValueError raised meanwhile."""
        try:
            yield
        except ValueError as error:
            stop = "" if str(error).endswith(("?", ".", "\n")) else "."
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
