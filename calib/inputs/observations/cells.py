"""The cells that make up one observation: those that hold something, and state its error once."""

import math
import re
from collections.abc import Mapping
from functools import cached_property

from calib.errors import suggestion
from calib.inputs.error_settings import no_number
from calib.inputs.observations import kinds
from calib.inputs.observations.contents import shown
from calib.inputs.observations.errors import ENDS, SHAPES, SPREADS
from calib.inputs.observations.notation import (
    is_abbreviated,
    is_in_words,
    is_marked,
    is_qualified,
    taken_apart,
    uncensored,
)
from calib.inputs.tables import headings
from calib.inputs.tables.cells import Cell, Number, is_blank, is_missing, quoted
from calib.inputs.tables.files import Line
from calib.inputs.tables.numbers import NumberReader, rounding
from calib.inputs.tables.table import Table
from calib.wording import listing
from priors import Prior
from targets.target import FITTABLE

_CODE = re.compile(r"-(\d|(\d)\2+[89]?(\.9+)?)([.,]0+)?")  # as in -1, -9, -99 and -9998
_COUNTED = re.compile(r"case|count|number|rate|preval|incid|diagnos|death|infect|percent|users")
_SIGNED = re.compile(r"change|\bnet\b|growth|diff|delta|\blog|excess|trend|slope|effect")
_NAME = re.compile(r"(?!un|no|sup|miss|with|n[rd]$)[a-z]")
_WAYS = (ENDS, ("sd",), ("n",))
_LAST_RESORTS = (("moe",), ("rse",), ("variance",))


class Skipped(Exception):
    """The observation gives no target, for this cause."""


def _is_no_number(cell: Cell) -> bool:
    return is_in_words(cell) or is_qualified(cell)


