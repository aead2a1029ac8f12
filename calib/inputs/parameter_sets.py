"""Parameter sets to run a model at: a table or JSON, such as `calib export` writes."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from calib.errors import InputError
from calib.inputs import settings
from calib.inputs.tables import files, limits
from calib.inputs.tables.cells import Cell, is_broken, quoted
from calib.inputs.tables.columns import Layout, the_columns
from calib.inputs.tables.hints import Hints
from calib.inputs.tables.numbers import NumberReader, is_numeric
from calib.inputs.tables.reader import python_table, read_table
from calib.inputs.tables.table import Table

_LAYOUT = Layout("parameters", {}, example="transmission_rate,infectious_days")
_OF_BEST_RUNS = ("rank", "run", "squared_error", "note")

T = TypeVar("T")


class ParameterSet(NamedTuple):
    params: dict[str, Any]
    seed: int | None = None
    where: str = ""
    run: int | None = None  # its number, in a batch that `calib ask` wrote


def read_parameter_sets(
    source: object, known: Mapping[str, Any], notices: list[str], only: int | None = None
) -> list[ParameterSet]:
    """`known` holds the model's parameters, each with a typical value or None.

    `source` is a path or a data frame. `only` picks one of its sets, counted from 1.
    """
    if not isinstance(source, str | os.PathLike):
        table = python_table(source, _LAYOUT, '[{"beta": 0.3}]')
    elif Path(source).suffix.lower() != ".json":
        table = read_table(Path(source), _LAYOUT, Hints())
    else:
        rows = _picked(_json_rows(Path(source)), only, str(source))
        return [_parameter_set(row, where, known) for where, row in rows]
    rows = _table_rows(table, known, only)
    notices += table.notices
    return [_parameter_set(row, where, known) for where, row in rows]


def run_number(value: Any, where: str) -> int:
    if type(value) not in (int, float) or not 0 <= value < limits.SIMULATIONS or value % 1:
        raise InputError(f"{where}: run is {quoted(str(value))}, which is not a run's number.")
    return int(value)


def typed_value(text: str) -> Any:
    """A number, a boolean, a list or a table if the text is one in JSON; or else the text."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else text


def _picked(rows: list[T], only: int | None, where: str) -> list[T]:
    if only is not None and not 1 <= only <= len(rows):
        raise InputError(f"{where}: there is no row {only}. Its sets are rows 1 to {len(rows)}.")
    return rows if only is None else [rows[only - 1]]


def _table_rows(
    table: Table, known: Mapping[str, Any], only: int | None
) -> list[tuple[str, dict[str, Any]]]:
    names = [cell_text(heading) for heading in table.headings]
    remarks = [p for p in table.other_columns if _is_for_remarks(names[p], names, known)]
    if remarks:
        table.remark(f"{the_columns([names[p] for p in remarks])} not used.")
    used = [position for position in table.other_columns if position not in remarks]
    texts = [p for p in used if isinstance(known.get(names[p]), str)]
    numbers = NumberReader(table, (p for p in used if p not in texts))
    rows = []
    for row, where in _picked(list(zip(table.rows, table.places, strict=True)), only, table.where):
        values = {}
        for position in used:
            name, cell = names[position], row.cells[position]
            with table.blaming(row):
                values[name] = (
                    cell_text(cell) if position in texts else cell_value(cell, name, numbers)
                )
                values[name] = _like(known.get(name), values[name], name)
        rows.append((where, values))
    return rows


def _is_for_remarks(name: str, names: list[str], known: Mapping[str, Any]) -> bool:
    is_of_best_runs = "squared_error" in names and name.rstrip("_") in _OF_BEST_RUNS
    is_so_called = re.fullmatch(r"(remark|note|comment)s?", name, re.I)
    return bool(is_so_called) and name not in known and not is_of_best_runs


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
    run = None
    if isinstance(row.get("params"), dict):
        params, seed = row["params"], row.get("seed")
    else:
        params = dict(row)
        if "squared_error" in params:
            for name in _OF_BEST_RUNS:
                _take_ours(name, params, known)
        elif {"run", "seed"} <= {name.rstrip("_") for name in params}:
            run = _take_ours("run", params, known)
        seed = _take_ours("seed", params, known)
    if seed is not None:
        seed = settings.checked_value("seed", seed, where)
    return ParameterSet(params, seed, where, None if run is None else run_number(run, where))


def _take_ours(name: str, params: dict[str, Any], known: Mapping[str, Any]) -> Any:
    """Remove a bookkeeping column. An export adds underscores where a parameter has its name."""
    while f"{name}_" in params:
        name += "_"
    return None if name in known else params.pop(name, None)
