"""Fitting a campaign: joins inference, running and storage."""

from collections.abc import Callable
from typing import Any

from calib.errors import InputError
from calib.inference import schedule, tuning
from calib.inference.problem import Problem
from calib.inference.records import Journal, Posterior
from calib.inputs.campaign import Campaign
from calib.inputs.declared import check_against_model
from calib.model.records import Job
from calib.running.journal import RunJournal
from calib.running.opening import open_pool
from calib.running.pool import Pool
from calib.running.progress import say
from calib.storage.database import Database, Location, open_database
from calib.storage.reading import UnknownCampaign
from calib.storage.writing import claim
from calib.workflows.labels import settle_labels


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
    batch_size = schedule.default_batch_sets(campaign.sets) * campaign.replicates
    with open_pool(
        campaign.model,
        workers=workers,
        scheduler=scheduler,
        timeout_seconds=campaign.timeout_seconds,
        echo=False,
    ) as pool:
        description = pool.describe()
        campaign = check_against_model(campaign, description)
        campaign, from_earlier = after_earlier_stages(campaign, db, pool, progress=progress)
        with open_database(db, write=True) as database:
            if _is_new(campaign, database):  # or else its stored runs settle the labels
                campaign, pool = settle_labels(campaign, pool, from_earlier)
            with claim(database, campaign, description, batch_size) as writer:
                for notice in (*writer.campaign.notices, *writer.notices):
                    say(notice)
                if not writer.done:
                    with RunJournal(writer, pool, progress, from_earlier) as journal:
                        posterior = posterior_of(writer.campaign, journal)
                        writer.finish(journal.vouched_for(posterior))


def after_earlier_stages(
    campaign: Campaign, db: Location, pool: Pool, **options: Any
) -> tuple[Campaign, Callable[[Job], Job]]:
    """For a stage, what it takes from those before it. A plain fit needs none of that code."""
    if not campaign.after:
        return campaign, lambda job: job
    from calib.workflows.projection.staging import staged

    return staged(campaign, db, pool, **options)


def refuse_unfittable(campaign: Campaign, *, with_database: bool = False) -> None:
    if campaign.after and not with_database:
        raise InputError(
            f'"{campaign.name}" is a stage, whose runs start from the stored results of '
            f'"{campaign.after[0]}". This command reads no database, so it cannot take a stage. '
            "Give it the first campaign."
        )
    each = f" ({campaign.replicates} replicates of each set)" if campaign.replicates > 1 else ""
    if campaign.simulations < (least := tuning.MINIMUM_SETS * campaign.replicates):
        raise InputError(
            f"A budget of {campaign.simulations} simulations is too small to fit anything. "
            f"It must be at least {least}{each}."
        )
    if campaign.batch_size is not None and campaign.batch_size < campaign.replicates:
        raise InputError(
            f"batch_size is {campaign.batch_size}, but must be {campaign.replicates} or more{each}."
        )


def problem_of(campaign: Campaign) -> Problem:
    return Problem.of(
        campaign.priors,
        campaign.fitted_targets,
        fit_to=campaign.fit_to,
        unpassed=campaign.unpassed,
    )


def posterior_of(campaign: Campaign, journal: Journal) -> Posterior:
    from calib.inference.fit import infer  # seconds of importing, which a finished campaign skips

    batch_sets = (campaign.batch_size or 0) // campaign.replicates
    return infer(
        problem_of(campaign),
        journal,
        method=campaign.method,
        sets=campaign.sets,
        batch_sets=batch_sets or schedule.default_batch_sets(campaign.sets),
        seed=campaign.seed,
    )


def _is_new(campaign: Campaign, database: Database) -> bool:
    """Whether nobody is running it, and no run of it has succeeded."""
    try:
        stored = database.progress(campaign.name)
    except UnknownCampaign:
        return True
    return stored.status != "running" and stored.finished == stored.failed
