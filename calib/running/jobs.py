"""From a campaign's parameter sets to what its workers are sent."""

from collections.abc import Sequence

from calib.inputs.campaign import Campaign
from calib.model.records import Job
from calib.model.seeds import run_seed


def job_of(campaign: Campaign, number: int, values: Sequence[float]) -> Job:
    """`values` are in the order of the priors."""
    named = zip((prior.name for prior in campaign.priors), values, strict=True)
    params = {name: value for name, value in named if name not in campaign.unpassed}
    return Job(number, params | campaign.fixed, seed_of(campaign, number))


def seed_of(campaign: Campaign, number: int) -> int:
    old = campaign.earlier.seeds if campaign.earlier else ()
    return run_seed(campaign.stream_seed, number, old)
