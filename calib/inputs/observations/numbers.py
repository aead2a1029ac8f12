"""From the cells of one observation to its value and error, in the units that its headings give."""

import math
from typing import Any, NamedTuple

from calib.inputs.error_settings import fitting
from calib.inputs.observations import intervals, kinds
from calib.inputs.observations.cells import Skipped, SlotCells
from calib.inputs.observations.errors import ENDS, SHAPES
from calib.inputs.observations.notation import taken_apart, uncensored
from calib.inputs.tables import headings
from calib.inputs.tables.cells import Cell, Number, quoted
from calib.inputs.tables.files import Line
from calib.inputs.tables.numbers import is_percent
from targets.target import FITTABLE


class Measurement(NamedTuple):
    fields: dict[str, Any]  # the numbers of a target, and its kind if they do not imply it
    is_percent: bool
    is_censored: bool = False


class Measurer:
    """Reads one slot of each row."""

    def __init__(self, slot: SlotCells) -> None:
        self._slot, self._table = slot, slot.table
        self._per_cent = self._in_percent()
        is_logged = headings.logarithm(slot.value_heading)
        self._log = None if is_logged else headings.logarithm(slot.headings.get("sd", ""))
        understood = ("n", "rse", "sd") if self._log else ("n", "rse")
        self.as_they_stand = [p for part, p in slot.positions.items() if part not in understood]
        intervals_in_cells = ("low" in taken_apart(slot.cell(r, "value")) for r in slot.table.rows)
        self.has_errors = len(slot.positions) > 1 or any(intervals_in_cells)

    def _in_percent(self) -> set[str]:
        slot, heading = self._slot, self._slot.value_heading
        parts = {part for part, name in slot.headings.items() if headings.says_percent(name)}
        if headings.mentions_percent(heading) and not (
            "value" in parts or headings.says_scale(heading)
        ):
            # The model may give percentages too. Only a share of a sample has to be a fraction.
            is_of_a_sample = slot.positions.keys() == {"value", "n"} and slot.largest("value") > 1
            if is_of_a_sample:
                parts.add("value")
            fate = (
                "divided by 100" if is_of_a_sample else "not divided by 100. The model must match"
            )
            self._table.remark(f"bare numbers under {quoted(heading)} are {fate}.")
        return (parts | set(ENDS) if "interval" in parts else parts) - {"n", *SHAPES}

    def measure(self, row: Line, name: str, kind: str) -> Measurement:
        slot = self._slot
        cells = slot.in_use(row, name, kind)
        if self._log and "sd" in cells:
            kind = self._kind_for_log(row, kind)
        named = [part for part in FITTABLE if cells.get(part) in slot.priors]
        priors = {part: fitting(part, slot.priors[str(cells.pop(part))]) for part in named}
        censored = [p for p in ("value", *ENDS) if uncensored(cells.get(p, "")) != cells.get(p, "")]
        signs = {part: str(cells[part])[0] for part in censored}
        cells |= {part: uncensored(cells[part]) for part in censored}
        numbers = self._numbers(row, cells, kind)
        in_percent = "value" in numbers and numbers["value"].percent
        is_a_range = not kind and "value" not in taken_apart(slot.cell(row, "value"))
        if signs and "value" in numbers.keys() - signs.keys() and not kinds.is_limits(kind):
            numbers |= intervals.widest_ends(slot, row, numbers, signs)
        elif signs or is_a_range:
            return Measurement(intervals.bounds(slot, row, numbers, signs), in_percent, True)
        return Measurement(self._stated(row, numbers, kind) | priors, in_percent)

    def _stated(self, row: Line, numbers: dict[str, Number], kind: str) -> dict[str, Any]:
        slot, values = self._slot, {part: number.value for part, number in numbers.items()}
        if not kinds.is_limits(kind) and values.keys() >= {"value", *ENDS}:
            values |= intervals.ends_at_95(slot, row, numbers, kind)
        if "rse" in values:
            values["sd"] = self._relative(numbers["rse"]) * abs(values.get("value", 0))
            del values["rse"]
        if "moe" in values:
            level = intervals.level_of(slot, row)
            self._table.notice(row, f"the margin of error is read as half a {level:g}% interval.")
            values["sd"] = values.pop("moe") / intervals.score(level)
        if values.get("value") == 0 == values.get("sd"):  # as surveys with no cases report
            raise Skipped("its value and its sd are both 0")
        return values | {"kind": kind}

    def _kind_for_log(self, row: Line, kind: str) -> str:
        scale = f"{quoted(self._slot.headings['sd'])} is on the {self._log} scale"
        if self._log not in ("log", "ln"):
            raise ValueError(f"{scale}. Give the sd of the natural log")
        chosen = kind or kinds.kind_with_log_sd()
        if not kinds.has_log_sd(kind):
            self._table.notice(row, f"{scale}, {'but' if kind else 'so'} the kind is {chosen}.")
        return chosen

    def _numbers(self, row: Line, cells: dict[str, Cell], kind: str) -> dict[str, Number]:
        reader = self._slot.numbers
        if variance := reader.number(cells.pop("variance", ""), "variance"):
            if variance.value <= 0 or variance.percent:
                raise ValueError("the variance must be a bare number above 0")
            heading = quoted(self._slot.headings.get("variance", self._slot.value_heading))
            self._table.remark(f"the square root of the variance under {heading} is the sd.")
            cells["sd"] = Number(math.sqrt(variance.value))
        unitless = ("n", "rse", *SHAPES, *["sd"] * kinds.has_log_sd(kind))
        scaled = {part: cell for part, cell in cells.items() if part not in unitless}
        per_cent = set(self._per_cent)
        if "value" in per_cent or is_percent(self._table.text(row, "unit")):
            per_cent |= scaled.keys()
        numbers = reader.as_written(row, scaled, per_cent)
        for part in cells.keys() - scaled.keys():
            numbers |= reader.as_written(row, {part: cells[part]}, per_cent)
        return numbers

    def _relative(self, rse: Number) -> float:
        """In doubt it is a fraction, which gives the larger error."""
        if rse.percent:
            return rse.value
        heading = self._slot.headings.get("rse", self._slot.value_heading)
        in_percent = (
            headings.mentions_percent(heading) or max(rse.value, self._slot.largest("rse")) > 1
        )
        share = "percentage" if in_percent else "fraction"
        self._table.remark(f"the relative error under {quoted(heading)} is read as a {share}.")
        return rse.as_percent().value if in_percent else rse.value
