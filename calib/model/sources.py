"""Which of the user's own files make up a model."""

import ast
import os
import re
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

CODE_SUFFIXES = (
    ".py",
    ".r",
    ".jl",
    ".sh",
    ".m",
    ".js",
    ".pl",
    ".rb",
    ".cpp",
    ".c",
    ".stan",
    ".jar",
)
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".json", ".toml", ".yaml", ".yml", ".ini")

_QUOTED_NAME = re.compile(r"""["']([^"'\n\0]{1,200}\.\w{1,8})["']""")
_SCANNED_BYTES = 5_000_000
_HOME = Path(__file__).parents[2]


def is_installed(file: str | Path) -> bool:
    """Whether a file belongs to Python, to an installed library, or to calib."""
    return os.path.realpath(file).startswith(_library_folders())


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    folders += [str(_HOME / package) for package in ("calib", "priors", "simulator", "targets")]
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


def with_imports(
    files: Iterable[Path], roots: Sequence[Path], library: Path | None = None
) -> set[Path]:
    """These files and the user's code that they bring in, even from within functions.

    Installed code is left out, unless it is within the folder `library`.
    """
    found, waiting = set(files), list(files)
    while waiting:
        file = waiting.pop()
        if file.suffix.lower() == ".py":
            brought = _imported(file, roots)
        else:
            brought = (f for f in named_in(file, roots) if f.suffix.lower() in CODE_SUFFIXES)
        new = {f for f in brought if library in f.parents or not is_installed(f)} - found
        found |= new
        waiting += new
    return found


def simulator_packages(files: Iterable[Path]) -> list[str]:
    """Those within `simulator` that these files import, even from within functions."""
    folders = {f.parent for file in files if file.suffix == ".py" for f in _imported(file, [_HOME])}
    return sorted(f"simulator.{f.name}" for f in folders if f.parent == _HOME / "simulator")


def module_files(name: str, roots: Sequence[Path]) -> list[Path]:
    """The file of a dotted module and those of its packages, from the first root that has it."""
    parts = name.split(".")
    for root in roots:
        stems = [root.joinpath(*parts[: depth + 1]) for depth in range(len(parts))]
        files = [f for stem in stems for f in (stem / "__init__.py", Path(f"{stem}.py"))]
        if found := [file for file in files if os.path.isfile(file)]:
            return found
    return []


def _imported(file: Path, roots: Sequence[Path]) -> Iterator[Path]:
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from module_files(alias.name, roots)
        elif isinstance(node, ast.ImportFrom):
            within = file.parents[node.level - 1 : node.level] if node.level else roots
            for alias in node.names:
                yield from module_files(f"{node.module or ''}.{alias.name}".lstrip("."), within)


def named_in(file: Path, roots: Sequence[Path]) -> Iterator[Path]:
    """The files whose relative paths a script holds in quotation marks."""
    if file.stat().st_size > _SCANNED_BYTES:
        return
    for name in set(_QUOTED_NAME.findall(file.read_text("utf-8", errors="replace"))):
        for folder in (file.parent, *roots):
            if not os.path.isabs(name) and os.path.isfile(folder / name):
                yield Path(os.path.normpath(folder / name))


def command_files(command: Sequence[str], folder: Path) -> set[Path]:
    """A command's own program or script, its scripts and tables, and the code that those bring in.

    Other files among its arguments are left out, as they may be what it writes.
    """
    paths = [Path(os.path.normpath(folder / word.rpartition("=")[2])) for word in command]
    if folder not in paths[0].parents or Path(sys.prefix) in paths[0].parents:
        del paths[0]  # an interpreter
    existing = [path for path in paths if os.path.isfile(path)]
    files = {f for f in existing if f.suffix.lower() in CODE_SUFFIXES + TABLE_SUFFIXES}
    if "-m" in command[:-1]:
        module = command[command.index("-m") + 1]
        files.update(module_files(f"{module}.__main__", [folder]))
    elif "-c" not in command:
        files.update(existing[:1])
    return with_imports(files, [*sorted({file.parent for file in files}), folder])


def imported_files() -> set[Path]:
    """The user's own modules that this process has imported, by whatever means."""
    files = (
        getattr(module, "__dict__", {}).get("__file__") for module in list(sys.modules.values())
    )
    return {
        Path(os.path.abspath(file))
        for file in files
        if isinstance(file, str) and not is_installed(file) and os.path.isfile(file)
    }


@contextmanager
def tables_read(folders: Sequence[Path]) -> Iterator[set[Path]]:
    """Collects the tables within these folders that are read, and not written, meanwhile."""
    read: set[Path] = set()
    written: set[Path] = set()
    listening = True

    def hear(event: str, details: tuple[Any, ...]) -> None:
        if listening and event == "open":
            with suppress(TypeError):  # a file may be opened by its number
                file = Path(os.path.abspath(os.fsdecode(details[0])))
                if file.suffix.lower() in TABLE_SUFFIXES and set(folders) & set(file.parents):
                    (written if details[2] & (os.O_WRONLY | os.O_RDWR) else read).add(file)

    sys.addaudithook(hear)
    try:
        yield read
    finally:
        listening = False
        read -= {
            file for file in read if file in written or is_installed(file) or not file.is_file()
        }
