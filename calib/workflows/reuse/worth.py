"""Whether old runs are what this campaign's model would give: evidence, or else only hints."""

import json
import re
from collections.abc import Iterator
from typing import Any

from calib import wording
from calib.inputs.campaign import Campaign
from calib.inputs.earlier import Maker
from calib.model.records import ModelDescription
from calib.storage import encoding
from calib.storage.reusing import stage_key
from priors import Prior

_HASH = re.compile(r"[0-9a-f]{64}")
_LONGEST_VALUE = 30  # characters, in a reason


class Worth:
    """Of one maker's runs. `folder` is where the model now is, as `ModelPlace` would have it."""

    def __init__(
        self, maker: Maker, campaign: Campaign, model: ModelDescription, folder: str
    ) -> None:
        self._maker, self._campaign, self._model, self._folder = maker, campaign, model, folder
        inherited = campaign.stage.origins[0].params if campaign.stage else {}
        defaults = {
            name: entry["default"]
            for name, entry in model.parameters.items()
            if "default" in entry and name not in inherited
        }
        self._before = defaults | maker.fixed
        self._now = defaults | json.loads(encoding.to_json(campaign.fixed))
        self._passed = {p.name for p in campaign.priors if p.name not in campaign.unpassed}
        self._medians = [float(prior.quantile(0.5)) for prior in campaign.priors]
        self._freed = [
            prior
            for prior in campaign.priors
            if prior.name in self._passed and prior.name not in maker.parameters
        ]
        self.doubt = wording.listing(self._differences(), 3)  # empty for evidence

    @property
    def limit(self) -> str:
        """What evidence cannot speak of."""
        held = [f"{prior.name} = {_shown(self._before, prior.name)}" for prior in self._freed]
        return f"only at {wording.listing(held, 3)}" if held else ""

    def parameters(self, values: list[Any]) -> tuple[float, ...] | None:
        """A run's, in the order of the new priors. None if one of those cannot hold its value."""
        own = dict(zip(self._maker.parameters, values, strict=True))
        numbers = []
        number: float | None
        for prior, median in zip(self._campaign.priors, self._medians, strict=True):
            if prior.name not in self._passed:
                number = median
            elif prior.name in own:
                number = as_number(prior, own[prior.name])
            elif (number := as_number(prior, self._before.get(prior.name))) is None:
                number = median  # which only a hint may have
            if number is None:
                return None
            numbers.append(number)
        return tuple(numbers)

    def _differences(self) -> Iterator[str]:
        maker, before, now = self._maker, self._before, self._now
        if change := self._change_of_model():
            yield change
        if maker.stage != stage_key(self._campaign.stage):
            yield "they started from other earlier draws"
        if maker.interfered:
            yield "they did not repeat"
        for name in maker.parameters:
            if name not in self._passed:
                yield f"{name} varied in them and is now fixed"
        for prior in self._freed:
            if as_number(prior, before.get(prior.name)) is None:
                yield f"the value that {prior.name} had in them is not known to its prior"
        for name in before | now:
            is_fixed_in_both = name not in self._passed and name not in maker.parameters
            if is_fixed_in_both and before.get(name, ...) != now.get(name, ...):
                yield f"{name} was {_shown(before, name)} and is now {_shown(now, name)}"

    def _change_of_model(self) -> str:
        """A revision vouches for an edit, but two models may well both be at revision "1"."""
        maker, model, source = self._maker, self._model, self._campaign.model
        is_as_named = maker.model == source.reference
        if maker.fingerprint == model.fingerprint:
            is_same_code = _HASH.fullmatch(model.fingerprint) or maker.code == model.code != ""
            if is_same_code or (is_as_named and maker.folder == self._folder):
                return ""
            if is_as_named:
                return f"the model {maker.model} was in another folder"
        return "the model has changed" if is_as_named else f"the model was {maker.model}"


def as_number(prior: Prior, value: Any) -> float | None:
    """What stands in a prior's column for a value that a model was given, if anything can."""
    if categories := prior.family.categories:
        return number if (number := prior.family.number(value)) in categories else None
    return float(value) if type(value) in (int, float) else None


def _shown(values: dict[str, Any], name: str) -> str:
    text = encoding.to_json(values[name]) if name in values else "not set"
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 3] + "..."
