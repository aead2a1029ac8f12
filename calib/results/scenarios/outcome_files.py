"""Writing the outcomes of a projection or a sweep, as CSV or JSON."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from calib.errors import InputError
from calib.results import files
from calib.storage.records import StoredCampaign


def destination(
    path: str | os.PathLike[str],
    stored: StoredCampaign | None = None,
    besides: str | None = None,
    table: str = "scenario",
) -> Path:
    """Ask before doing any work. `besides` is the table that was read."""
    file = files.destination(path, stored)
    if besides and file.resolve() == Path(besides).resolve():
        raise InputError(f"{file} is the {table} table. Choose another name for the results.")
    if file.suffix.lower() not in (".csv", ".json", *[".nc"] * (table == "scenario")):
        raise InputError(
            f"{file}: these results are written as .csv or .json"
            + (
                ", or as .nc for ArviZ. For a page, see calib report."
                if table == "scenario"
                else "."
            )
        )
    return file


def write(
    file: Path,
    rows: Callable[[], list[dict[str, Any]]],
    document: Callable[[], dict[str, Any]],
) -> Path:
    """The rows as .csv, or the document as .json."""
    from calib.results.exports.tables import csv_bytes

    if file.suffix.lower() == ".json":
        content = (json.dumps(document(), indent=1, allow_nan=False) + "\n").encode()
    else:
        table = rows()
        cells = ([None if cell != cell else cell for cell in row.values()] for row in table)
        content = csv_bytes([list(table[0]), *cells])
    files.write_whole(file, content)
    return file
