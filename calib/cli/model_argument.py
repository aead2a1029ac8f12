"""The MODEL argument of `calib models` and `calib simulate`."""

from pathlib import Path

from calib.inputs.campaign import Campaign, ModelSource
from calib.inputs.models import builtin_models, model_source
from calib.inputs.reading import bundled_campaigns, read_campaign

HELP = "a built-in, file.py:function, package.module:function, or a campaign"


def find_model(argument: str) -> tuple[ModelSource, Campaign | None]:
    """The model, and the campaign if that is how it was named."""
    is_campaign = (
        argument.lower().endswith(".toml")
        or argument in bundled_campaigns()
        or Path(argument, "campaign.toml").is_file()
    )
    if is_campaign and argument not in builtin_models():
        campaign = read_campaign(argument)
        return campaign.model, campaign
    return model_source(argument, Path(), "MODEL"), None
