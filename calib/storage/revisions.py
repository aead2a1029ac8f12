"""Stored campaigns whose built-in model has been corrected since. They keep their runs, and no
run of the later revision joins them."""

import shlex
from dataclasses import replace

from calib.errors import InputError
from calib.inputs.campaign import Campaign
from calib.inputs.models import builtin_models
from calib.inputs.reading import bundled_campaigns
from calib.inputs.strata import with_model_strata
from calib.model.records import ModelDescription
from calib.storage import changes
from calib.storage.reading import CampaignReader


def is_corrected(before: str, revision: str, now: str, model: ModelDescription) -> bool:
    """Whether the model `now` is a later revision of the built-in that `before` named."""
    if before != now or not (revision.isdecimal() and model.fingerprint.isdecimal()):
        return False
    is_built_in = any(now in names for names in builtin_models().items())
    return is_built_in and int(revision) < int(model.fingerprint)


def correction(name: str, reference: str, revision: str, model: ModelDescription) -> str:
    return (
        f'"{name}" was fitted with revision {revision} of the model {reference}, which has since '
        f"been corrected (it is now at revision {model.fingerprint})."
    )


def why_kept(stored: CampaignReader, campaign: Campaign, model: ModelDescription) -> str:
    """What to say of a finished campaign that cannot go on; empty if its model is as it was.

    A bundled campaign's budget and tables change with its model, so they are not compared.
    """
    reference, revision = stored.row["model"], stored.row["model_fingerprint"]
    if not is_corrected(reference, revision, campaign.model.reference, model):
        return ""
    said, advice = correction(campaign.name, reference, revision, model), _refit(campaign, model)
    if not stored.is_done():
        raise InputError(f"{said} It is unfinished, and cannot go on with the new one. {advice}")
    if _bundled_name(campaign):
        chosen = int(stored.row["seed"]), stored.row["method"]
        is_another = chosen != (campaign.seed, campaign.method)
    else:
        campaign = with_model_strata(campaign, stored.settled_labels())
        as_then = replace(model, fingerprint=revision)
        is_another = bool(changes.affecting_the_fit(stored, campaign, as_then))
    if is_another:
        return ""  # to be refused with its changes listed, like any other
    return f"{said} Nothing was run: this is the stored result, with the inputs it had. {advice}"


def _refit(campaign: Campaign, model: ModelDescription) -> str:
    name = shlex.quote(f"{campaign.name}-revision-{model.fingerprint}")
    if not campaign.files or campaign.files[0].suffix != ".toml":
        return f"Refit it under another name, such as {name}."
    command = f"calib run {shlex.quote(_bundled_name(campaign) or str(campaign.files[0]))}"
    if campaign.stage:
        earlier = shlex.quote(f"{campaign.stage.earlier}-revision-{model.fingerprint}")
        return (
            f'Refit "{campaign.stage.earlier}" with --name {earlier}, and then this one: '
            f"{command} --name {name} --after {earlier}"
        )
    reuse = f"--reuse {shlex.quote(campaign.name)}"
    return f"To refit it, with its runs as hints: {command} --name {name} {reuse}"


def _bundled_name(campaign: Campaign) -> str:
    found = (name for name, path in bundled_campaigns().items() if path.resolve() in campaign.files)
    return next(found, "")
