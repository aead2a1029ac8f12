"""Parameter sets as the tables that EpiModel's `param.net` takes."""

import re
from collections import defaultdict
from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

from calib.errors import InputError
from calib.inputs.models import builtin_models
from calib.results.exports.selection import Selection
from calib.results.exports.tables import csv_bytes
from calib.storage.records import StoredCampaign

Rule = tuple[tuple[str, ...], Callable[..., float]]  # our inputs, and EpiModel's number from them

_NAME = re.compile(r"([A-Za-z][A-Za-z0-9.]*)(?:_([1-9][0-9]*))?")
_OTHER_ENGINE = "A set need not stay calibrated in a different engine: check its fit in EpiModel."
_VERSION = (
    "Use EpiModel 2.6.2 or later. Earlier ones silently reset an act.rate that comes from a table, "
    "and reject positions such as _10."
)


def table(stored: StoredCampaign, chosen: Selection) -> tuple[bytes, list[str]]:
    """`param,value,type` for one set, or the wide table for many; and what to tell the user."""
    given = [*_calibrated(stored), *stored.fixed]
    # A stage's best runs inherit others.
    given += [name for name in chosen.sets[0] if name not in (*given, *stored.unpassed)]
    rules, defaults = _translated(stored.model, given) or (_as_named(stored), {})
    used = {name for inputs, _ in rules.values() for name in inputs}
    if not used.intersection(_calibrated(stored)):
        raise InputError(
            f'no calibrated parameter of "{stored.name}" has a name in EpiModel. The atlanta '
            "model's are translated; another model's must be EpiModel names, like hiv.test.rate_1."
        )
    rows = [_converted(rules, defaults | stored.fixed | values) for values in chosen.sets]
    lines: list[list[Any]] = [list(rules), *rows]
    if len(rows) == 1:
        entries = zip(rules, rows[0], strict=True)
        lines = [["param", "value", "type"], *([name, value, "numeric"] for name, value in entries)]
    unmapped = ", ".join(name for name in given if name not in used)
    left_out = (
        [f"Left out, with no counterpart in EpiModel's table: {unmapped}."] if unmapped else []
    )
    return csv_bytes(lines), [*left_out, _VERSION, _OTHER_ENGINE]


def _calibrated(stored: StoredCampaign) -> list[str]:
    return [prior.name for prior in stored.priors if prior.name not in stored.unpassed]


def _converted(rules: dict[str, Rule], values: dict[str, Any]) -> list[float]:
    return [convert(*(values[name] for name in inputs)) for inputs, convert in rules.values()]


def _translated(name: str, given: list[str]) -> tuple[dict[str, Rule], dict[str, float]] | None:
    """The rules and defaults of a built-in model that has `epimodel_vectors`.

    Whatever the campaign touches comes as whole vectors, because EpiModel replaces a vector whole.
    """
    model = resolve_name(builtin_models()[name]) if name in builtin_models() else None
    if model is None or not hasattr(model, "epimodel_vectors"):
        return None
    rules = {
        f"{stem}_{position}" if len(vector) > 1 else stem: rule
        for stem, vector in model.epimodel_vectors.items()
        if any(source in given for inputs, _ in vector for source in inputs)
        for position, rule in enumerate(vector, start=1)
    }
    return rules, {name: parameter.default for name, parameter in model.parameters.items()}


def _as_named(stored: StoredCampaign) -> dict[str, Rule]:
    """For a model that uses EpiModel's names itself. Fixed numbers fill out its vectors."""
    names = {prior.name for prior in stored.priors if prior.family.is_text}
    calibrated = [name for name in _calibrated(stored) if name not in names]
    numbers = [name for name, value in stored.fixed.items() if type(value) in (int, float)]
    vectors: dict[str, dict[int, str]] = defaultdict(dict)
    for name in calibrated + numbers:
        if parts := _NAME.fullmatch(name):
            vectors[parts[1]][int(parts[2] or 0)] = name
    rules: dict[str, Rule] = {}
    for stem, vector in vectors.items():
        if set(vector.values()).isdisjoint(calibrated):
            continue
        if gap := next((place for place in range(1, max(vector)) if place not in vector), None):
            raise InputError(
                f"EpiModel replaces a vector whole, but {stem}_{gap} is neither fitted nor fixed"
            )
        rules |= {vector[place]: ((vector[place],), float) for place in sorted(vector)}
    return rules
