"""Settling the targets' labels by the model's, before anything is stored or fitted.

A spare column of a targets table is a stratum if the model's outputs have it, which only a run can
show. Those runs are the campaign's own first ones, so nothing is paid for twice.
"""

from collections.abc import Callable

from calib.inference import tuning
from calib.inputs.campaign import Campaign
from calib.inputs.matching import match
from calib.inputs.strata import has_open_labels, with_model_strata
from calib.model.outputs import is_void
from calib.model.records import Job, Outcome
from calib.running.head_start import HeadStart
from calib.running.jobs import job_of
from calib.running.outages import hopeless_sets
from calib.running.pool import Pool
from calib.storage.database import Database
from calib.storage.reading import UnknownCampaign


def is_new(campaign: Campaign, database: Database) -> bool:
    """Whether nobody is running it, and it is yet to begin. If not, its stored runs have labels."""
    try:
        return database.progress(campaign.name).status != "running" and not database.has_begun(
            campaign.name
        )
    except UnknownCampaign:
        return True


def settle_labels(
    campaign: Campaign, pool: Pool, from_earlier: Callable[[Job], Job] = lambda job: job
) -> tuple[Campaign, Pool]:
    """The campaign with its final labels, and a pool that will not repeat the runs made here.

    If no run answers, the labels stay open. Those same failures then stop the campaign.
    """
    if not has_open_labels(campaign):
        return campaign, pool
    jobs, made = list(map(from_earlier, _first_jobs(campaign))), list[tuple[Job, Outcome]]()
    while len(made) < len(jobs) and not any(outcome.malformed for _, outcome in made):
        # So few that all would be prior draws anyway, even if all succeed.
        wave = jobs[len(made) :][: min(max(pool.workers, 1), tuning.LEAST_SUCCESSES)]
        outcomes = pool.run_all(wave)
        made += zip(wave, outcomes, strict=True)
        if answers := [
            o.outputs for o in outcomes if o.outputs is not None and not is_void(o.outputs)
        ]:
            campaign = with_model_strata(campaign, answers[0])
            match(campaign.targets, answers[0])
            break
    return campaign, HeadStart(pool, made)


def _first_jobs(campaign: Campaign) -> list[Job]:
    from calib.inference.abc.transitions import prior_scores  # slow to import

    prior, count = campaign.priors, hopeless_sets(campaign)
    sets = prior.from_scores(prior_scores(prior, campaign.seed, 0, count))
    runs = sets.repeat(campaign.replicates, axis=0).tolist()
    return [job_of(campaign, number, values) for number, values in enumerate(runs)]
