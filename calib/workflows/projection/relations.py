"""Scenarios beside the priors' kinds, constraints and derived values."""

from collections.abc import Iterator, Sequence
from typing import Any

from calib import wording
from calib.errors import InputError
from calib.inference.records import Finding
from calib.inputs.adjustments import Adjustment
from calib.inputs.scenarios import Change, Scenarios
from calib.workflows.projection.lineage import Lineage
from calib.workflows.projection.values import Draw


def refuse_misfits(rows: Sequence[Change], lineage: Lineage) -> None:
    """A derived value cannot be set, nor an integer to a fraction."""
    derived = {n: e for each in lineage.joint_priors for n, e in each.relations.derived.items()}
    for row in rows:
        for name, cell in row.values.items():
            if name in derived and name not in lineage.priors:
                raise InputError(
                    f"{row.where}: {name} is derived, as {derived[name]}, and is not passed to the "
                    "model. Change those in its place."
                )
            if name in lineage.whole and not isinstance(cell, Adjustment):
                try:
                    lineage.priors[name].checked(cell)
                except ValueError as error:
                    raise InputError(f"{row.where}: {error}.") from None


def beyond_priors(scenarios: Scenarios, draws: Sequence[Draw], lineage: Lineage) -> list[Finding]:
    """Only cautions: a scenario may well do what the prior rules out, such as bring R0 below 1."""
    broken, strange = dict[str, dict[str, None]](), dict[str, None]()
    for scenario, rows in scenarios.changes.items():
        for given in (each for draw in draws for each in _in_turn(rows, draw)):
            for text in (text for each in lineage.joint_priors for text in each.broken_by(given)):
                broken.setdefault(text, {})[f'"{scenario}"'] = None
            for name in {name for row in rows for name in row.values} & lineage.priors.keys():
                categories = lineage.priors[name].family.categories.values()
                if categories and given[name] not in categories:
                    strange[f"{name} = {given[name]}"] = None
    texts = [
        f"Some runs of {wording.listing(names)} break {text}, which held throughout the fit. "
        "Check that the model can take that."
        for text, names in broken.items()
    ]
    if strange:
        texts.append(f"These are none of the fitted categories: {wording.listing(strange)}.")
    return [Finding("beyond_prior", text, "caution") for text in texts]


def derived_values(
    rows: Sequence[Change], draws: Sequence[Draw], lineage: Lineage
) -> dict[str, list[float]]:
    """By name, in each draw, once the last of these rows has taken effect."""
    found: dict[str, list[float]] = {}
    for priors in (each for each in lineage.joint_priors if each.relations.derived):
        values = [priors.derived_at([d.params, *_in_turn(rows, d)][-1]) for d in draws]
        found |= {name: [each[name] for each in values] for name in values[0]}
    return found


def _in_turn(rows: Sequence[Change], draw: Draw) -> Iterator[dict[str, Any]]:
    """The parameters after each row."""
    given = draw.params
    for row in rows:
        given = given | {name: draw.value(name, cell) for name, cell in row.values.items()}
        yield given
