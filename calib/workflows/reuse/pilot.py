"""A cheaper version of the model, searched first so that its runs can serve as hints.

It is a stored campaign of its own, and so can be resumed, until the real one has copied its runs.
"""

from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from calib.inference import schedule
from calib.inputs.campaign import Campaign
from calib.inputs.declared import check_against_model
from calib.inputs.earlier import PILOT, pilot_name
from calib.methods import REUSING_METHOD
from calib.model.seeds import run_seed
from calib.running.journal import RunJournal
from calib.running.opening import open_pool
from calib.running.pool import Pool
from calib.storage.database import Database
from calib.storage.reading import UnknownCampaign
from calib.storage.reusing import Selection
from calib.storage.writing import claim
from calib.workflows.labels import is_new, settle_labels
from calib.workflows.problem import problem_of


def pilot_of(campaign: Campaign) -> Campaign:
    assert campaign.pilot is not None
    return replace(
        campaign,
        name=pilot_name(campaign.name),
        description=f'The pilot of "{campaign.name}"',
        model=campaign.pilot.model or campaign.model,
        fixed=campaign.fixed | campaign.pilot.fixed,
        simulations=campaign.pilot.simulations,
        seed=run_seed(campaign.seed, 0),
        method=PILOT,
        batch_size=None,
        replicates=1,
        reuse=(),
        pilot=None,
    )


def why_no_pilot(campaign: Campaign, selection: Selection | None) -> str:
    """For a campaign that has one: empty if it is to be run."""
    assert campaign.pilot is not None
    if not campaign.simulations:
        return "the budget is 0"
    if ((pilot := pilot_of(campaign)).model, pilot.fixed) == (campaign.model, campaign.fixed):
        return "it would be no cheaper"
    if selection and selection.account.pilot_runs:
        return "its runs are stored"
    if selection and selection.account.reused >= campaign.pilot.simulations:
        return "the reused runs take its place"
    if campaign.method != REUSING_METHOD and not (selection and selection.account.reused):
        return f"the method {campaign.method} takes no hints"
    return ""


def its_pool(campaign: Campaign, pool: Pool, **workers: Any) -> AbstractContextManager[Pool]:
    """The campaign's, unless the pilot has a model of its own."""
    if (model := pilot_of(campaign).model) == campaign.model:
        return nullcontext(pool)
    return open_pool(model, timeout_seconds=campaign.timeout_seconds, **workers)


def run_pilot(
    campaign: Campaign, database: Database, pool: Pool, progress: bool, **workers: Any
) -> None:
    """Only its search: a posterior of the wrong model, and its checks, would serve nobody."""
    from calib.inference.abc.smc import run_generations  # seconds of importing
    from calib.inference.guided import Guided

    pilot = pilot_of(campaign)
    batch_sets = schedule.default_batch_sets(pilot.sets)
    with ExitStack() as stack:
        pool = stack.enter_context(its_pool(campaign, pool, **workers))
        model = pool.describe()
        pilot = check_against_model(pilot, model)
        if is_new(pilot, database):
            pilot, pool = settle_labels(pilot, pool)
        writer = stack.enter_context(claim(database, pilot, model, batch_sets))
        with RunJournal(writer, pool, progress) as journal, threadpool_limits(1):
            method = Guided(pilot.sets, writer.campaign.batch_size or batch_sets)
            run_generations(problem_of(writer.campaign), journal, method, pilot.seed, pilot.sets)
            journal.outputs(pilot.sets)
            journal.drain()


def discard_pilot(campaign: Campaign, database: Database) -> None:
    """Once the campaign holds its runs."""
    if campaign.earlier and (name := campaign.earlier.account.pilot):
        with suppress(UnknownCampaign):
            if database.progress(name).method == PILOT:
                database.delete(name)
