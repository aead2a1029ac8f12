"""From a campaign's parameter sets to what its workers are sent."""

from collections.abc import Sequence

from calib.inputs.campaign import Campaign
from calib.model.records import Job
from calib.model.seeds import run_seed


def job_of(campaign: Campaign, number: int, values: Sequence[float]) -> Job:
    """`values` are in the order of the priors."""
    params = campaign.priors.as_given(values, without=campaign.unpassed)
    return Job(number, params | campaign.fixed, seed_of(campaign, number))


def seed_of(campaign: Campaign, number: int) -> int:
    old = campaign.earlier.seeds if campaign.earlier else ()
    return run_seed(campaign.stream_seed, number, old)
