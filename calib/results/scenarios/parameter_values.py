"""The parameter values that a projection's runs had, draw by draw."""

from collections.abc import Collection
from typing import Any

import numpy as np

from calib.errors import InputError
from calib.inference.records import Floats
from calib.storage.records import ProjectionPlan, cell_name


def of_cell(plan: ProjectionPlan, name: str, cell: Any) -> list[Any]:
    return plan.adjusted.get(cell_name(name, cell), [cell] * len(plan.weights))


def of_runs(plan: ProjectionPlan, scenario: str) -> dict[str, list[Any]]:
    """Of each fitted or changed parameter. One that changes more than once has its last value."""
    last = {name: cell for _, cells in plan.scenarios[scenario] for name, cell in cells.items()}
    return {
        name: of_cell(plan, name, last[name]) if name in last else own
        for name, own in plan.own.items()
    } | plan.derived.get(scenario, {})


def inputs(plan: ProjectionPlan, scenarios: Collection[str]) -> dict[str, Floats]:
    """All that was drawn for these scenarios: the fitted parameters, and their uncertain cells."""
    if not plan.own:
        raise InputError(
            f'The projection "{plan.name}" was stored by an earlier calib, without the parameters '
            "of its runs. Run calib project again."
        )
    rows = (cells for scenario in scenarios for _, cells in plan.scenarios[scenario])
    used = {cell_name(*cell) for cells in rows for cell in cells.items()}
    columns = {name: plan.own[name] for name in plan.fitted}
    columns |= {name: values for name, values in plan.drawn.items() if name in used}
    return {name: np.array(values) for name, values in columns.items()}


def with_derived(plan: ProjectionPlan) -> dict[str, Floats]:
    """The inputs of every scenario, and the values derived from the fitted ones."""
    return inputs(plan, plan.runs) | {name: np.array(x) for name, x in plan.own_derived.items()}
