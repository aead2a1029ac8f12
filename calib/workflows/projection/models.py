"""Finding a stored campaign's model again. A command is never taken from the database."""

from contextlib import suppress
from pathlib import Path

from calib.errors import InputError
from calib.inference.records import Finding
from calib.inputs.campaign import ModelSource
from calib.inputs.models import model_source
from calib.inputs.settings import read_toml
from calib.model.records import ModelDescription
from calib.storage import revisions
from calib.storage.changes import is_same_model
from calib.storage.records import StoredCampaign

_CORRECTED = "model_corrected"


def stored_model(stored: StoredCampaign, database_folder: Path) -> ModelSource:
    """Where it was when last fitted, or else in the current folder."""
    place = stored.model_place
    if place.kind == "none":
        raise InputError(f'"{stored.name}" has no model that calib can run.')
    if place.kind == "callable":
        raise InputError(
            f'"{stored.name}" was fitted to a Python function ({stored.model}), which is not '
            "stored. Give it again: calib.project(..., model=function), or --model FILE:function."
        )
    for folder in (database_folder / place.folder, Path()):
        for model in _commands_in(folder) if place.kind == "command" else [stored.model]:
            with suppress(InputError):
                source = model_source(model, folder, "")
                if source.reference == stored.model and (folder.is_dir() or not source.folder):
                    return source
    raise InputError(
        f'The model of "{stored.name}" ({stored.model}) was not found where it was fitted, nor '
        "here. Give its campaign file with --model."
    )


def is_its_model(stored: StoredCampaign, source: ModelSource, model: ModelDescription) -> bool:
    before = stored.model, stored.model_fingerprint, stored.model_place
    return is_same_model(*before, source.reference, model)


def correction_of(stored: StoredCampaign, source: ModelSource, model: ModelDescription) -> str:
    """That its built-in model has been corrected since the fit, in words; or else empty."""
    before = stored.model, stored.model_fingerprint
    if not revisions.is_corrected(*before, source.reference, model):
        return ""
    return revisions.correction(stored.name, *before, model)


def about_changes(
    stored: StoredCampaign, source: ModelSource, model: ModelDescription
) -> list[Finding]:
    """Any change is refused, but for a built-in's correction, which its user cannot put back."""
    if not (said := correction_of(stored, source, model)):
        _refuse_changed(stored, source, model)
        return []
    text = (
        f"{said} These runs are all of the corrected model, for which the posterior may not hold. "
        "Refit it with calib run and a new --name, and project that."
    )
    return [Finding(_CORRECTED, text, "distrust")]


def sparing_earlier(name: str, stored: StoredCampaign, revision: str) -> str:
    """A projection's name. One made before the correction could not be made again, so it stays."""
    for plan, _ in stored.projections:
        if revision and plan.name == name and all(f.code != _CORRECTED for f in plan.findings):
            return f"{name}-revision-{revision}"
    return name


def _refuse_changed(stored: StoredCampaign, source: ModelSource, model: ModelDescription) -> None:
    if model.fingerprint != stored.model_fingerprint:
        raise InputError(
            f'The model has changed since "{stored.name}" was fitted, so the posterior may not '
            "hold for it. Put it back, or fit it again under another --name. If you know that its "
            "results are the same, say so in its code: "
            f'model.revision = "{stored.model_fingerprint}".'
        )
    if not is_its_model(stored, source, model):
        raise InputError(
            f'"{stored.name}" was fitted with {stored.model}, and {source.reference} is another '
            "model with the same revision. Give the first, or fit this one under another --name."
        )


def _commands_in(folder: Path) -> list[object]:
    """Those that the folder's own campaign files name."""
    found = []
    for path in sorted(folder.glob("*.toml")):
        with suppress(InputError):
            found.append(read_toml(path).get("model"))
    return [model for model in found if isinstance(model, dict)]
