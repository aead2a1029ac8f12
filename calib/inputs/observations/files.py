"""From the `targets` setting to tables that hold just the rows wanted."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from calib.errors import InputError, suggestion
from calib.inputs import settings
from calib.inputs.observations.shapes import LAYOUT
from calib.inputs.observations.stacks import find_stacks, unstack
from calib.inputs.tables import columns, times
from calib.inputs.tables.cells import Cell, quoted, to_cell
from calib.inputs.tables.hints import Hints
from calib.inputs.tables.labels import plain_stratum
from calib.inputs.tables.reader import python_table, read_table
from calib.inputs.tables.table import Table
from calib.wording import listing

_SIGNS = ("<", "<=", "≤", ">", ">=", "≥")


def target_tables(shared: Hints, folder: Path, where: str) -> list[Table]:
    """`shared` holds the settings that apply to each table that has the columns that they name."""
    assert shared.settings is not None
    entries = [
        settings.checked_entry(entry, where) for entry in _entries(shared.settings["targets"])
    ]
    tables = []
    for number, entry in enumerate(entries):
        hints = replace(
            shared,
            columns={**shared.columns, **entry.get("columns", {})},
            strata=shared.strata + entry.get("strata", ()),
            ignore_columns=shared.ignore_columns + entry.get("ignore_columns", ()),
            decimal=entry.get("decimal", shared.decimal),
            sheet=entry.get("sheet"),
            name=entry.get("name"),
            where=entry.get("where", {}),
            entries=entries,
            entry=number,
        )
        if isinstance(entry["file"], str | os.PathLike):
            table = read_table(folder / entry["file"], LAYOUT, hints)
        else:
            table = python_table(_as_rows(entry["file"]), LAYOUT, '{"peak": 0.3}', hints)
        columns.refuse_absent(
            entry.get("columns", {}).values(), table.headings, "columns", table.where
        )
        for setting in ("strata", "where"):
            columns.refuse_absent(entry.get(setting, ()), table.headings, setting, table.where)
        _keep_wanted_rows(table)
        _join_signs(table)
        tables.append(table)
    names = [heading for table in tables for heading in table.headings]
    columns.refuse_absent(shared.strata, names, "strata", listing(t.where for t in tables))
    return tables


def _entries(targets: Any) -> list[Mapping[str, Any]]:
    """In Python, a dict or a list of dicts may also be the targets themselves."""

    def is_entry(item: object) -> bool:
        if not isinstance(item, Mapping) or {"value", "low"} & {str(key).lower() for key in item}:
            return False
        file = item.get("file")
        is_table = isinstance(file, str | os.PathLike) or hasattr(file, "columns")
        return is_table or isinstance(item.get("where"), Mapping) or "sheet" in item

    if is_entry(targets):
        return [targets]
    if isinstance(targets, list | tuple) and any(
        is_entry(t) or not isinstance(t, Mapping) for t in targets
    ):
        return [item if isinstance(item, Mapping) else {"file": item} for item in targets]
    return [{"file": targets}]


def _as_rows(targets: object) -> object:
    """A mapping from names to values, or to rows, as a list of rows."""
    if not isinstance(targets, Mapping):
        return targets
    return [
        {"name": name, **(row if isinstance(row, Mapping) else {"value": row})}
        for name, row in targets.items()
    ]


def _keep_wanted_rows(table: Table) -> None:
    wanted = {table.headings.index(h): labels for h, labels in table.hints.where.items()}
    stacks = find_stacks(table)
    for position, labels in wanted.items():
        if not stacks or position != stacks.position:
            _keep(table, position, labels)
    if stacks:  # first, or picking the estimates would drop their bounds
        unstack(table, stacks)
        if stacks.position in wanted:
            _keep(table, stacks.position, wanted[stacks.position])


def _keep(table: Table, position: int, labels: Any) -> None:
    cells = dict.fromkeys(table.cells([position]))
    kept: set[Cell] = set()
    for wanted in labels if isinstance(labels, list) else [labels]:
        label = str(to_cell(wanted))
        plain = plain_stratum(label)
        found = {
            c for c in cells if plain in (plain_stratum(str(c)), str(times.year_before_remark(c)))
        }
        if not found:
            texts = list(map(str, cells))
            close = [text for text in texts if plain and plain in plain_stratum(text)]
            raise InputError(
                f"{table.where}: no row{' that is left' * (len(table.hints.where) > 1)} has "
                f"{quoted(label)} under {quoted(table.headings[position])}."
                f"{suggestion(close[0] if close else label, texts)} "
                f"It holds {listing(map(quoted, texts), 10)}."
            )
        kept |= found
    table.rows = [row for row in table.rows if row.cells[position] in kept]


def _join_signs(table: Table) -> None:
    """WHO keeps the `<` of `<500` in a column of its own, before the number's."""
    for position in table.other_columns:
        signs = filter(None, (row.cells[position] for row in table.rows))
        if position + 1 < len(table.headings) and all(s in (*_SIGNS, "=", "~") for s in signs):
            for row in table.rows:
                if (sign := row.cells[position]) in _SIGNS and (number := row.cells[position + 1]):
                    row.cells[position : position + 2] = "", f"{sign}{str(number).lstrip('<>≤≥=')}"
