"""Fitting a campaign: joins inference, running and storage."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from calib.errors import InputError
from calib.inference import schedule, tuning
from calib.inference.memory import MemoryJournal
from calib.inference.records import Journal, Posterior
from calib.inputs.campaign import Campaign
from calib.inputs.declared import check_against_model
from calib.inputs.earlier import pilot_name
from calib.model.records import Job
from calib.running.earlier_first import EarlierFirst
from calib.running.journal import RunJournal
from calib.running.opening import open_pool
from calib.running.pool import Pool
from calib.running.progress import say
from calib.storage.database import Database, Location, open_database
from calib.storage.reusing import Selection
from calib.storage.writing import Writer, claim
from calib.workflows.labels import is_new, settle_labels
from calib.workflows.problem import problem_of
from calib.workflows.reuse import pilot, taking
from calib.workflows.reuse.advice import offering_reuse


def fit(
    campaign: Campaign,
    db: Location = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
) -> str:
    """Spend what is left of the budget, and store the posterior.

    Returns what the user must be told if the stored result is of a model since corrected.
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
        with (
            open_database(db, write=True) as database,
            offering_reuse(campaign, description, database),
        ):
            selection = None
            if is_new(campaign, database):
                options = {"workers": workers, "scheduler": scheduler, "echo": False}
                campaign, selection = _with_earlier_runs(
                    campaign, database, pool, from_earlier, progress, options
                )
                if selection is None:
                    campaign, pool = settle_labels(campaign, pool, from_earlier)
            with claim(database, campaign, description, batch_size, selection) as writer:
                pilot.discard_pilot(writer.campaign, database)
                for notice in (*writer.campaign.notices, *writer.notices):
                    say(notice)
                if not writer.done:
                    writer.finish(_fitted(writer, pool, progress, from_earlier))
    return writer.outdated


def _with_earlier_runs(
    campaign: Campaign,
    database: Database,
    pool: Pool,
    from_earlier: Callable[[Job], Job],
    progress: bool,
    pool_options: dict[str, Any],
) -> tuple[Campaign, Selection | None]:
    """Those of the campaigns that it reuses, and of its pilot, which is run now."""

    def settle(campaign: Campaign) -> Campaign:
        return settle_labels(campaign, pool, from_earlier)[0] if campaign.sets else campaign

    select = partial(taking.selected, campaign, pool.describe(), database, settle)
    labelled, selection = select()
    if campaign.pilot and (reason := pilot.why_no_pilot(campaign, selection)):
        say(f"The pilot is not run, since {reason}.")
    elif campaign.pilot:
        pilot.run_pilot(campaign, database, pool, progress, **pool_options)
        labelled, selection = select(pilot_name(campaign.name))
    taking.refuse_without_evidence(campaign, selection)
    return labelled, selection


def _fitted(
    writer: Writer, pool: Pool, progress: bool, from_earlier: Callable[[Job], Job]
) -> Posterior:
    if not writer.campaign.sets:
        return posterior_of(writer.campaign, MemoryJournal(np.empty_like))  # it is asked for no run
    with RunJournal(writer, pool, progress, from_earlier) as journal:
        return journal.vouched_for(posterior_of(writer.campaign, journal))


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
    least = tuning.MINIMUM_SETS * campaign.replicates
    # Whether there are runs to reuse is for the database to say.
    if campaign.simulations < least and (campaign.simulations or not with_database):
        raise InputError(
            f"A budget of {campaign.simulations} simulations is too small to fit anything. "
            f"It must be at least {least}{each}" + ", or else 0" * bool(campaign.reuse) + "."
        )
    if campaign.pilot and campaign.pilot.simulations < tuning.MINIMUM_SETS:
        raise InputError(f"A pilot needs at least {tuning.MINIMUM_SETS} simulations.")
    if campaign.batch_size is not None and campaign.batch_size < campaign.replicates:
        raise InputError(
            f"batch_size is {campaign.batch_size}, but must be {campaign.replicates} or more{each}."
        )


def posterior_of(campaign: Campaign, journal: Journal) -> Posterior:
    from calib.inference.fit import infer  # seconds of importing, which a finished campaign skips

    batch_sets = (campaign.batch_size or 0) // campaign.replicates
    fit_to = partial(
        infer,
        problem_of(campaign),
        method=campaign.method,
        sets=campaign.sets,
        batch_sets=batch_sets or schedule.default_batch_sets(campaign.sets),
        seed=campaign.stream_seed,
    )
    if campaign.earlier is None:
        return fit_to(journal)
    with_earlier = EarlierFirst(campaign.earlier, journal)
    posterior = with_earlier.as_stored(fit_to(with_earlier))
    gaps = taking.about_gaps(campaign, with_earlier.batches(), posterior)
    return replace(posterior, findings=(*gaps, *posterior.findings))
