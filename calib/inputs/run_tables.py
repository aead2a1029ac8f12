"""Tables of finished runs: a row for each, with columns named as `Result.simulations()` has."""

import math
import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from calib.errors import InputError
from calib.inputs.parameter_sets import cell_text, cell_value
from calib.inputs.tables import columns
from calib.inputs.tables.cells import Cell, Number, folded, is_blank, is_missing, quoted
from calib.inputs.tables.columns import Layout
from calib.inputs.tables.hints import Hints
from calib.inputs.tables.labels import plain_name
from calib.inputs.tables.numbers import NumberReader, is_numeric
from calib.inputs.tables.reader import python_table, read_table
from calib.inputs.tables.table import Table
from calib.model.outputs import Outputs
from targets import Label
from targets.label import plain_time

_LAYOUT = Layout("runs", {}, example="beta,seed,peak,cases[2020]")
_OURS = ("run", "seed", "seconds", "failure")
_UNREAD = ("generation", "purpose", "squared_error", "reused_from", "reused_run")
_INFINITE = {"inf": math.inf, "+inf": math.inf, "-inf": -math.inf}
_NO_FAILURE = ("0", "false", "no", "ok")
_LARGEST_WHOLE = 2**63 - 1  # that can be stored


class RunRow(NamedTuple):
    where: str  # the file and the row
    run: int | None
    seed: int | None
    seconds: float  # 0 if not given
    parameters: dict[str, Any]  # those that have a column; None where its cell is empty
    outputs: Outputs  # NaN where a cell is empty
    failure: str | None

    @property
    def table(self) -> str:
        return self.where.rpartition(", row ")[0]

    @property
    def row(self) -> str:
        return self.where.rpartition(", row ")[2]


def read_runs(
    source: object,
    parameters: Collection[str],
    labels: Iterable[Label],
    notices: list[str],
    decimal: str | None = None,
) -> list[RunRow]:
    """From a path, a data frame or a list of rows. Any column of numbers but ours is an output.

    `parameters` names the columns that are inputs, and `labels` the outputs that are expected.
    """
    if isinstance(source, str | os.PathLike):
        table = read_table(Path(source), _LAYOUT, Hints(decimal=decimal))
    else:
        table = python_table(source, _LAYOUT, '[{"beta": 0.2, "peak": 130}]')
    inputs, ours, outputs = _sorted_columns(table, parameters, list(labels))
    numbers, number = _number_readers(table, [*inputs.values(), *outputs.values()])
    rows = []
    for row, where in zip(table.rows, table.places, strict=True):
        with table.blaming(row):
            own = {name: row.cells[ours[name]] if name in ours else "" for name in _OURS}
            seconds = number(own["seconds"], "seconds")
            is_failure = not (is_blank(own["failure"]) or folded(own["failure"]) in _NO_FAILURE)
            given = {name: row.cells[position] for name, position in inputs.items()}
            run = RunRow(
                where,
                run=_whole(own["run"], "run"),
                seed=_whole(own["seed"], "seed"),
                seconds=seconds if 0 < seconds < math.inf else 0.0,
                parameters={
                    name: None if cell == "" else cell_value(cell, name, numbers)
                    for name, cell in given.items()
                },
                outputs={
                    label: number(row.cells[position], table.headings[position])
                    for label, position in outputs.items()
                },
                failure=cell_text(own["failure"]) if is_failure else None,
            )
        rows.append(run)
    notices += table.notices
    return rows


def label_of(heading: str) -> Label:
    """The label that is written so, as in `cases[2020, sex=F]`."""
    if not (found := re.fullmatch(r"(.*?\S)\[(.+)\]", heading)):
        return Label(heading)
    parts = [part.strip() for part in re.split(r",(?=[^,=]+=)", found[2])]
    time: Any = None if "=" in parts[0] else parts.pop(0)
    if time and re.fullmatch(r"-?\d+(\.\d+)?(e[-+]?\d\d?)?", time):
        time = plain_time(float(time))
    strata = (part.partition("=") for part in parts)
    return Label(found[1], time, tuple(sorted((c.strip(), v.strip()) for c, _, v in strata)))


