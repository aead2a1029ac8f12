"""From the ways of naming a model to where it is. Nothing is imported or run."""

from collections.abc import Mapping
from pathlib import Path

from calib.clashes import refuse_name_clashes
from calib.errors import InputError, suggestion
from calib.inputs.campaign import ModelSource
from calib.inputs.tables.cells import quoted

_FORMS = (
    'a built-in, "file.py:function", "package.module:function", '
    'or { command = ["Rscript", "model.R"] }'
)


def builtin_models() -> dict[str, str]:
    refuse_name_clashes(("simulator",))
    from simulator import MODELS

    return MODELS


def model_source(model: object, folder: Path, where: str) -> ModelSource:
    """`folder` is what files and commands are relative to."""
    folder = folder.resolve()
    if isinstance(model, str):
        return _named(model.strip(), folder, where)
    if isinstance(model, Mapping) and list(model) == ["command"]:
        return _command(model["command"], folder, where)
    if callable(model):
        name = getattr(model, "__qualname__", type(model).__name__)
        return ModelSource("callable", name, function=model)
    raise InputError(f"{where}: the model is {repr(model)[:80]}, but must be {_FORMS}.")


def _named(reference: str, folder: Path, where: str) -> ModelSource:
    home, _, function = reference.rpartition(":")
    if home and _is_dotted_name(function):
        if home.lower().endswith(".py"):
            if not (folder / home).is_file():
                raise InputError(f"{where}: the model's file {folder / home} does not exist.")
            return ModelSource("file", reference, folder)
        if _is_dotted_name(home):
            return ModelSource("module", reference, folder)
    if reference.lower().endswith(".py"):
        raise InputError(f'{where}: name the model\'s function too, as in "{reference}:model".')
    builtins = builtin_models()
    if reference not in builtins:
        raise InputError(
            f"{where}: there is no model {quoted(reference)}.{suggestion(reference, builtins)} "
            f"A model is {_FORMS}. The built-ins are {', '.join(builtins)}."
        )
    return ModelSource("builtin", reference)


def _is_dotted_name(text: str) -> bool:
    return all(part.isidentifier() for part in text.split("."))


def _command(words: object, folder: Path, where: str) -> ModelSource:
    command = tuple(words) if isinstance(words, list | tuple) else ()
    if not (command and all(isinstance(w, str) and "\0" not in w for w in command)):
        raise InputError(
            f'{where}: command must be a list of words, such as ["Rscript", "model.R"]. '
            "No shell is there to split a line into them."
        )
    return ModelSource("command", " ".join(command), folder, command)
