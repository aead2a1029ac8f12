"""What a campaign asks of inference."""

from calib.inference.problem import Problem
from calib.inputs.campaign import Campaign


def problem_of(campaign: Campaign) -> Problem:
    return Problem.of(
        campaign.priors,
        campaign.fitted_targets,
        fit_to=campaign.fit_to,
        unpassed=campaign.unpassed,
    )
