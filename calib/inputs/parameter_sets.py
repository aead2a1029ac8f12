"""Parameter sets to run a model at: a table or JSON, such as `calib export` writes."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from calib.errors import InputError
from calib.inputs import settings
from calib.inputs.tables import files
from calib.inputs.tables.cells import Cell, is_broken, quoted
from calib.inputs.tables.columns import Layout
from calib.inputs.tables.hints import Hints
from calib.inputs.tables.numbers import NumberReader, is_numeric
from calib.inputs.tables.reader import read_table

_LAYOUT = Layout("parameters", {}, example="transmission_rate,infectious_days")
_OF_BEST_RUNS = ("rank", "run", "squared_error", "note")


class ParameterSet(NamedTuple):
    params: dict[str, Any]
    seed: int | None = None
    where: str = ""


def read_parameter_sets(
    path: Path, known: Mapping[str, Any], notices: list[str]
) -> list[ParameterSet]:
    """`known` holds the model's parameters, each with a typical value or None."""
    is_json = path.suffix.lower() == ".json"
    rows = _json_rows(path) if is_json else _table_rows(path, known, notices)
    return [_parameter_set(row, where, known) for where, row in rows]


def typed_value(text: str) -> Any:
    """A number, a boolean, a list or a table if the text is one in JSON; or else the text."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else text


def _table_rows(
    path: Path, known: Mapping[str, Any], notices: list[str]
) -> list[tuple[str, dict[str, Any]]]:
    table = read_table(path, _LAYOUT, Hints())
    names = [cell_text(heading) for heading in table.headings]
    texts = [p for p in table.other_columns if isinstance(known.get(names[p]), str)]
    numbers = NumberReader(table, (p for p in table.other_columns if p not in texts))
    rows = []
    for row, where in zip(table.rows, table.places, strict=True):
        values = {}
        for position in table.other_columns:
            name, cell = names[position], row.cells[position]
            with table.blaming(row):
                values[name] = (
                    cell_text(cell) if position in texts else cell_value(cell, name, numbers)
                )
                values[name] = _like(known.get(name), values[name], name)
        rows.append((where, values))
    notices += table.notices
    return rows


def _like(usual: Any, value: Any, name: str) -> Any:
    """A number must be given as one, and 1,200 is as whole as 1200."""
    if type(usual) in (int, float) and (isinstance(value, str) or value != value):
        raise ValueError(f"{name} is {quoted(str(value))}, which is not a number")
    is_whole = type(usual) is int and isinstance(value, float) and value.is_integer()
    return int(value) if is_whole else value


def cell_value(cell: Cell, name: str, numbers: NumberReader) -> Any:
    if not cell:
        raise ValueError(f"{quoted(name)} is empty")
    if is_broken(cell):
        numbers.number(cell, name)  # which refuses it
    if re.fullmatch(r"-?\d{1,30}", str(cell)):
        return int(str(cell))
    is_list = str(cell).startswith("[")
    if not is_list and is_numeric(cell) and (number := numbers.number(cell, name)):
        return number.value
    return typed_value(cell_text(cell))


def cell_text(cell: Cell) -> str:
    """Less the apostrophe with which an export keeps a spreadsheet from running it."""
    return re.sub(r"^'(?=\s*[-+=@])", "", str(cell))


def _json_rows(path: Path) -> list[tuple[str, dict[str, Any]]]:
    document = files.read_json(path)
    if isinstance(document, dict):
        exported = [document.get(key) for key in ("runs", "draws")]
        document = next((sets for sets in exported if isinstance(sets, list)), [document])
    if not (isinstance(document, list) and document and all(isinstance(s, dict) for s in document)):
        raise InputError(f'{path}: this must hold {{"name": value, ...}}, or a list of those.')
    return [(f"{path}, set {number}", row) for number, row in enumerate(document, 1)]


def _parameter_set(row: dict[str, Any], where: str, known: Mapping[str, Any]) -> ParameterSet:
    if isinstance(row.get("params"), dict):
        params, seed = row["params"], row.get("seed")
    else:
        params = dict(row)
        if "squared_error" in params:
            for name in _OF_BEST_RUNS:
                _take_ours(name, params, known)
        seed = _take_ours("seed", params, known)
    if seed is not None:
        seed = settings.checked_value("seed", seed, where)
    return ParameterSet(params, seed, where)


def _take_ours(name: str, params: dict[str, Any], known: Mapping[str, Any]) -> Any:
    """Remove a bookkeeping column. An export adds underscores where a parameter has its name."""
    while f"{name}_" in params:
        name += "_"
    return None if name in known else params.pop(name, None)
