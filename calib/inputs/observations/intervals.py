"""The ends of an observation: at other levels than 95%, tied by rounding, or censored."""

from statistics import NormalDist
from typing import Any

from calib.inputs.observations import kinds
from calib.inputs.observations.cells import Skipped, SlotCells
from calib.inputs.observations.errors import ENDS
from calib.inputs.tables import headings
from calib.inputs.tables.cells import Number, quoted
from calib.inputs.tables.files import Line
from calib.inputs.tables.numbers import rounding
from calib.wording import listing

_OUTWARDS = {"low": ("<", -1), "high": (">", 1)}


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


def widest_ends(
    slot: SlotCells, row: Line, numbers: dict[str, Number], signs: dict[str, str]
) -> dict[str, Number]:
    """Of an interval about a known value. With no natural limit, an open end mirrors the other."""
    if not numbers.keys() >= set(ENDS):
        raise Skipped(f"{_written(slot, row)} is censored, and has only one end")
    value, ends = numbers["value"].value, {end: numbers[end] for end in ENDS}
    reach = max(abs(number.value - value) for number in ends.values())
    for end, (sign, outwards) in _OUTWARDS.items():
        if signs.get(end) == sign:
            limit = _natural_limit(numbers[end], end)
            at = _tidy(value + outwards * reach) if limit is None else limit
            ends[end] = numbers[end]._replace(value=at)
    span = f"{ends['low'].value:g} to {ends['high'].value:g}"
    text = f"{_written(slot, row)} has a censored end, and is read as {value:g} with the interval"
    slot.table.notice(row, f"{text} {span}.", "censored end")
    return ends


def bounds(
    slot: SlotCells, row: Line, numbers: dict[str, Number], signs: dict[str, str]
) -> dict[str, Any]:
    """The widest range that censored cells allow. `signs` has the `<` or `>` of each."""
    ends: dict[str, Any] = {}
    for end, (sign, _) in _OUTWARDS.items():
        part = end if end in numbers else "value"
        if part == end or part in signs:
            is_open = signs.get(part) == sign
            limit = _natural_limit(numbers[part], end) if is_open else numbers[part].value
            ends |= {} if limit is None else {end: limit}
    if not ends:
        raise Skipped(f"{_written(slot, row)} is censored on both sides")
    kind, span = kinds.kind_with(ends), " to ".join(f"{at:g}" for at in ends.values())
    text = f"{_written(slot, row)} is censored, and is read as {kind.replace('_', ' ')} {span}."
    slot.table.notice(row, text, "censored")
    return ends | {"kind": kind}


def _written(slot: SlotCells, row: Line) -> str:
    cells = (str(slot.cell(row, part)) for part in ("value", "low", "high", "interval"))
    return quoted(", ".join(filter(None, cells)))


def _natural_limit(number: Number, end: str) -> float | None:
    """0 below a count or a rate, and everyone above a percentage."""
    if end == "low":
        return 0.0 if number.value > 0 else None
    return 1.0 if number.percent and number.value < 1 else None


def _tidy(number: float) -> float:
    return float(f"{number:.12g}")
