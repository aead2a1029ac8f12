"""Cells of a scenario table that differ from draw to draw: x1.5, and 0.8 (0.7 - 0.9)."""

import math
import re
from dataclasses import dataclass

from calib.inputs.tables.cells import Cell, Number, folded, quoted
from calib.inputs.tables.numbers import NumberReader, is_numeric, split_interval

_Z_95 = 1.959963984540054
_TIMES = re.compile(r"^[x\u00d7*] ?|(?<=\d) ?[x\u00d7]$")


@dataclass(frozen=True)
class Adjustment:
    """A value, or a factor on each draw's own. It is certain if its interval has no width."""

    is_factor: bool
    median: float
    low: float
    high: float

    def __str__(self) -> str:
        interval = f" ({Number(self.low)} to {Number(self.high)})" * self.is_uncertain
        return f"{'x' * self.is_factor}{Number(self.median)}{interval}"

    @property
    def is_uncertain(self) -> bool:
        return self.low < self.high

    def at(self, score: float) -> float:
        """At a standard normal score. Each side has its own sd, so all three figures are met."""
        end, reach = self.high if score > 0 else self.low, abs(score) / _Z_95
        if self.low > 0:
            return self.median * math.pow(end / self.median, reach)
        number = self.median + (end - self.median) * reach
        return max(number, 0.0) if self.low == 0 else number


def without_times(cell: Cell) -> Cell:
    """The numbers of a factor such as x1.5. Any other cell is left as it is."""
    bare, signs = _TIMES.subn("", folded(cell))
    return bare if signs == 1 and is_numeric(bare) else cell


def read_adjustment(cell: Cell, name: str, numbers: NumberReader) -> Adjustment | None:
    """None for a cell that is neither a factor nor a value with its interval."""
    bare = without_times(cell)
    parts, is_factor = split_interval(bare), bare != cell
    if not is_numeric(bare) or not (is_factor or len(parts) == 3):
        return None
    if "value" not in parts:
        raise ValueError(f"{name} is {quoted(cell)}, but needs a value, as in x0.8 (0.7 - 0.9)")
    read = {key: n.value for key, part in parts.items() if (n := numbers.number(part, name))}
    median, low, high = (read.get(key, read["value"]) for key in ("value", "low", "high"))
    if not low <= median <= high:
        raise ValueError(
            f"{name} is {quoted(cell)}, but its interval must run from below the value to above it"
        )
    if is_factor and low < 0:
        raise ValueError(f"{name} is {quoted(cell)}, but a factor cannot be negative")
    return Adjustment(is_factor, median, low, high)


def refuse_signed_percent(cell: Cell, name: str, numbers: NumberReader, is_positive: bool) -> None:
    """+50% reads as a rise by half, and yet as a number it is 0.5."""
    bare = (
        cell
        if isinstance(cell, Number)
        else re.sub(r"^([-+]) ", r"\1", folded(without_times(cell)))
    )
    part = split_interval(bare).get("value", "")
    number = numbers.number(part, name) if is_numeric(part) else None
    if not (number and number.percent):
        return
    if folded(part).startswith("+") or (is_positive and number.value < 0):
        shown = quoted(f"{100 * number.value:+g}%" if isinstance(cell, Number) else cell)
        raise ValueError(
            f"{name} is {shown}, which could mean each draw's own value changed by that much, or "
            f"the value {number.value:g} itself. Write x{1 + number.value:g} for the first, or "
            f"{number.value:g} for the second"
        )