def _sorted_columns(
    table: Table, parameters: Collection[str], expected: list[Label]
) -> tuple[dict[str, int], dict[str, int], dict[Label, int]]:
    """The positions of the parameters, of our own columns and of the outputs."""
    left = {cell_text(table.headings[position]): position for position in table.other_columns}
    written = {str(label): label for label in expected}
    inputs = {name: left.pop(name) for name in parameters if name in left}
    for name in parameters:
        alike = [h for h in left if plain_name(h) == plain_name(name) and h not in written]
        if name not in inputs and len(alike) == 1:
            inputs[name] = left.pop(alike[0])
    ours = {}
    for name in (*_OURS, *_UNREAD):
        # Ours has gained underscores wherever a parameter or an output has its name.
        namesakes = [h for h in left if plain_name(h).rstrip("_") == name and h not in written]
        if namesakes:
            ours[name] = left.pop(max(namesakes, key=lambda h: (len(h), h == name)))
    respelt = _respelt([h for h in left if h not in written], [w for w in written if w not in left])
    outputs: dict[Label, int] = {}
    texts = []
    for heading, position in left.items():
        is_displaced = heading not in written and heading.rstrip("_") in inputs
        spelling = respelt.get(heading) or (heading.rstrip("_") if is_displaced else heading)
        label = written.get(spelling) or label_of(spelling)
        if spelling not in written and not _holds_numbers(table.cells([position])):
            texts.append(heading)
        elif outputs.setdefault(label, position) != position:
            raise InputError(
                f"{table.where}: the columns {quoted(table.headings[outputs[label]])} and "
                f"{quoted(heading)} are both the output {label}. Keep one."
            )
    if texts:
        table.remark(f"{columns.the_columns(texts)} not used, for want of numbers.")
    return inputs, ours, outputs


def _respelt(headings: list[str], wanted: list[str]) -> dict[str, str]:
    """R turns `cases[2020]` into `cases.2020.`, and people type `cases_2020`."""

    def by_words(texts: list[str]) -> dict[tuple[str, ...], str]:
        words = [tuple(re.findall(r"[^\W_]+", folded(text))) for text in texts]
        counts = Counter(words)
        return {key: text for key, text in zip(words, texts, strict=True) if counts[key] == 1}

    found = by_words([heading for heading in headings if "[" not in heading])
    series = by_words([label for label in wanted if "[" in label])
    return {found[words]: label for words, label in series.items() if words in found}


def _holds_numbers(cells: list[Cell]) -> bool:
    filled = (cell for cell in cells if not is_missing(cell))
    return any(is_numeric(cell) or folded(cell) in _INFINITE for cell in filled) or all(
        map(is_missing, cells)
    )


def _number_readers(
    table: Table, positions: list[int]
) -> tuple[NumberReader, Callable[[Cell, str], float]]:
    """Programs write most of these tables, and their millions of cells need no puzzling over."""
    has_commas = any("," in cell for cell in table.cells(positions) if isinstance(cell, str))
    is_plain = not (has_commas or table.separator == ";" or table.hints.decimal == ",")
    if is_plain:
        table.hints = replace(table.hints, decimal=".")
    numbers = NumberReader(table, positions)

    def number(cell: Cell, name: str) -> float:
        if isinstance(cell, Number):
            return cell.value
        if is_plain:
            with suppress(ValueError):
                return float(cell)
        if folded(cell) in _INFINITE:
            return _INFINITE[folded(cell)]
        read = numbers.number(cell, name)
        return math.nan if read is None else read.value

    return numbers, number


def _whole(cell: Cell, name: str) -> int | None:
    if is_blank(cell):
        return None
    text = re.sub(r"[.,]0{1,2}$", "", folded(cell))
    if re.fullmatch(r"\d{1,3}([,. ']\d{3})+", text):
        text = re.sub(r"\D", "", text)
    elif re.fullmatch(r"\de\+?\d\d?", text):  # as R writes 100000
        text = str(int(float(text)))
    if not (re.fullmatch(r"-?[0-9]{1,19}", text) and abs(int(text)) <= _LARGEST_WHOLE):
        raise ValueError(f"{name} is {quoted(cell)}, but must be a whole number")
    return int(text)
