"""A projection as equally weighted draws, for health economics in R and for ArviZ."""

import json
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from calib import weighted, wording
from calib.errors import CalibError, InputError
from calib.inference.records import Floats, Integers
from calib.inputs.outcomes import YEARLY
from calib.results import files
from calib.results.scenarios import parameter_values
from calib.results.scenarios.effects import Comparison
from targets import Label

if TYPE_CHECKING:
    import xarray as xr

_ABOUT = "about.json"


def equal_draws(comparison: Comparison) -> Integers:
    """Of the draws in which every scenario ran, each kept in proportion to its weight.

    None is repeated, which would pass for more information than there is.
    """
    complete = np.all([*comparison.table.finished.values()], axis=0)
    if not complete.any():
        raise CalibError("There is no draw in which the run of every scenario succeeded.")
    weights = comparison.sample.weights * complete
    count = int(weights.sum() / weights.max() + 1e-9)
    return np.sort(weighted.resample(weights, count, np.random.default_rng(0)))


def psa_folder(path: str | os.PathLike[str]) -> Path:
    """The path, once it is known to be a place for the tables. Ask before doing any work."""
    folder = Path(path).expanduser()
    if not folder.resolve().parent.is_dir():
        raise InputError(f"{folder}: there is no folder {folder.resolve().parent}")
    if folder.exists() and (not folder.is_dir() or (_contents(folder) and not _is_ours(folder))):
        raise InputError(f"{folder} is in use. Give the name of a new or an empty folder.")
    return folder


def write_psa(comparison: Comparison, path: str | os.PathLike[str], about: dict[str, Any]) -> Path:
    """A table of inputs, and for each outcome one with a column for each scenario."""
    from calib.results.exports.tables import csv_bytes

    folder, rows, plan = psa_folder(path), equal_draws(comparison), comparison.plan
    inputs = parameter_values.with_derived(plan)
    tables = {"parameters.csv": (list(inputs), np.array([*inputs.values()], object).T[rows])}
    labels, taken, outcomes = comparison.headlines(), {"parameters"}, {}
    twins = {YEARLY + label.name for label in labels}
    for label in (label for label in labels if label.name not in twins):
        stem = re.sub(r"\W+", "_", str(label)).strip("_").lower()[:60] or "output"
        name = wording.unused_name(stem, taken) + ".csv"
        tables[name] = list(plan.runs), _by_scenario(comparison, label)[rows]
        outcomes[name] = {"output": str(label), "discount": comparison.discount_of(label)}
    # A table left from another export would seem to share these rows.
    if stale := sorted(_contents(folder) - {*tables, _ABOUT}):
        raise InputError(f"{folder} also holds {wording.listing(stale)}. Give a new folder.")
    folder.mkdir(exist_ok=True)
    document = json.dumps(about | {"rows": rows.tolist(), "files": outcomes}, indent=1)
    files.write_whole(files.destination(folder / _ABOUT), f"{document}\n".encode())
    for name, (headings, values) in tables.items():
        cells = ([cell if cell == cell else "NA" for cell in row] for row in values.tolist())
        files.write_whole(files.destination(folder / name), csv_bytes([headings, *cells]))
    return folder


def arviz_groups(comparison: Comparison, about: dict[str, Any]) -> "dict[str, xr.Dataset]":
    """Draw i of the predictions was run at draw i of the posterior."""
    import xarray as xr

    from calib.results.exports.inference_data import (
        ARVIZ_DIMS,
        attribute,
        draws_dataset,
        variable_names,
    )

    rows, plan = equal_draws(comparison), comparison.plan
    inputs = parameter_values.with_derived(plan) if plan.own else {}
    named = {name: sorted(set(x.tolist())) for name, x in inputs.items() if x.dtype.kind == "U"}
    drawn = draws_dataset({name: values[rows] for name, values in inputs.items()}, {}, named)
    outputs = defaultdict(list)
    for label in comparison.labels:
        if label not in comparison.table.sums:
            outputs[label.name].append(label)
    taken = {*ARVIZ_DIMS, "scenario", "time"}
    dims = variable_names(sorted({c for x in comparison.labels for c, _ in x.strata}), taken)
    places = {
        label: {dims[column]: each for column, each in label.strata}
        | ({} if label.time is None else {"time": label.time})
        for labels in outputs.values()
        for label in labels
    }
    coords = _coordinates([[places[x] for x in labels] for labels in outputs.values()])
    predictions = {}
    for name, legal in variable_names(list(outputs), taken).items():
        own = list(places[outputs[name][0]])
        grid = np.full((1, len(rows), len(plan.runs), *(len(coords[dim]) for dim in own)), np.nan)
        for label in outputs[name]:
            cell: Any = (..., *(coords[dim][places[label][dim]] for dim in own))
            grid[cell] = _by_scenario(comparison, label)[rows]
        attrs = {"original_name": name, "discount": comparison.discount_of(outputs[name][0])}
        predictions[legal] = (("chain", "draw", "scenario", *own), grid, attrs)
    sample = {"chain": [0], "draw": rows}
    labelled = {dim: np.array(list(each)) for dim, each in coords.items()}
    attrs = {key: attribute(value) for key, value in about.items()}
    return {
        "posterior": drawn.assign_coords(sample).assign_attrs(attrs),
        "predictions": xr.Dataset(
            predictions, sample | labelled | {"scenario": [*plan.runs]}, attrs
        ),
    }


def _coordinates(outputs: Sequence[Sequence[dict[str, Any]]]) -> dict[str, dict[Any, int]]:
    """The position of each label along each dimension. A place that lacks one is given "all"."""
    seen: dict[str, list[Any]] = defaultdict(list)
    for places in outputs:
        for dim in dict.fromkeys(dim for place in places for dim in place):
            seen[dim] += [place.setdefault(dim, "all") for place in places]
    if "time" in seen:
        seen["time"].sort(key=lambda time: (True, 0) if isinstance(time, str) else (False, time))
    return {dim: {x: i for i, x in enumerate(dict.fromkeys(each))} for dim, each in seen.items()}


def _by_scenario(comparison: Comparison, label: Label) -> Floats:
    """(draws, scenarios)."""
    return np.column_stack([comparison.values(name, label) for name in comparison.plan.runs])


def _contents(folder: Path) -> set[str]:
    return {file.name for file in folder.glob("[!.]*")}


def _is_ours(folder: Path) -> bool:
    return {_ABOUT, "parameters.csv"} <= _contents(folder)
