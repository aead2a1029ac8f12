"""Writing a file whole or not at all, and never over a database."""

import os
import re
import uuid
from pathlib import Path

from calib.errors import CalibError, InputError

_SQLITE_HEADER = b"SQLite format 3\0"
_SQLITE_COMPANION = re.compile(r"(.+?)(-wal|-shm|-journal|-\w+\.lock)")
# SQLite's application_id in the pyABC histories that we export, which may be replaced.
HISTORY_MARK = b"abcH"


def destination(path: str | os.PathLike[str]) -> Path:
    """The path, once it is known to be a place for a new file. Ask before doing any work."""
    file = Path(path).expanduser()
    real = file.resolve()
    if not real.parent.is_dir():
        raise InputError(f"{file}: there is no folder {real.parent}")
    if real.exists() and not real.is_file():
        raise InputError(f"{file} is not a file. Give the name of a file to write.")
    companion = _SQLITE_COMPANION.fullmatch(real.name)
    if _is_database(real) or (companion and _is_database(real.with_name(companion[1]))):
        raise InputError(f"{file} holds a database, which is never replaced. Choose another name.")
    return file


def write_whole(file: Path, content: bytes) -> None:
    real = file.resolve()  # a link stays a link
    partial = real.with_name(f".calib-{uuid.uuid4().hex}.partial")
    try:
        with partial.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(real)
    except OSError as error:
        raise CalibError(f"{file} could not be written: {error.strerror or error}") from error
    finally:
        if partial.exists():
            partial.unlink()


def _is_database(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        header = stream.read(100)
    return header.startswith(_SQLITE_HEADER) and header[68:72] != HISTORY_MARK
