"""From the names of stored campaigns to the runs that a new one takes from them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from calib import weighted
from calib.errors import InputError
from calib.inference.records import Batch, Finding, Posterior
from calib.inputs.campaign import Campaign
from calib.inputs.matching import match
from calib.inputs.strata import has_open_labels, with_model_strata
from calib.model.records import ModelDescription
from calib.storage import reading
from calib.storage.claiming import shortened
from calib.storage.database import Database
from calib.storage.reading import CampaignReader
from calib.storage.reusing import Selection, old_runs
from calib.workflows.reuse.selection import select

# So many unknown outcomes within the posterior, and such a share of its runs, could bias the rest.
_FEWEST_GAPS, _GAP_SHARE = 5, 0.1

Settle = Callable[[Campaign], Campaign]


def selected(
    campaign: Campaign,
    model: ModelDescription,
    database: Database,
    settle: Settle | None = None,
    pilot: str = "",
) -> tuple[Campaign, Selection | None]:
    """The campaign with its final labels, and the runs that it would take. Nothing is written.

    `settle` finds the labels if no stored run of this model can; without it, any stored run does.
    `pilot` names its pilot, once that has run.
    """
    stored, kept = database.names(), _kept_by_a_false_start(campaign, database)
    names = [name for name in campaign.reuse if name in stored or not kept]
    names += [pilot] * bool(pilot) + [campaign.name] * kept
    if not names:
        return campaign, None
    for name in names:
        database.progress(name)  # which says best what is wrong with a name
    if has_open_labels(campaign):
        with database.snapshot() as connection:
            holders = [reading.find(connection, name, database.location) for name in names]
            alike = [h for h in holders if h.row["model_fingerprint"] == model.fingerprint]
            labelled = _labelled_as(alike if settle else [*alike, *holders], campaign)
        campaign = labelled or (settle(campaign) if settle else campaign)
    with database.snapshot() as connection:
        holders = [reading.find(connection, name, database.location) for name in names]
        runs = [
            run
            for holder in holders
            for run in old_runs(holder, campaign.fitted_targets)
            if run.number < 0 or holder.row["name"] != campaign.name
        ]
        pilot = pilot or (holders[-1].account.pilot if kept else "")
    folder = shortened(campaign.model.folder or Path(), database.folder)
    account, sets = select(runs, campaign, model, folder)
    return campaign, Selection(replace(account, named=campaign.reuse, pilot=pilot), sets)


def refuse_without_evidence(campaign: Campaign, selection: Selection | None) -> None:
    """A budget of 0 needs something to fit."""
    runs = (run for runs in (selection.sets if selection else ()) for run in runs)
    if campaign.simulations or any(run.use == "evidence" and not run.error for run in runs):
        return
    shares = "".join(f"{share}\n" for share in selection.account.shares) if selection else ""
    raise InputError(
        f"{shares}With no stored run as evidence, a fit needs new ones. Give it a budget, as in "
        "--simulations 500."
    )


def about_gaps(
    campaign: Campaign, batches: Sequence[Batch], posterior: Posterior
) -> Iterator[Finding]:
    """A run may lack an outcome because of how it went. The rest are then no fair sample."""
    if not (campaign.earlier and campaign.earlier.account.gaps):
        return
    passed = [prior.name not in campaign.unpassed for prior in campaign.priors]
    low, high = weighted.quantiles(posterior.draws, posterior.weights, [0.005, 0.995])
    known = np.concatenate([batch.parameters for batch in batches if batch.purpose != "hint"])
    gaps, others = (
        int(((low <= sets) & (sets <= high))[:, passed].all(axis=1).sum())
        for sets in (np.array(campaign.earlier.account.gaps), known)
    )
    runs = gaps + others * campaign.replicates
    if gaps >= _FEWEST_GAPS and gaps > _GAP_SHARE * runs:
        text = (
            f"Of {runs:,} runs within the posterior, {gaps:,} were left out because their outcome "
            "at these targets is unknown. If that came of how they went, the rest mislead. "
            "Go on with more simulations."
        )
        yield Finding("reuse_gaps", text, "distrust")


def _kept_by_a_false_start(campaign: Campaign, database: Database) -> bool:
    """Whether it took the same runs before, and then made none. It may hold their only copy."""
    if campaign.name not in database.names():
        return False
    account = database.progress(campaign.name).reuse
    is_wanted = campaign.pilot is not None or not account.pilot
    return bool(account.makers) and is_wanted and set(account.named) == set(campaign.reuse)


def _labelled_as(holders: Sequence[CampaignReader], campaign: Campaign) -> Campaign | None:
    for holder in holders:
        for layout in holder.outputs.layouts()[:1]:
            with suppress(InputError):
                labels = holder.outputs.labels(layout)
                labelled = with_model_strata(campaign, labels)
                match(labelled.fitted_targets, labels)
                return labelled
    return None
