"""Checks of a campaign against what its model declares. One that declares nothing passes."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Protocol

from calib.errors import InputError, suggestion
from calib.inputs.campaign import Campaign
from calib.inputs.tables.cells import keyword, quoted

Declared = Mapping[str, Mapping[str, Any]]  # parameter -> its default, low, high and so on


class Description(Protocol):
    @property
    def parameters(self) -> Declared: ...


def check_against_model(campaign: Campaign, description: Description) -> Campaign:
    """Refuse unknown parameters, and priors or fixed values outside a declared range.

    In the campaign that is returned, an error's prior is passed to a model that declares it.
    """
    declared = description.parameters
    if not declared:
        return campaign
    campaign = replace(campaign, unpassed=tuple(n for n in campaign.unpassed if n not in declared))
    rows = campaign.prior_rows or ["the priors"] * len(campaign.priors)
    for prior, where in zip(campaign.priors, rows, strict=True):
        if prior.name in campaign.unpassed:
            continue
        low, high = _range(prior.name, declared, where)
        least, greatest = prior.support
        for category in prior.family.categories.values():
            check_values({prior.name: category}, declared, where)
        if not prior.family.categories and (least < low or greatest > high):
            raise InputError(
                f"{where}: the prior for {quoted(prior.name)} runs from {least:g} to {greatest:g}, "
                f"but the model takes only {low:g} to {high:g}. Keep it inside with low and high."
            )
    check_values(campaign.fixed, declared, "[fixed]")
    for name in campaign.priors.relations.derived:
        if name in declared:
            raise InputError(
                f"[derived]: the model has a parameter {quoted(name)}, but derived values are not "
                "passed to it. Use another name, or work it out within the model."
            )
    if campaign.pilot and not campaign.pilot.model:
        check_values(campaign.pilot.fixed, declared, "[pilot]")
    return campaign


def check_values(values: Mapping[str, Any], declared: Declared, where: str) -> None:
    if not declared:
        return
    numeric = numeric_defaults(declared)
    for name, value in values.items():
        low, high = _range(name, declared, where)
        if isinstance(value, int | float):
            if not low <= value <= high:
                raise InputError(
                    f"{where}: {name} is {value}, but must lie between {low:g} and {high:g}."
                )
        elif name in numeric:
            raise InputError(f"{where}: {name} is {quoted(str(value))}, but must be a number.")


def numeric_defaults(declared: Declared) -> dict[str, float]:
    defaults = {name: entry.get("default") for name, entry in declared.items()}
    return {name: value for name, value in defaults.items() if isinstance(value, int | float)}


def _range(name: str, declared: Declared, where: str) -> tuple[float, float]:
    if name not in declared:
        alike = [known for known in declared if keyword(known) == keyword(name)]
        hint = suggestion(alike[0] if alike else name, declared) or " See `calib models MODEL`."
        raise InputError(f"{where}: the model has no parameter {quoted(name)}.{hint}")
    low, high = declared[name].get("low"), declared[name].get("high")
    return (
        low if isinstance(low, int | float) else -math.inf,
        high if isinstance(high, int | float) else math.inf,
    )
