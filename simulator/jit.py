"""How the models are compiled: numba's options, and a cache that notices every edit."""

import ast
import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent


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
    if compiled is function:  # NUMBA_DISABLE_JIT is set
        return compiled
    try:
        stored = FunctionCache(function)
    except RuntimeError:  # no folder can be written to, so each process compiles for itself
        return compiled
    # numba dates its cache by the function's own file, but compiles callees and constants from
    # other files into it. An edit to one of those would silently go on running the old code.
    stored._cache_file._source_stamp = _source_digest(Path(function.__code__.co_filename))
    compiled._cache = stored
    return compiled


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
