"""How the models are compiled: numba's options, and a cache that notices every edit."""

import ast
import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]


def kernel(function: Function) -> Function:
    """Compile a function, which may make and return arrays. Division by zero does not raise."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """Compile a function that makes and returns no arrays, and so counts no references.

    Counting them for each array of a named tuple, at each call, can cost more than the work.
    """
    return _compile(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """A lean kernel that is short and hot enough to be copied into each of its callers."""
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)(function)
    if compiled is not function:  # as it is when NUMBA_DISABLE_JIT is set
        with suppress(RuntimeError):  # with no folder to write to, each process compiles its own
            compiled._cache = _Cache(function)
    return compiled


class _Cache(FunctionCache):
    """numba dates its cache by a function's own file, but compiles callees and constants from
    other files into it. An edit to one of those would silently go on running the old code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        digest = _source_digest(Path(function.__code__.co_filename))
        self._cache_file = _CacheFile(self.cache_path, self._impl.filename_base, digest)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk is no failure of the model
            super().save_overload(sig, data)


class _CacheFile(IndexDataCacheFile):
    """numba saves its index before the code, and reuses file names. After a kill or a full disk
    between the two, the new index leads to old code. So the code says what it was made from."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (self._origin(key), data))

    def load(self, key: Any) -> Any:
        stored = super().load(key)
        return stored[1] if stored and stored[0] == self._origin(key) else None

    def _origin(self, key: Any) -> tuple[Any, ...]:
        return self._source_stamp, numba.__version__, key


@cache
def _source_digest(path: Path) -> str:
    """A hash of a file and of all that it imports from this package, directly or not."""
    found, waiting = {path}, [path]
    while waiting:
        new = _imported_files(waiting.pop()) - found
        found |= new
        waiting += new
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(found))).hexdigest()


@cache
def _imported_files(path: Path) -> frozenset[Path]:
    files = (module.with_suffix(".py") for module in _imported_modules(path))
    return frozenset(file for file in files if _PACKAGE in file.parents and file.is_file())


def _imported_modules(path: Path) -> Iterator[Path]:
    for statement in ast.parse(path.read_bytes()).body:
        if isinstance(statement, ast.Import):
            yield from (_PACKAGE.parent.joinpath(*a.name.split(".")) for a in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            root = path.parents[statement.level - 1] if statement.level else _PACKAGE.parent
            module = root.joinpath(*(statement.module or "").split("."))
            yield module
            yield from (module / alias.name for alias in statement.names)
