"""The columns of a table of priors that only some families take."""

import ast
import math
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from calib.errors import InputError
from calib.inputs.tables import columns
from calib.inputs.tables.cells import Cell, folded, is_missing, quoted
from calib.inputs.tables.files import Line
from calib.inputs.tables.numbers import NumberReader, is_numeric, split_interval
from calib.inputs.tables.table import Table
from priors import Prior

_INTERVAL = r"(95)?(ci|ui|cri)(95)?"
HEADINGS = {
    "ci_low": rf"{_INTERVAL}(l|lb|lo|low|lower)(95)?|(95)?(l|lo|low|lower){_INTERVAL}|q025",
    "ci_high": rf"{_INTERVAL}(u|ub|hi|high|upper)(95)?|(95)?(u|hi|high|upper){_INTERVAL}|q975",
    "ci": _INTERVAL,  # both ends in one cell
    "mode": r"mode|mostlikely|likeliest",
    "group": r"group",
    "alpha": r"alpha",
    "values": r"values|categories|choices",
    "weights": r"weights|probabilities|probs",
}
_LAYOUT = columns.Layout("priors", HEADINGS, example="")
_IN_UNIT = ("ci_low", "ci_high", "mode")
NUMBERS = (*_IN_UNIT, "ci", "alpha")


def claim_columns(table: Table, taken: Sequence[Collection[str]]) -> None:
    """`taken` is by row. A column that no row takes, such as a `group` of topics, is unused."""
    wanted = set[str]().union(*taken)
    for field in sorted(wanted | ({"ci"} if "ci_low" in wanted else set())):
        if len(found := table.claiming(field, _LAYOUT)) > 1:
            raise table.rivalry(field, found, found[0])
        for position in found:
            heading = table.headings[position]
            if field.startswith("ci") and re.search(r"(?<![\d.])(?!95)[5-9]\d", heading):
                raise InputError(f"{table.where}: {quoted(heading)} must be of a 95% interval.")
            table.fields[field] = position
    for row, its_own in zip(table.rows, taken, strict=True):
        for field in [f for f in HEADINGS if f in table.fields and f != "group"]:
            is_taken = ("ci_low" if field == "ci" else field) in its_own
            if not (is_taken or is_missing(row.cells[table.fields[field]])):
                table.notice(row, f"{field} is not used, as the other cells give this prior.")


def in_parameters_unit(table: Table, row: Line, taken: Collection[str]) -> dict[str, Cell]:
    cells = {f: row.cells[table.fields[f]] for f in _IN_UNIT if f in taken and f in table.fields}
    if "ci_low" in taken and table.text(row, "ci"):
        ends = split_interval(cell := row.cells[table.fields["ci"]])
        if "low" not in ends or not all(map(is_missing, cells.values())):
            raise ValueError(f"{quoted(cell)} must be the row's one interval, such as 4.1 - 7.0")
        cells |= {"ci_low": ends["low"], "ci_high": ends["high"]}
    return cells


def others(
    table: Table, row: Line, taken: Collection[str], numbers: NumberReader
) -> dict[str, Any]:
    """The arguments that are not in the parameter's unit."""
    found: dict[str, Any] = {}
    for field in [f for f in taken if f not in _IN_UNIT and table.text(row, f)]:
        cell = row.cells[table.fields[field]]
        if field == "group":
            found[field] = str(cell)
        elif field == "alpha":
            found[field] = (number := numbers.number(cell, field)) and number.value
        else:
            found[field] = _listed(str(cell), field, numbers)
    if "values" in found and table.text(row, "unit").strip() == "%":
        raise ValueError("write each of the values with its own % sign, and leave the unit empty")
    return found


def _listed(text: str, field: str, numbers: NumberReader) -> list[Any]:
    """From a|b|c, or from a list that was given in Python."""
    if "|" not in text and text.startswith(("[", "(")):
        with suppress(ValueError, SyntaxError, RecursionError, MemoryError, TypeError):
            # A cell shows numpy's numbers as np.int64(3).
            return list(ast.literal_eval(re.sub(r"np\.\w+(?=\()", "", text)))
    words = [word.strip() for word in text.split("|")]
    if "" in words or not "".join(words).isprintable():
        raise ValueError(f"{field} is {quoted(text)}, but must be written as a|b|c")
    if all(folded(word) in ("true", "false") for word in words):
        return [folded(word) == "true" for word in words]
    # 0-4 is a label, and so is 01.
    if not all(is_numeric(w) and len(split_interval(w)) == 1 for w in words) or any(
        re.match(r"0\d", word) for word in words
    ):
        return words
    read = [number for word in words if (number := numbers.number(word, field))]
    are_whole = all(n.step >= 1 and n.value.is_integer() for n in read)
    return [int(number.value) if are_whole else number.value for number in read]


def with_group_totals(priors: Sequence[Prior], places: Sequence[str]) -> tuple[Prior, ...]:
    """Each share of a whole is told its group's summed alpha."""
    groups = defaultdict(list)
    for prior in priors:
        groups[prior.family.group].append(prior.family.arguments.get("alpha", 0.0))
    found = list(priors)
    for position, prior in enumerate(priors):
        if group := prior.family.group:
            if len(groups[group]) < 2:
                raise InputError(
                    f"{places[position]}: no other row has the group {quoted(group)}. A dirichlet "
                    "needs a row for each share of the whole."
                )
            arguments = prior.family.arguments | {"total": math.fsum(groups[group])}
            found[position] = replace(prior, arguments=arguments)
    return tuple(found)
