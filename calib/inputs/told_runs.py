"""The results of runs that were asked for: tables, or the JSON of `calib simulate`."""

import math
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from calib.errors import InputError
from calib.inputs.parameter_sets import run_number
from calib.inputs.run_tables import RunRow, read_runs
from calib.inputs.tables import files
from calib.inputs.tables.cells import quoted
from calib.model.outputs import flatten
from calib.model.packed import Packed
from targets import Label

_IN_FOLDERS = (".json", ".csv", ".tsv", ".xlsx")


class Told(NamedTuple):
    number: int
    row: RunRow
    is_tabled: bool  # if so, an output that it lacks was left out by the table, not by the model
    fingerprint: str | None = None  # of the model that made it, if that is known
    host: str = ""  # likewise, the machine


def read_told(
    source: object, parameters: Collection[str], labels: Sequence[Label], notices: list[str]
) -> Iterator[Told]:
    """`source` is a file, a folder, a data frame, a list of runs, or a list of any of those."""
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        if path.is_dir():
            for file in _files_in(path):
                yield from read_told(file, parameters, labels, notices)
            return
        if path.is_file() and not path.stat().st_size:
            notices.append(f"{path}: skipped, as it is empty. Was its task killed?")
            return
        if _is_json(path):
            yield from _from_json(files.read_json(path), str(path))
            return
    elif isinstance(source, Mapping):
        source = [source]
    if isinstance(source, list | tuple):
        if not (source and all(isinstance(each, Mapping) for each in source)):
            for each in source:
                yield from read_told(each, parameters, labels, notices)
            return
        if all("outputs" in each for each in source):
            yield from _from_json(list(source), "the results")
            return
    for row in read_runs(source, parameters, labels, notices):
        yield Told(_number(row.run, row.where), row, is_tabled=True)


def _files_in(folder: Path) -> list[Path]:
    named = (file for file in folder.iterdir() if not file.name.startswith((".", "~")))
    return sorted(file for file in named if file.suffix.lower() in _IN_FOLDERS and file.is_file())


def _is_json(path: Path) -> bool:
    """By its content too, since a scheduler names the files that hold what its tasks print."""
    start = files.read_bytes(path)[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n")
    return path.suffix.lower() == ".json" or start[:1] in (b"[", b"{")


def _from_json(document: object, file: str) -> Iterator[Told]:
    runs = document if isinstance(document, list) else [document]
    for position, run in enumerate(runs, 1):
        where = f"{file}, result {position}" if runs[1:] else file
        if not (isinstance(run, Mapping) and (run.get("outputs") or run.get("error"))):
            raise InputError(
                f'{where}: a result must be like {{"run": 0, "outputs": {{"peak": 0.3}}}}, or '
                'hold an "error", as the JSON of calib simulate does.'
            )
        number, error = _number(run.get("run"), where), run.get("error")
        try:
            outputs = Packed.of({} if error else flatten(run["outputs"]))
        except ValueError as cause:
            raise InputError(f"{where}: {cause}") from None
        if not isinstance(params := run.get("params") or {}, Mapping):
            raise InputError(f'{where}: params must be like {{"beta": 0.3}}.')
        seconds, failure = _seconds(run.get("seconds")), str(error) if error else None
        row = RunRow(where, number, run.get("seed"), seconds, dict(params), outputs, failure)
        fingerprint, host = run.get("model_fingerprint"), str(run.get("host") or "")
        yield Told(number, row, is_tabled=False, fingerprint=fingerprint, host=host)


def _number(run: object, where: str) -> int:
    if run is None:
        raise InputError(
            f"{where}: no {quoted('run')} says which run this is. Copy it from the batch that "
            "calib ask wrote, or give that batch to calib simulate --params."
        )
    return run_number(run, where)


def _seconds(given: Any) -> float:
    return float(given) if isinstance(given, int | float) and 0 < given < math.inf else 0.0
