"""Before a target is taken as exact, a look at whether its error lies unread beside it."""

import math
import re
from collections.abc import Mapping, Sequence

from calib.errors import InputError
from calib.inputs.observations.contents import are_twins, is_age, is_label, lies_beside, shown
from calib.inputs.observations.errors import ENDS, SPREADS
from calib.inputs.tables import columns, headings
from calib.inputs.tables.cells import keyword, quoted
from calib.inputs.tables.files import Line
from calib.inputs.tables.hints import as_toml
from calib.inputs.tables.table import Table
from calib.wording import listing

Exact = Mapping[int, Sequence[Line]]  # the position of a value -> the rows where it has no error


def refuse_lost_errors(table: Table, exact: Exact, unused: Sequence[int]) -> None:
    names = table.headings
    suspects = {value: _suspects(table, value, rows, unused) for value, rows in exact.items()}
    for value, (found, _) in suspects.items():
        if not found:
            continue
        listed = listing(
            quoted(names[p]) if names[p] else f"column {p + 1}" for p in found.values()
        )
        message = (
            f"{table.where}, row {exact[value][0].number}: {quoted(names[value])} has no error, "
            f"and would be fitted as exact, but {listed} beside it may state one."
        )
        if not all(names[position] for position in found.values()):
            raise InputError(f"{message} Give each column a heading.")
        all_of_them = sorted(
            {p for _, positions in suspects.values() for p in positions if names[p]}
        )
        raise InputError(
            message
            + table.hints.advice("If so", columns={part: names[p] for part, p in found.items()})
            + table.hints.advice("If not", ignore_columns=[names[p] for p in all_of_them])
        )


def question_outputs(table: Table, exact: Exact) -> None:
    """In a wide table, women's and men's rates also lie about everyone's, so this only asks."""
    names = table.headings
    for value, rows in exact.items():
        stems = headings.stems(names[value])
        namesakes = [p for p in exact if p != value and any(s in keyword(names[p]) for s in stems)]
        following = [position for position in (value + 1, value + 2) if position in exact]
        if found := _suspects(table, value, rows, namesakes or following)[0]:
            setting = as_toml({"columns": {part: names[p] for part, p in found.items()}})[0]
            outputs = columns.the_columns([names[p] for p in found.values()])
            text = f"{outputs} fitted, and not taken as the error of {quoted(names[value])}."
            table.notice(rows[0], f"{text} Otherwise, set {setting}.", "outputs")


def _suspects(
    table: Table, value: int, rows: Sequence[Line], among: Sequence[int]
) -> tuple[dict[str, int], list[int]]:
    """The likeliest reading of columns as a value's error, and all the columns that could be."""
    ages = [] if is_age(table, value) else [p for p in among if is_age(table, p)]
    nearest = [p for p in among if p not in ages and not is_label(table, p)]
    nearest.sort(key=lambda position: abs(position - value - 1))
    values = shown(table, rows, value) if nearest else []

    def beside(end: str, part: str) -> list[int]:
        return [p for p in nearest if lies_beside(shown(table, rows, p, part), values, end)]

    def likeliest(end: str) -> list[int]:
        """Those named so come first, and last the value before it was rounded."""
        doubts = {
            p: (headings.part_in(table.headings[p]) != end, are_twins(table, p, value))
            for p in beside(end, "value")
        }
        return sorted(doubts, key=lambda position: doubts[position])

    low, high = map(likeliest, ENDS)
    readings = [{"low": a, "high": b} for a in low for b in high if a != b]
    readings += [{"interval": p} for p in beside("low", "low") if p in beside("high", "high")]
    for position in nearest:
        heading = table.headings[position]
        is_error = any(re.fullmatch(r"err(or)?|unc(ert.*)?", w) for w in headings.words(heading))
        part = headings.part_in(heading) or ("sd" if is_error else None)
        if part in SPREADS and not all(map(math.isnan, shown(table, rows, position))):
            readings.append({part: position})
    return next(iter(readings), {}), [p for reading in readings for p in reading.values()]
