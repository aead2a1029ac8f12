"""Hashes that change when a model does, and are the same in any process and any folder."""

import ast
import dis
import hashlib
import sys
import types
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from calib.model import sources

_CLASS_BOOKKEEPING = ("__module__", "__doc__", "__slotnames__", "__firstlineno__", "_abc_impl")


def of_files(files: Iterable[Path], *words: str) -> str:
    """`words` say how the files are used. Comments and layout in Python do not count."""
    contents = sorted(_hash(file.name, _content(file)) for file in files)
    return _hash(*words, *contents)


def of_contents(files: Iterable[Path], *words: str) -> str:
    """The same, but whatever the files are called."""
    return _hash(*words, *sorted(_hash(_content(file)) for file in files))


def of_callable(model: object, roots: Sequence[Path]) -> tuple[str, set[Path]]:
    """A hash of its code and of all the values that it refers to, and the files that it imports."""
    walk = _Walk(roots)
    value = walk.hash(model)
    files = sources.with_imports(walk.files, roots)
    return of_files(files, value), files


def _content(file: Path) -> bytes | str:
    content = file.read_bytes()
    if file.suffix.lower() == ".py":
        with suppress(SyntaxError, ValueError):
            return ast.unparse(ast.parse(content))
    return content.replace(b"\r\n", b"\n")


def _hash(*parts: bytes | str) -> str:
    digest = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="backslashreplace") if isinstance(part, str) else part
        digest.update(b"%d:" % len(data) + data)
    return digest.hexdigest()


class _Walk:
    """A pickle would not do: it holds file names, line numbers, and sets in any order."""

    def __init__(self, roots: Sequence[Path]) -> None:
        self.files: set[Path] = set()
        self._roots = roots
        self._seen: dict[int, tuple[object, str]] = {}  # holding each value keeps its id unique

    def hash(self, value: Any) -> str:
        if type(value) in (type(None), bool, int, float, complex, str):
            return repr(value)
        if isinstance(value, bytes | bytearray):
            return _hash(bytes(value))
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "a cycle"
            parts = map(self.hash, self._parts(value))
            self._seen[id(value)] = value, _hash(type(value).__name__, *parts)
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterable[Any]:
        if type(value) in (list, tuple):
            return value
        if type(value) in (dict, types.MappingProxyType):
            return value.items()
        if isinstance(value, set | frozenset):
            return sorted(map(self.hash, value))
        if isinstance(value, types.ModuleType):
            return self._module_parts(value)
        if isinstance(value, types.CodeType):
            return self._code_parts(value)
        if isinstance(value, types.FunctionType | type) and _is_library(value):
            return self._library_parts(value)
        if isinstance(value, types.FunctionType):
            return _function_parts(value)
        if isinstance(value, type):
            return [value.__bases__, _without(vars(value), _CLASS_BOOKKEEPING)]
        return _object_parts(value)

    def _library_parts(self, value: Any) -> Iterator[Any]:
        yield from (value.__module__, value.__qualname__)
        if isinstance(
            value, types.FunctionType
        ):  # it may be a library's wrapper of the user's code
            yield getattr(value, "__wrapped__", None)

    def _module_parts(self, module: types.ModuleType) -> Iterator[Any]:
        yield module.__name__
        if sys.modules.get(module.__name__) is not module:  # it came by value
            yield {name: value for name, value in vars(module).items() if name[:2] != "__"}
        elif (file := getattr(module, "__file__", None)) and not sources.is_installed(file):
            self.files.add(Path(file))

    def _code_parts(self, code: types.CodeType) -> list[Any]:
        for step in dis.get_instructions(code):
            if step.opname == "IMPORT_NAME":
                files = sources.module_files(step.argval, self._roots)
                self.files.update(file for file in files if not sources.is_installed(file))
        return [code.co_code, code.co_consts, code.co_names, code.co_varnames]


def _is_library(value: Any) -> bool:
    if isinstance(value, types.FunctionType):
        file = value.__code__.co_filename
        return file.startswith("<frozen") or (
            sources.is_installed(file) and "<locals>" not in value.__qualname__
        )
    module = sys.modules.get(value.__module__)
    if module is None or value.__module__ == "__main__":
        return False
    return not getattr(module, "__file__", None) or sources.is_installed(str(module.__file__))


def _function_parts(function: types.FunctionType) -> Iterator[Any]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__, vars(function))
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # it is empty
            yield cell.cell_contents
    names = _global_names(function.__code__) - {"__file__", "__name__"}
    yield {name: function.__globals__[name] for name in sorted(names & set(function.__globals__))}


def _global_names(code: types.CodeType) -> set[str]:
    steps = dis.get_instructions(code)
    names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    inner = (_global_names(each) for each in code.co_consts if isinstance(each, types.CodeType))
    return names.union(*inner)


def _object_parts(value: Any) -> list[Any]:
    """What a pickle would rebuild it from."""
    if isinstance(revision := getattr(value, "revision", None), str) and callable(value):
        return [revision]
    if isinstance(value, property):
        return [value.fget]
    if type(value).__module__.startswith("numba.") and callable(value):
        return [getattr(value, "__wrapped__", None)]  # its pickle holds a random identifier
    if isinstance(value, staticmethod | classmethod) or hasattr(value, "cache_info"):
        return [value.__wrapped__]
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:  # such as a lock or an open file, which has no value to speak of
        return []
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _without(members: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    return {name: members[name] for name in sorted(members) if name not in names}
