"""From where a model is to how a worker gets it."""

import os
import sys
from pathlib import Path
from types import ModuleType

import cloudpickle

from calib.errors import InputError
from calib.inputs.campaign import ModelSource
from calib.inputs.models import builtin_models
from calib.model import sources
from calib.model.records import Recipe


def recipe_for(source: ModelSource, timeout_seconds: float | None) -> Recipe:
    folder = (source.folder or Path()).resolve()
    own_path = [Path(p).resolve() for p in sys.path if not sources.is_installed(Path(p, "x"))]
    import_paths = {"file": [folder], "module": [folder, *own_path], "callable": own_path}
    return Recipe(
        kind=source.kind,
        name=source.reference,
        reference=builtin_models()[source.reference]
        if source.kind == "builtin"
        else source.reference,
        folder=folder,
        command=source.command,
        pickled=_pickled(source, own_path) if source.kind == "callable" else b"",
        import_path=tuple(import_paths.get(source.kind, ())),
        timeout_seconds=timeout_seconds,
    )


def _pickled(source: ModelSource, roots: list[Path]) -> bytes:
    """The user's loose modules go as they now are in memory, since a notebook may have set their
    variables. If one holds what cannot be pickled, workers import them from their files instead."""
    registered = cloudpickle.list_registry_pickle_by_value()
    loose = [
        m
        for name, m in list(sys.modules.items())
        if name not in registered and _is_loose(m, name, roots)
    ]
    for by_value in (loose, []):
        for module in by_value:
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(source.function))
        except Exception as error:
            cause = error
        finally:
            for module in by_value:
                cloudpickle.unregister_pickle_by_value(module)
    raise InputError(
        f"The model {source.reference} cannot be sent to a worker process: {cause}. Make such "
        'objects inside the function, or put it in a file and give it as "model.py:function".'
    )


def _is_loose(module: object, name: str, roots: list[Path]) -> bool:
    """Whether it is a Python file of the user's, and not in a package that workers can import."""
    if type(module) is not ModuleType or name == "__main__" or module.__name__ != name:
        return False
    file = vars(module).get("__file__")
    if not isinstance(file, str) or not file.endswith(".py") or sources.is_installed(file):
        return False
    return not module.__package__ or Path(os.path.realpath(file)) not in sources.module_files(
        name, roots
    )
