"""The ends of an observation: at other levels than 95%, tied by rounding, or censored."""

from statistics import NormalDist
from typing import Any

from calib.inputs.observations.cells import Skipped, SlotCells
from calib.inputs.observations.errors import ENDS
from calib.inputs.tables import headings
from calib.inputs.tables.cells import Number, quoted
from calib.inputs.tables.files import Line
from calib.inputs.tables.numbers import rounding
from calib.wording import listing


def level_of(slot: SlotCells, row: Line) -> float:
    """The percentage that a row's interval covers."""
    names = [slot.headings[part] for part in (*ENDS, "interval", "moe") if part in slot.headings]
    if any("iqr" in headings.words(name) for name in (*names, slot.value_heading)):
        advice = slot.table.hints.advice("To do without it", ignore_columns=names) if names else ""
        raise ValueError(f"an IQR is a spread, and not a 95% interval. Give one, or an sd.{advice}")
    texts = (slot.value_heading, str(slot.cell(row, "value")), str(slot.cell(row, "interval")))
    levels = {headings.level_of_error(name, slot.value_heading) for name in names}
    levels.update(map(headings.level_in, texts))
    if stated := slot.numbers.number(slot.table.text(row, "confidence_level"), "the level"):
        levels.add(_tidy(stated.value * (100 if stated.value < 1 else 1)))
    known = sorted(level for level in levels if level is not None) or [95]
    if len(known) == 2 and known[1] == 50 + known[0] / 2:  # the quantiles 5% and 95%
        del known[1]
    if len(known) > 1 or not 0 < known[0] < 100:
        raise ValueError(f"the interval's level is given as {listing(f'{n:g}%' for n in known)}")
    return known[0]


def score(level: float) -> float:
    """How many sds an interval reaches on each side."""
    return 1.96 if level == 95 else NormalDist().inv_cdf(0.5 + level / 200)


def ends_at_95(
    slot: SlotCells, row: Line, numbers: dict[str, Number], kind: str
) -> dict[str, float]:
    value, ends = numbers["value"].value, {end: numbers[end].value for end in ENDS}
    if not ends["low"] <= value <= ends["high"]:
        return ends  # for the target to refuse
    for end, outwards, limit in (
        ("low", -1, 0),
        ("high", 1, 1 if numbers["high"].percent else None),
    ):
        if ends[end] != value or value == limit:
            continue
        may_be_all = end == "high" and value in (1, 100) and slot.largest("value") <= value
        if kind or (may_be_all and ends["low"] < value):
            text = f"the value {value:g} ends its interval, so no output beyond it is allowed."
            slot.table.notice(row, text, "wall")
        else:
            ends[end] = _tidy(value + outwards * rounding(numbers[end], numbers.values()) / 2)
            text = f"the value {value:g} equals its {end} end, which is taken as rounded and moved"
            slot.table.notice(row, f"{text} half a digit beyond, to {ends[end]:g}.", "tie")
    if (level := level_of(slot, row)) == 95:
        return ends
    slot.table.notice(row, f"the {level:g}% interval is converted to a 95% one.")
    return {end: _tidy(value + (at - value) * score(95) / score(level)) for end, at in ends.items()}


def bounds(
    slot: SlotCells, row: Line, numbers: dict[str, Number], signs: dict[str, str]
) -> dict[str, Any]:
    """The widest range that censored cells allow. `signs` has the `<` or `>` of each."""
    cells = (str(slot.cell(row, part)) for part in ("value", "low", "high", "interval"))
    written = quoted(", ".join(filter(None, cells)))
    found: dict[str, Any] = {"kind": "bounds"}
    for end, outwards in (("low", "<"), ("high", ">")):
        part = end if end in numbers else "value"
        if part == end or part in signs:
            is_open = signs.get(part) == outwards
            found[end] = (
                _natural_limit(slot, numbers[part], end) if is_open else numbers[part].value
            )
        if found.get(end) is None:
            raise Skipped(f"{written} is censored, and a bound needs a {end} end")
    if "value" in numbers and "value" not in signs:
        found["value"] = numbers["value"].value
    text = (
        f"{written} is censored, and is read as the bounds {found['low']:g} to {found['high']:g}."
    )
    slot.table.notice(row, text, "censored")
    return found


def _natural_limit(slot: SlotCells, number: Number, end: str) -> float | None:
    """0 below a count or a rate, and everyone above a share, as in UNAIDS's `>95`."""
    if end == "low":
        return 0.0 if number.value > 0 else None
    if number.percent:
        return 1.0 if number.value < 1 else None
    wholes = (w for w in (1.0, 100.0) if 0.8 * w <= number.value < w >= slot.largest("value"))
    return next(wholes, None)


def _tidy(number: float) -> float:
    return float(f"{number:.12g}")
