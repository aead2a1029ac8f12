"""From a table to targets."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from calib.errors import InputError
from calib.inputs.campaign import TargetRow
from calib.inputs.error_settings import ErrorSettings
from calib.inputs.observations import backstop, kinds
from calib.inputs.observations.cells import Skipped, SlotCells
from calib.inputs.observations.completing import Completer, Stated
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
from priors import Prior
from targets import Target
from targets.label import plain_time

_MODIFIER = re.compile(r"multiplier|unitmult|scal(ar|e|ing)factor|^def[ft]$|designeffect")


def read_targets(table: Table, errors: ErrorSettings) -> Iterator[tuple[Target, TargetRow]]:
    """Each target with its declared strata, and the rest of its row."""
    reader, found = _RowReader(table, errors.priors), []
    for row in table.rows:
        table.notice_meaning(row, (row.cells[position] for position in reader.unread))
        for slot, measurer in zip(reader.slots, reader.measurers, strict=True):
            with table.blaming(row):
                if observation := reader.observation(row, slot, measurer):
                    found.append((slot, measurer, *observation))
    completer = Completer(table, errors, [stated for _, _, stated, _ in found])
    exact: dict[int, list[Line]] = defaultdict(list)
    for slot, measurer, stated, timing in found:
        with table.blaming(row := stated.row):
            target, has_kind = completer.target(stated)
            reader.question(target, row, slot, has_kind)
        if lacks_error := not (target.has_error or has_kind):
            exact[slot.positions["value"]].append(row)
            if measurer.has_errors:
                text = f"{target.label} has no stated error, so is taken as exact."
                table.notice(row, text, "exact")
        place = TargetRow(table.where, row.number, stated.spare, timing.otherwise, table.hints)
        yield target, replace(place, lacks_error=lacks_error)
    backstop.refuse_lost_errors(table, exact, reader.unused)
    if all(slot.is_wide and not slot.time for slot in reader.slots):
        backstop.question_outputs(table, exact)


class _RowReader:
    def __init__(self, table: Table, priors: Mapping[str, Prior]) -> None:
        self.table = table
        self.times = TimeReader(table, LAYOUT)
        self.slots, self.unused = find_slots(table, priors)
        self._refuse_too_many()
        numeric = {position for slot in self.slots for position in slot.positions.values()}
        self.strata = [p for p in table.other_columns if p not in table.free_columns]
        self.spare = [position for position in table.free_columns if position not in numeric]
        time = [table.fields["time"]] if "time" in table.fields else []
        self.numbers = NumberReader(table, sorted([*numeric, *time]), numbers_in)
        self.measurers = [
            Measurer(SlotCells(table, s.positions, self.numbers, priors)) for s in self.slots
        ]
        table.notice_remarks({p for measurer in self.measurers for p in measurer.as_they_stand})
        for heading in (table.headings[position] for position in self.spare):
            if _MODIFIER.search(keyword(heading)):
                table.remark(f"{quoted(heading)} is not applied to any value or error.")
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

    def observation(
        self, row: Line, slot: Slot, measurer: Measurer
    ) -> tuple[Stated, Timing] | None:
        table = self.table
        name = slot.name or table.text(row, "name")
        kind = kinds.kind_named(table.text(row, "kind"))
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
        fields = {
            "name": checked_name(name),
            "time": plain_time(timing.time),
            "strata": self.labels(row, self.strata),
            "role": kinds.role_named(table.text(row, "role")),
            "unit": "" if is_percent(unit) else unit,
            "source": table.text(row, "source"),
        }
        measurement = measurement._replace(fields=fields | measurement.fields)
        return Stated(row, self.labels(row, self.spare), *measurement), timing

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

    def question(self, target: Target, row: Line, slot: Slot, has_kind: bool) -> None:
        """Speak up where a valid row may not mean what its author thinks."""
        table = self.table
        if (
            target.low is not None
            and not target.has_limits
            and not has_kind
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
