"""Inside a worker: from a recipe to a model that can be called, and its description."""

import dataclasses
import functools
import importlib
import importlib.util
import inspect
import json
import os
import pickle
import sys
from collections.abc import Callable, Mapping, Set
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any

from calib.errors import InputError, suggestion
from calib.model import fingerprint, restarts, sources
from calib.model.command import Program
from calib.model.records import ModelDescription, Recipe

Model = Callable[[dict[str, Any], int], Any]

LOADING_FLAG = "CALIB_LOADING_MODEL"


def load(recipe: Recipe) -> tuple[Model, ModelDescription]:
    os.chdir(recipe.folder)
    if recipe.kind == "command":
        return _load_command(recipe)
    sys.path[:0] = map(str, recipe.import_path)
    os.environ[LOADING_FLAG] = "1"
    loader = _load_callable if recipe.kind == "callable" else _load_named
    model, hashed, code, files = loader(recipe)
    del os.environ[LOADING_FLAG]
    _refuse_wrong_signature(model)
    revision = getattr(model, "revision", None)
    return model, ModelDescription(
        parameters={name: _declared(entry) for name, entry in _named(model, "parameters").items()},
        outputs={name: str(text or "") for name, text in _named(model, "outputs").items()},
        description=str(getattr(model, "description", None) or ""),
        fingerprint=hashed if revision is None else str(revision),
        files=tuple(sorted(file for file in files if not sources.is_installed(file))),
        restarts=restarts.can_restart(model),
        projection=json.loads(json.dumps(_named(model, "projection"), default=_as_json)),
        code=code,
    )


def _load_command(recipe: Recipe) -> tuple[Model, ModelDescription]:
    files = sorted(sources.command_files(recipe.command, recipe.folder))
    program = Program(recipe.command, files)
    words = [Path(word).name if os.path.isabs(word) else word for word in recipe.command]
    return program, ModelDescription({}, {}, "", fingerprint.of_files(files, *words), tuple(files))


def _load_callable(recipe: Recipe) -> tuple[Model, str, str, set[Path]]:
    before = sources.imported_files()
    model = pickle.loads(recipe.pickled)
    hashed, files = fingerprint.of_callable(model, recipe.import_path)
    imported = sources.imported_files() - before
    code = hashed  # of an object with a revision, that is no more than the revision
    if hasattr(model, "revision") and not inspect.isfunction(model):
        code, _ = fingerprint.of_callable(type(model), recipe.import_path)
    return model, hashed, code, sources.with_imports(files | imported, recipe.import_path)


def _load_named(recipe: Recipe) -> tuple[Model, str, str, set[Path]]:
    home, _, attribute = recipe.reference.rpartition(":")
    file = Path(os.path.normpath(recipe.folder / home)) if recipe.kind == "file" else None
    before = sources.imported_files()
    with sources.tables_read([recipe.folder, *([file.parent] if file else [])]) as tables:
        module = _import_file(file) if file else importlib.import_module(home)
        model = _attribute(module, attribute, home)
    files = sources.imported_files() - before
    package = None
    if module.__file__:
        files.add(own := Path(module.__file__))
        if module.__package__:
            package = own.parents[module.__package__.count(".")]
    files = sources.with_imports(files, [Path(entry) for entry in sys.path], package) | tables
    hashed = fingerprint.of_files(files, attribute, *_built_in_revisions(files))
    return model, hashed, fingerprint.of_contents(files, attribute), files


def _built_in_revisions(files: set[Path]) -> list[str]:
    """Of the built-in models that this code imports, since it may wrap them."""
    packages = map(importlib.import_module, sources.simulator_packages(files))
    return [f"{p.__name__} {p.model.revision}" for p in packages if hasattr(p, "model")]


def _import_file(file: Path) -> ModuleType:
    """As if Python had been started beside it, or beside the package that it is part of."""
    sys.argv[:] = [str(file)]
    root = file.parent
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        root = root.parent
    sys.path.insert(0, str(file.parent))
    sys.path.append(str(root))
    parts = file.relative_to(root).with_suffix("").parts
    name = ".".join(part.replace(".", "_") for part in parts)
    if name.partition(".")[0] in sys.modules:
        name = "calib_model"  # the file is named like one of Python's own
    spec = importlib.util.spec_from_file_location(name, file)
    if spec is None:
        raise InputError("its name must end in .py, in lower case.")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # From the source, since stored bytecode can miss an edit made within the same second.
    exec(compile(file.read_bytes(), str(file), "exec"), vars(module))
    return module


def _attribute(module: ModuleType, path: str, home: str) -> Any:
    try:
        return functools.reduce(getattr, path.split("."), module)
    except AttributeError:
        raise InputError(f'{home} has no "{path}".{suggestion(path, vars(module))}') from None


def _refuse_wrong_signature(model: Any) -> None:
    if not callable(model):
        raise InputError(f"it is of type {type(model).__name__}, but must be a function.")
    try:
        signature = inspect.signature(model, follow_wrapped=False)
    except (TypeError, ValueError):  # compiled code need not have one
        return
    try:
        signature.bind({}, 0)
    except TypeError:
        raise InputError(f"it takes {signature}, but must take (params, seed).") from None


def _named(model: Any, attribute: str) -> dict[str, Any]:
    declared = getattr(model, attribute, None)
    if isinstance(declared, list | tuple):
        declared = dict.fromkeys(declared)
    return {str(name): v for name, v in declared.items()} if isinstance(declared, Mapping) else {}


def _declared(entry: Any) -> dict[str, Any]:
    """A parameter's declaration in built-in types, which the parent can read without the model."""
    if hasattr(entry, "_asdict"):
        entry = entry._asdict()
    elif dataclasses.is_dataclass(entry):
        entry = {field.name: getattr(entry, field.name) for field in dataclasses.fields(entry)}
    fields = entry if isinstance(entry, Mapping) else {"default": entry}
    return {str(key): _built_in(value) for key, value in fields.items() if value is not None}


def _built_in(value: Any) -> Any:
    if type(value) in (bool, int, str):
        return value
    return float(value) if isinstance(value, Real) else str(value)


def _as_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    return sorted(value, key=str) if isinstance(value, Set) else _built_in(value)
