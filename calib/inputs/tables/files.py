"""From a file's bytes to rows of cells: encodings and separators."""

import codecs
import csv
import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from calib.errors import InputError
from calib.inputs.tables import limits
from calib.inputs.tables.cells import Cell

SEPARATORS = (",", ";", "\t")

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LAST_LINE = "\ufffe"  # not a character, so no file holds it


class Line(NamedTuple):
    """A row that is not empty."""

    number: int  # as an editor or a spreadsheet counts
    cells: list[Cell]
    hidden: bool = False


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'this is not a' if path.exists() else 'no such'} file.")
        if path.stat().st_size > limit:
            raise InputError(f"{path}: the file is larger than the limit of {limit // 10**6} MB.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: the file cannot be read ({error.strerror}).") from None


def decode(data: bytes, where: str, notices: list[str]) -> str:
    """The text of a file in UTF-8, UTF-16 or Windows-1252, with Unix line ends."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{where}: this is an old or locked Excel file. Save it as .xlsx or CSV.")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{where}, row {line}: the text is in a mixed or unknown encoding. Save it as UTF-8."
        ) from None
    if encoding == "cp1252":
        notices.append(f"{where}: the encoding is not UTF-8, so it was read as Windows-1252.")
    return re.sub(r"\r{1,2}\n|\r", "\n", text)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKED_ENCODINGS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    for high_bytes, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if high_bytes.count(0) > len(start) / 4:
            return encoding
    # Accents in Windows-1252 almost never happen to form a valid UTF-8 sequence.
    return "cp1252" if not data.isascii() and data.decode(errors="ignore").isascii() else "utf-8"


def text_lines(text: str, separator: str, where: str) -> Iterator[Line]:
    stream = io.StringIO(f"{text}\n{_LAST_LINE}")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for texts in reader:
            _refuse_endless(number, where)
            if texts == [_LAST_LINE]:
                return
            spans_lines = reader.line_num > number
            if spans_lines and any(_has_swallowed_rows(c, separator, len(texts)) for c in texts):
                raise InputError(f'{where}, row {number}: a quotation mark (") is not closed.')
            if found := line(number, list(map(str.strip, texts)), where):
                yield found
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'{where}, row {number}: a cell is too long. Is a quotation mark (") not closed?'
        ) from None


def _has_swallowed_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a cell runs on to the end of the file, or over what looks like another row."""
    if "\n" not in cell:
        return False
    runs_on = cell.partition("\n")[2]
    has_fields = re.search(rf"{separator}[-.\d]", runs_on) and runs_on.count(separator) >= width - 1
    return cell.endswith(_LAST_LINE) or bool(has_fields and width > 1)


def line(number: int, cells: list[Cell], where: str, hidden: bool = False) -> Line | None:
    if any(cells[limits.COLUMNS :]):
        raise InputError(f"{where}, row {number}: more than the limit of {limits.COLUMNS} columns.")
    return Line(number, cells[: limits.COLUMNS], hidden) if any(cells) else None


def _refuse_endless(number: int, where: str) -> None:
    """Empty rows are free up to the length of a sheet, since spreadsheets may save them all."""
    if number > 2**20 + 2:
        raise InputError(f"{where}: more than the limit of {limits.ROWS:,} rows.")


def refuse_too_many(rows: int, where: str) -> None:
    if rows > limits.ROWS:
        raise InputError(f"{where}: more than the limit of {limits.ROWS:,} rows.")


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_json(path: Path) -> object:
    text = decode(read_bytes(path), str(path), [])
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON: {error}.") from None
