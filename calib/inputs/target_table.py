"""From a table to targets."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator

from calib.errors import InputError, suggestion
from calib.inputs.campaign import TargetRow
from calib.inputs.observations import backstop
from calib.inputs.observations.cells import Skipped, SlotCells
from calib.inputs.observations.contents import shown
from calib.inputs.observations.errors import ENDS
from calib.inputs.observations.notation import is_in_words, numbers_in
from calib.inputs.observations.numbers import Measurer
from calib.inputs.observations.shapes import LAYOUT, Slot, find_slots
from calib.inputs.observations.times import TimeReader, Timing
from calib.inputs.tables import columns, limits
from calib.inputs.tables.cells import folded, is_blank, is_missing, keyword, quoted, unmarked
from calib.inputs.tables.files import Line
from calib.inputs.tables.numbers import NumberReader, is_percent
from calib.inputs.tables.reader import checked_name
from calib.inputs.tables.table import TOTALS, Table
from targets import KINDS, ROLES, Target

_OTHER_WORDS = {
    "gaussian": "normal",
    "calibrate": "fit",
    "calibration": "fit",
    "validation": "validate",
    "heldout": "validate",
    "holdout": "validate",
}


def read_targets(table: Table) -> Iterator[tuple[Target, TargetRow]]:
    """Each target with its declared strata, and the rest of its row."""
    reader = _RowReader(table)
    exact: dict[int, list[Line]] = defaultdict(list)
    for row in table.rows:
        spare = reader.labels(row, reader.spare)
        table.notice_meaning(row, (row.cells[position] for position in reader.unread))
        for slot, measurer in zip(reader.slots, reader.measurers, strict=True):
            with table.blaming(row):
                found = reader.target(row, slot, measurer)
            if found:
                target, timing = found
                if not target.has_error and not table.text(row, "kind"):
                    exact[slot.positions["value"]].append(row)
                yield (
                    target,
                    TargetRow(table.where, row.number, spare, timing.otherwise, table.hints),
                )
    backstop.refuse_lost_errors(table, exact, reader.unused)
    if all(slot.is_wide and not slot.time for slot in reader.slots):
        backstop.question_outputs(table, exact)


class _RowReader:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.times = TimeReader(table, LAYOUT)
        self.slots, self.unused = find_slots(table)
        self._refuse_too_many()
        numeric = {position for slot in self.slots for position in slot.positions.values()}
        self.strata = [p for p in table.other_columns if p not in table.free_columns]
        self.spare = [position for position in table.free_columns if position not in numeric]
        time = [table.fields["time"]] if "time" in table.fields else []
        self.numbers = NumberReader(table, sorted([*numeric, *time]), numbers_in)
        self.measurers = [Measurer(SlotCells(table, s.positions, self.numbers)) for s in self.slots]
        table.notice_remarks({p for measurer in self.measurers for p in measurer.as_they_stand})
        is_renamed = table.hints.name and "name" in table.fields
        self.unread = [*self.spare, table.fields["name"]] if is_renamed else self.spare
        if is_renamed and len(set(table.cells([table.fields["name"]]))) > 1:
            self.spare = self.unread  # the names that it replaces still tell rows apart

    def _refuse_too_many(self) -> None:
        """Before the numbers are read, which takes longer."""
        table = self.table
        cells = table.cells(slot.positions.get("value", 0) for slot in self.slots)
        values = itertools.filterfalse(is_missing, cells)
        if next(itertools.islice(values, limits.TARGETS, None), None) is None:
            return
        counts = {p: len(set(table.cells([p]))) for p in table.free_columns}
        labels = [
            (table.headings[p], str(table.rows[0].cells[p]))
            for p in sorted(counts, key=lambda p: -counts[p])
            if 1 < counts[p] <= len(table.rows) / 2
        ]
        raise InputError(
            f"{table.where}: more than the limit of {limits.TARGETS:,} targets."
            + table.hints.advice_to_pick(labels)
        )

    def labels(self, row: Line, positions: list[int]) -> tuple[tuple[str, str], ...]:
        return tuple(
            (self.table.headings[p], unmarked(str(row.cells[p]))) for p in positions if row.cells[p]
        )

    def target(self, row: Line, slot: Slot, measurer: Measurer) -> tuple[Target, Timing] | None:
        table = self.table
        name = slot.name or table.text(row, "name")
        kind = _word(table.text(row, "kind"), "kind", tuple(KINDS))
        try:
            measurement = measurer.measure(row, name, kind)
        except Skipped as cause:
            self._report_skipped(row, slot, name, str(cause))
            return None
        if self._is_totals_row(row, slot):
            table.notice(row, "skipped as a row of totals.")
            return None
        unit = table.text(row, "unit")
        timing = Timing(slot.time) if slot.time else self.times.timing(row, self.numbers)
        target = Target.from_dict(
            {
                "name": checked_name(name),
                "time": timing.time,
                "strata": self.labels(row, self.strata),
                "role": _word(table.text(row, "role"), "role", ROLES) or "fit",
                "unit": "" if is_percent(unit) else unit,
                "source": table.text(row, "source"),
            }
            | measurement
        )
        self._question(target, row, slot, stated_kind=kind)
        if not target.has_error and not kind and measurer.has_errors:
            table.notice(row, f"{target.label} has no stated error, so is taken as exact.", "exact")
        return target, timing

    def _is_totals_row(self, row: Line, slot: Slot) -> bool:
        """A model may have an output called total, so the name alone does not settle it."""
        table = self.table
        time = table.text(row, "time")
        if row is table.rows[-1] and keyword(table.text(row, "name")) in TOTALS and not slot.name:
            *above, last = shown(table, table.rows, slot.positions.get("value", 0))
            is_timeless = not time and bool(slot.time or table.text(table.rows[0], "time"))
            if is_timeless and math.isclose(sum(n for n in above if not math.isnan(n)), last):
                return True
            table.notice_totals("name", "a target")
        return keyword(time) in TOTALS

    def _report_skipped(self, row: Line, slot: Slot, name: str, cause: str) -> None:
        table = self.table
        cell = row.cells[slot.positions["value"]] if "value" in slot.positions else ""
        if is_in_words(cell) and not is_missing(cell) and self._is_like_a_header(row, str(cell)):
            raise ValueError(f"value is {quoted(cell)}, which is not a number")
        if not (slot.is_wide and is_blank(cell)):
            what = f"{name} {slot.time or table.text(row, 'time')}".strip()
            table.notice(row, f"{quoted(what)} is skipped: {cause}.", re.sub(r"-?\d+", "", cause))

    def _is_like_a_header(self, row: Line, word: str) -> bool:
        """A row of units, or the start of another table, changes what the rows below it mean."""
        is_timeless = "time" in self.table.fields and not re.search(
            r"\d", self.table.text(row, "time")
        )
        has_headings = any(
            columns.field_of(str(cell), LAYOUT) in ("name", "time", "value") for cell in row.cells
        )
        return (
            (is_timeless and not self.table.text(row, "name")) or has_headings or is_percent(word)
        )

    def _question(self, target: Target, row: Line, slot: Slot, stated_kind: str) -> None:
        """Speak up where a valid row may not mean what its author thinks."""
        table = self.table
        if (
            target.low is not None
            and not target.has_limits
            and not stated_kind
            and "low" in slot.positions
        ):
            ends = {
                end: table.headings[slot.positions[end]] for end in ENDS if end in slot.positions
            }
            if (
                re.search(r"min(imum)?$|^min(imum)?(?![a-z])", folded(ends["low"]))
                and "low" not in table.hints.columns
            ):
                raise ValueError(
                    f"{quoted(ends['low'])} could be a hard limit or the end of a 95% interval. "
                    'Set kind to "bounds" or "interval".'
                    + table.hints.advice("If all are intervals", columns=ends)
                )
        if doubt := target.error.doubt():
            table.notice(row, doubt, target.kind)


def _word(text: str, field: str, known: tuple[str, ...]) -> str:
    word = _OTHER_WORDS.get(keyword(text), keyword(text))
    if text and word not in known:
        raise ValueError(
            f"the {field} {quoted(text)} is not known.{suggestion(folded(text), known)} "
            f"Use one of {', '.join(known)}"
        )
    return word