class SlotCells:
    def __init__(
        self,
        table: Table,
        positions: dict[str, int],
        numbers: NumberReader,
        priors: Mapping[str, Prior],
    ) -> None:
        self.priors = priors
        self.table, self.numbers, self.positions = table, numbers, dict(positions)
        part = headings.part_in(table.headings[positions["sd"]]) if "sd" in positions else None
        if part in SPREADS:  # SE (% of estimate) is no sd
            self.positions[part] = self.positions.pop("sd")
        self.headings = {part: table.headings[p] for part, p in self.positions.items()}
        self.value_heading = self.headings.get("value", "")
        self._largest: dict[str, float] = {}

    def cell(self, row: Line, part: str) -> Cell:
        return row.cells[self.positions[part]] if part in self.positions else ""

    def largest(self, part: str) -> float:
        """In its whole column."""
        if part in self.positions and part not in self._largest:
            numbers = shown(self.table, self.table.rows, self.positions[part])
            self._largest[part] = max((n for n in numbers if not math.isnan(n)), default=-math.inf)
        return self._largest.get(part, -math.inf)

    def in_use(self, row: Line, name: str, kind: str) -> dict[str, Cell]:
        """By part, with any interval that was written in one cell taken apart."""
        value = self.cell(row, "value")
        given = [part for part in self.positions if not is_missing(self.cell(row, part))]
        has_ends = {*ENDS, "interval"} & set(given) and (is_blank(value) or kinds.is_limits(kind))
        if ("value" not in given or _is_no_number(value)) and not has_ends:
            raise Skipped(f"its value is {quoted(value)}" if value else "it has no value")
        cells: dict[str, Cell] = {}
        for part in given:
            for found, piece in self._pieces(row, part).items():
                self._refuse_difference(cells.setdefault(found, piece), piece, part)
        self._skip_codes(row, name, cells, kind)
        is_censored = uncensored(cells.get("value", "")) != cells.get("value", "")
        used = self._one_way(row, cells, kinds.kind_with(ENDS) if is_censored else kind)
        if used & cells.keys() & set(ENDS) and not kind:  # one end may be withheld
            cells = {end: cell for end in ENDS if (cell := self.cell(row, end))} | cells
        for part in sorted(used & cells.keys() - {"value"}):
            if part in FITTABLE and self._names_a_prior(part, cells[part]):
                continue
            if _is_no_number(cells[part]):
                raise Skipped(f"its {part} is {quoted(cells[part])}")
        return {part: cell for part, cell in cells.items() if part in used}

    def _names_a_prior(self, part: str, cell: Cell) -> bool:
        """An agency's `Unreliable` is no name, but `sigma` is meant as one."""
        if cell in self.priors or isinstance(cell, Number) or not cell.isidentifier():
            return cell in self.priors
        is_lone = self.largest(part) < 0 or part in SHAPES
        if is_lone or _NAME.match(cell) or suggestion(cell, self.priors):
            raise ValueError(no_number(part, cell, self.priors))
        return False

    def _pieces(self, row: Line, part: str) -> dict[str, Cell]:
        cell = self.cell(row, part)
        if part in FITTABLE and cell in self.priors:
            return {part: cell}
        if part in SPREADS and (bracketed := re.fullmatch(r"\(([\d.,]+%?)\)", str(cell))):
            return {part: bracketed[1]}  # as papers print a standard error
        if is_marked(cell):
            self.table.notice(row, f"the footnote mark in {quoted(cell)} is left off.", "mark")
        if is_abbreviated(cell):
            self.table.notice(row, f"the m in {quoted(cell)} is read as million.", "million")
        if part in ("interval", *SPREADS) and str(cell).startswith("±"):
            return {"moe" if part == "interval" else part: str(cell)[1:].strip()}
        if part == "n" and (share := re.fullmatch(r"[\d, ]+/ ?([\d, ]+)", str(cell))):
            return {part: share[1]}
        pieces = dict(taken_apart(cell))
        if part == "interval":
            if "low" not in pieces and not is_in_words(cell):
                raise ValueError(f"the interval {quoted(cell)} is not of the form 24.3 - 28.7")
            return {end: pieces.get(end, cell) for end in ENDS}
        if part != "value":
            return {part: pieces["value"] if len(pieces) == 1 else cell}
        for form in pieces.keys() & {"±", "brackets"}:
            meaning = headings.part_in(self.value_heading)
            if meaning not in SPREADS:
                if form == "brackets":  # it may be anything, such as a percentage
                    return {"value": cell}
                meaning = "moe" if meaning == "interval" else "sd"
                self.table.notice(
                    row, f"in {quoted(cell)}, the {meaning} is taken to follow ±.", "±"
                )
            pieces[meaning] = pieces.pop(form)
        return pieces

    def _refuse_difference(self, rounded: Cell, other: Cell, part: str) -> None:
        if rounded is other:
            return
        first, second = (self.numbers.number(uncensored(cell), part) for cell in (rounded, other))
        if first and second and abs(first.value - second.value) >= rounding(first, [first]):
            names = [
                self.headings[p] for p in (ENDS if part in ENDS else [part]) if p in self.headings
            ]
            raise ValueError(
                f"{part} is given twice, as {rounded} and as {other}."
                + self.table.hints.advice("To use the first", ignore_columns=names)
            )

    def _skip_codes(self, row: Line, name: str, cells: dict[str, Cell], kind: str) -> None:
        """Agencies write -1 or -9 for a number that they withhold."""
        codes = {part for part, cell in cells.items() if _CODE.fullmatch(str(cell))}
        if codes >= set(ENDS) and cells["low"] == cells["high"]:
            raise Skipped(f"its interval is the negative code {cells['low']}")
        value = str(cells.get("value"))
        if not value.startswith("-") or cells.keys() - {"value", "n"} - (codes & {"sd"}):
            return  # a number with an error is meant
        about = " ".join(headings.words(f"{name} {self.value_heading}"))
        is_count = kinds.is_count(kind) or (_COUNTED.search(about) and not _SIGNED.search(about))
        if "value" in codes and (is_count or len(codes) > 1):
            raise Skipped(f"its value {value} is taken as a negative code for no data")
        if is_count or "value" in codes:
            text = f"the negative value {value} is read as a number, not as a code for no data."
            self.table.notice(row, text, "negative")

    def _may_be_a_share(self, row: Line) -> bool:
        value, unit = self.cell(row, "value"), self.table.text(row, "unit")
        about = f"{self.value_heading} {unit} {'%' * ('%' in str(value))}"
        is_percent = headings.mentions_percent(about) or getattr(value, "percent", False)
        return is_percent or not self._has_rates

    @cached_property
    def _has_rates(self) -> bool:
        """Whether any value that has an n is above 1."""
        rows = [row for row in self.table.rows if not is_missing(self.cell(row, "n"))]
        position = self.positions.get("value")
        return position is not None and any(v > 1 for v in shown(self.table, rows, position))

    def _one_way(self, row: Line, cells: dict[str, Cell], kind: str) -> set[str]:
        """The parts to use. Among errors, the kind chooses, or else our own heading does."""
        ways, last_resorts = ([w for w in ws if cells.keys() & w] for ws in (_WAYS, _LAST_RESORTS))
        if kind:
            used = {"value", *kinds.needs(kind)}
            if "sd" in used - cells.keys() and not kinds.has_log_sd(kind):
                used.update(*last_resorts[:1])
            if unused := " or ".join(part for part in cells if part not in used):
                self.table.notice(row, f"the kind is {kind}, which does not use {unused}.")
            return used
        if len(ways) > 1 and not self._may_be_a_share(row):  # the denominator of a rate
            ways = [way for way in ways if way != ("n",)]
        ours = [w for w in ways if self.positions.get(w[0]) in (None, self.table.fields.get(w[0]))]
        rivals = ours or ways or last_resorts[:1]
        used = {"value"}.union(*rivals[:1])
        columns = {"sd" if part in SPREADS else part for part in used}
        # Alone, a df may yet get its sd from [errors].
        used |= {s for s in SHAPES if s in cells and (not rivals or kinds.kind_with({*columns, s}))}
        others = [self.headings[part] for part in cells if part in self.headings.keys() - used]
        if len(rivals) > 1:
            stated = ", ".join(part for way in rivals for part in way)
            raise ValueError(
                f'the error is stated in more than one way ({stated}). A column "kind" can choose.'
                + self.table.hints.advice("To use the first", ignore_columns=others)
            )
        if others:
            unused = listing(map(quoted, others))
            self.table.notice(row, f"the error is stated twice, so {unused} is not used.")
        return used
