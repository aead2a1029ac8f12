"""Fitting a campaign: joins inference, running and storage."""

from typing import Any

from calib.errors import InputError
from calib.inference import schedule
from calib.inference.records import Journal, Posterior
from calib.inputs.campaign import Campaign
from calib.inputs.declared import check_against_model
from calib.running.journal import RunJournal
from calib.running.opening import open_pool
from calib.running.progress import say
from calib.storage.database import Location, open_database
from calib.storage.writing import Writer, claim
from calib.workflows.projection.staging import staged


def fit(
    campaign: Campaign,
    db: Location = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
) -> None:
    """Spend what is left of the budget, and store the posterior.

    `scheduler` is the address of a Dask scheduler, or a Client.
    """
    refuse_unfittable(campaign, with_database=True)
    sets = campaign.simulations // campaign.replicates
    batch_size = schedule.default_batch_sets(sets) * campaign.replicates
    with open_pool(
        campaign.model,
        workers=workers,
        scheduler=scheduler,
        timeout_seconds=campaign.timeout_seconds,
        echo=False,
    ) as pool:
        description = pool.describe()
        check_against_model(campaign, description)
        campaign, from_earlier = staged(campaign, db, pool, progress=progress)
        with (
            open_database(db, write=True) as database,
            claim(database, campaign, description.fingerprint, batch_size) as writer,
        ):
            for notice in (*writer.campaign.notices, *writer.notices):
                say(notice)
            if not writer.done:
                with RunJournal(writer, pool, progress, from_earlier) as journal:
                    writer.finish(_posterior(writer, journal))


def refuse_unfittable(campaign: Campaign, *, with_database: bool = False) -> None:
    if campaign.after and not with_database:
        raise InputError(
            f'"{campaign.name}" is a stage, whose runs start from the stored results of '
            f'"{campaign.after[0]}". This command reads no database, so it cannot take a stage. '
            "Give it the first campaign."
        )
    each = f" ({campaign.replicates} replicates of each set)" if campaign.replicates > 1 else ""
    if campaign.simulations < (least := schedule.MINIMUM_SETS * campaign.replicates):
        raise InputError(
            f"A budget of {campaign.simulations} simulations is too small to fit anything. "
            f"It must be at least {least}{each}."
        )
    if campaign.batch_size is not None and campaign.batch_size < campaign.replicates:
        raise InputError(
            f"batch_size is {campaign.batch_size}, but must be {campaign.replicates} or more{each}."
        )


def _posterior(writer: Writer, journal: Journal) -> Posterior:
    from calib.inference.fit import infer  # seconds of importing, which a finished campaign skips

    campaign = writer.campaign
    assert campaign.batch_size is not None
    posterior = infer(
        campaign.priors,
        campaign.fitted_targets,
        journal,
        method=campaign.method,
        sets=campaign.simulations // campaign.replicates,
        batch_sets=campaign.batch_size // campaign.replicates,
        seed=campaign.seed,
    )
    if writer.campaign.fitted_targets != campaign.fitted_targets:
        # The first run relabelled the targets, and findings quote labels. This runs no simulation.
        return _posterior(writer, journal)
    return posterior
