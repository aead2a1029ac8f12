"""Writing a file whole or not at all, and never over a database or an input."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from calib.errors import CalibError, InputError
from calib.model import sources
from calib.storage.records import StoredCampaign

_SQLITE_HEADER = b"SQLite format 3\0"
_SQLITE_COMPANION = re.compile(r"(.+?)(-wal|-shm|-journal|-\w+\.lock)")
# SQLite's application_id in the pyABC histories that we export, which may be replaced.
HISTORY_MARK = b"abcH"
_NEVER_OURS = (*sources.CODE_SUFFIXES, ".toml", ".xlsx")


def destination(
    path: str | os.PathLike[str], stored: StoredCampaign | None = None, inputs: Iterable[Path] = ()
) -> Path:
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
    if real.exists() and (
        real.suffix.lower() in _NEVER_OURS
        or any(
            os.path.exists(each) and real.samefile(each)
            for each in (*inputs, *_inputs(real, stored))
        )
    ):
        raise InputError(f"{file} is an input, which is never replaced. Choose another name.")
    return file


def write_whole(file: Path, content: bytes) -> None:
    real = file.resolve()  # a link stays a link
    partial = real.with_name(f"calib-{os.urandom(4).hex()}.partial")
    try:
        try:
            _write_then_name(partial, content)
        except (AttributeError, OSError):  # only Linux can, and not on every disk
            _write(partial, content)
        partial.replace(real)
    except OSError as error:
        is_held = isinstance(error, PermissionError) and partial.exists()
        cure = ". If it is open in another program, such as Excel, close it there." * is_held
        raise CalibError(f"{file} could not be written: {error.strerror or error}{cure}") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def _write_then_name(file: Path, content: bytes) -> None:
    """A file with no name leaves nothing behind if we are killed."""
    nameless = os.open(file.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
    try:
        _write(os.dup(nameless), content)
        # Only when given a folder's descriptor does Python have the link followed.
        os.link(f"/proc/self/fd/{nameless}", file, src_dir_fd=nameless)
    finally:
        os.close(nameless)


def _write(file: Path | int, content: bytes) -> None:
    with open(file, "wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


def _inputs(file: Path, stored: StoredCampaign | None) -> Iterator[Path]:
    """Those of this campaign, and what any campaign file near by names."""
    folders = {file.parent}
    if stored:
        folders.add(home := stored.database_folder / stored.model_place.folder)
        tables = (each.plan.table for each in stored.projections)
        for name in (*stored.model_place.inputs, *tables):
            yield (own := stored.database_folder / name)
            yield from _data_of(own, home)
    for campaign in (each for folder in folders for each in folder.glob("*.toml")):
        with suppress(OSError):
            if b"priors" in campaign.read_bytes():
                yield from sources.named_in(campaign, [])


def _data_of(script: Path, home: Path) -> Iterator[Path]:
    """What a model's code names. A script that also calls calib may be naming its own exports."""
    with suppress(OSError):
        is_code = script.suffix.lower() in sources.CODE_SUFFIXES
        if is_code and not re.search(rb"\b(import|from) calib\b", script.read_bytes()):
            yield from sources.named_in(script, [home])


def _is_database(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        header = stream.read(100)
    return header.startswith(_SQLITE_HEADER) and header[68:72] != HISTORY_MARK
