"""Parameter sets as they are shown: whole numbers, categories by name, and derived values."""

from typing import Any

from calib.inference.records import Floats
from priors import JointPrior


def typed(priors: JointPrior, parameters: Floats) -> dict[str, Any]:
    """By name, the values in each set."""
    pairs = zip(priors.marginals, priors.with_derived(parameters).T, strict=True)
    return {
        each.name: list(map(each.family.typed, x.tolist())) if each.family.is_discrete else x
        for each, x in pairs
    }


def rows(priors: JointPrior, parameters: Floats) -> list[dict[str, Any]]:
    columns = typed(priors, parameters)
    plain = [x if isinstance(x, list) else x.tolist() for x in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*plain, strict=True)]


def numeric(priors: JointPrior, parameters: Floats, *, derived: bool = True) -> dict[str, Floats]:
    """For what takes only numbers. A choice among names is a column of 0s and 1s for each."""
    columns: dict[str, Floats] = {}
    values = priors.with_derived(parameters) if derived else parameters
    for each, x in zip(priors.marginals, values.T, strict=derived):
        if each.family.is_text:
            named = each.family.categories.items()
            columns |= {f"{each.name} = {name}": 1.0 * (x == number) for number, name in named}
        else:
            columns[each.name] = x
    return columns
