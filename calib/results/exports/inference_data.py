"""The groups that ArviZ expects, in memory or as netCDF."""

import json
import math
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from importlib import metadata
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from calib.errors import CalibError
from calib.inference.records import Floats
from calib.results.exports import densities
from calib.results.posterior import columns
from calib.results.posterior.analysis import Analysis
from calib.results.posterior.summary import provenance
from calib.shown_targets import is_one_sided, shown_value
from calib.wording import unused_name
from targets import Label, Target

if TYPE_CHECKING:
    import arviz
    import xarray as xr

_SAMPLE_DIMS = ("chain", "draw")
ARVIZ_DIMS = (*_SAMPLE_DIMS, "sample", "hdi", "metric")
_UNSPLIT = "all"  # the coordinate of a target that is not split as others of its name are
_ABOUT_DRAWS = (
    "Equally weighted draws, not a Markov chain: R-hat and ESS computed from them mean nothing. "
    "The attribute ess counts real simulations, and is NaN for an emulator's posterior."
)
_ABOUT_RUNS = (
    "Outputs of real model runs, without observation error. "
    "Draw i here was not run at draw i of the parameters' group."
)


def inference_data(analysis: Analysis, draws: int) -> "arviz.InferenceData | xr.DataTree":
    return for_arviz(_groups(analysis, draws), _attributes(analysis))


def for_arviz(
    groups: "dict[str, xr.Dataset]", attrs: dict[str, Any] | None = None
) -> "arviz.InferenceData | xr.DataTree":
    """As the installed ArviZ takes it."""
    if metadata.version("arviz").startswith("0."):
        return _import_old_arviz().InferenceData(attrs=attrs, **groups)
    return _tree(groups, attrs)


def netcdf(analysis: Analysis, draws: int) -> bytes:
    return tree_bytes(_groups(analysis, draws), _attributes(analysis))


def tree_bytes(groups: "dict[str, xr.Dataset]", attrs: dict[str, Any] | None = None) -> bytes:
    """Which ArviZ 0 and 1 both read. It is made in memory, since HDF5 crashes on a full disk."""
    return bytes(_tree(groups, attrs).to_netcdf(engine="h5netcdf"))


def _tree(groups: "dict[str, xr.Dataset]", attrs: dict[str, Any] | None) -> "xr.DataTree":
    import xarray as xr

    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups})


def _groups(analysis: Analysis, count: int) -> "dict[str, xr.Dataset]":
    stored = analysis.stored
    predicted, why_not = analysis.posterior.predicted, densities.why_no_likelihood(analysis)
    rows = analysis.drawn(count, among=None if why_not or predicted is None else len(predicted))
    posterior = analysis.posterior.draws[rows]
    prior = stored.priors.sample(count, np.random.default_rng([stored.seed, 1]))
    layout = _Layout(analysis.targets)
    groups = {
        "posterior": _parameters(analysis, posterior),
        "prior": _parameters(analysis, prior),
        "log_prior": draws_dataset(densities.log_prior(stored.priors, posterior), {}, {}),
        "observed_data": layout.dataset(np.array([*map(shown_value, stored.targets)])),
        "constant_data": _about_targets(layout),
    }
    groups["posterior"].attrs = _attributes(analysis) | {
        "distinct_draws": len(np.unique(posterior, axis=0)),
        "comment": _ABOUT_DRAWS,
        "why_no_log_likelihood": why_not,
    }
    if not why_not:
        groups["log_likelihood"] = _pointwise(*densities.log_likelihood(analysis, rows))
    for stage, sets in (("posterior", analysis.posterior_sets), ("prior", analysis.prior_sets)):
        if len(sets):
            runs = layout.dataset(sets.target_outputs[np.newaxis])
            groups[f"{stage}_predictive"] = runs.assign_attrs(comment=_ABOUT_RUNS)
    return groups


def _pointwise(labels: list[str], terms: Floats) -> "xr.Dataset":
    """One variable with no gaps, so that `az.loo` needs no name and counts no NaN."""
    import xarray as xr

    coordinates = {"chain": [0], "draw": np.arange(len(terms)), "target": labels}
    return xr.Dataset({"targets": (list(coordinates), terms[np.newaxis])}, coordinates)


def _parameters(analysis: Analysis, draws: Floats) -> "xr.Dataset":
    priors = analysis.stored.priors
    units = {each.name: each.unit for each in priors.marginals}
    named = {
        p.name: list(map(str, p.family.categories.values())) for p in priors if p.family.is_text
    }
    return draws_dataset(columns.typed(priors, draws), units, named)


def draws_dataset(
    values: Mapping[str, Any], units: Mapping[str, str], categories: Mapping[str, list[str]]
) -> "xr.Dataset":
    """ArviZ takes no text, so a choice is 0 or 1 for each category, and a mean is then a share."""
    import xarray as xr

    names = variable_names(list(values), taken := set(ARVIZ_DIMS))
    variables, coordinates = {}, dict[str, Any](chain=[0])
    for name, column in values.items():
        dims, draws = list(_SAMPLE_DIMS), np.array(column)
        if name in categories:
            dims.append(unused_name(f"{names[name]}_category", taken))
            coordinates[dims[-1]] = categories[name]
            draws = np.array(list(map(str, column)))[:, None] == categories[name]
        coordinates["draw"] = np.arange(len(draws))
        variables[names[name]] = dims, 1 * draws[None], _described(name, units.get(name, ""))
    return xr.Dataset(variables, coordinates)


class _Layout:
    """Targets as arrays over time, strata and repeats, one to a name, with NaN in the gaps."""

    def __init__(self, targets: Sequence[Target]) -> None:
        self.targets = targets
        self.members = defaultdict(list)
        for position, target in enumerate(targets):
            self.members[target.name].append(position)
        taken = set(ARVIZ_DIMS)
        time = unused_name("time", taken)
        columns = variable_names(sorted({c for t in targets for c, _ in t.strata}), taken)
        self.names = variable_names(list(self.members), taken)
        self.places: list[dict[str, Any]] = [
            ({} if target.time is None else {time: target.time})
            | {columns[column]: label for column, label in target.strata}
            for target in targets
        ]
        repeat, counts = unused_name("repeat", taken), Counter[Label]()
        repeated = {t.name for t, n in Counter(t.label for t in targets).items() if n > 1}
        for target, place in zip(targets, self.places, strict=True):
            if target.name in repeated:
                counts[target.label] += 1
                place[repeat] = counts[target.label]
        dims = (time, *columns.values(), repeat)
        self.dims = {
            name: [d for d in dims if any(d in self.places[i] for i in rows)]
            for name, rows in self.members.items()
        }
        seen = defaultdict(list)
        for target, place in zip(targets, self.places, strict=True):
            for dim in self.dims[target.name]:
                seen[dim].append(place.setdefault(dim, _UNSPLIT))
        self.coordinates = {dim: list(dict.fromkeys(labels)) for dim, labels in seen.items()}
        if time in seen:
            self.coordinates[time].sort(key=lambda when: (isinstance(when, str), when))

    def dataset(self, values: Floats) -> "xr.Dataset":
        """`values` is (targets,), or (chains, draws, targets)."""
        import xarray as xr

        leading = dict(zip(_SAMPLE_DIMS, values.shape[:-1], strict=False))
        variables = {}
        for name, rows in self.members.items():
            dims = self.dims[name]
            grid = np.full([*leading.values(), *(len(self.coordinates[d]) for d in dims)], np.nan)
            for row in rows:
                cell = [self.coordinates[dim].index(self.places[row][dim]) for dim in dims]
                index: tuple[Any, ...] = (..., *cell)
                grid[index] = values[..., row]
            roles = ", ".join(sorted({self.targets[row].role for row in rows}))
            attributes = _described(name, self.targets[rows[0]].unit) | {"role": roles}
            variables[self.names[name]] = ([*leading, *dims], grid, attributes)
        coordinates = {dim: np.array(labels) for dim, labels in self.coordinates.items()}
        return xr.Dataset(variables, {d: np.arange(n) for d, n in leading.items()} | coordinates)


def _about_targets(layout: _Layout) -> "xr.Dataset":
    """NAME_error_sd and NAME_held_out, shaped like the observed data."""
    errors = layout.dataset(
        np.array([np.nan if is_one_sided(t) else t.error_sd for t in layout.targets])
    )
    held_out = layout.dataset(np.array([float(target.role != "fit") for target in layout.targets]))
    taken = set(layout.coordinates)
    about = errors.drop_vars(layout.names.values())
    for name in layout.names.values():
        about[unused_name(f"{name}_error_sd", taken)] = errors[name]
        about[unused_name(f"{name}_held_out", taken)] = held_out[name].drop_attrs()
    return about


def variable_names(names: Sequence[str], taken: set[str]) -> dict[str, str]:
    """Names that netCDF and ArviZ accept. Those that need no change are served first."""
    legal = {name: re.sub(r"[/\x00-\x1f]|^~|^\.$", "_", name) for name in names}
    order = sorted(names, key=lambda name: legal[name] != name or name in taken)
    given = {name: unused_name(legal[name], taken) for name in order}
    return {name: given[name] for name in names}


def _described(name: str, unit: str) -> dict[str, str]:
    # Not "units": xarray would read a variable in "days" back as a time span.
    return {"original_name": name, "unit": unit}


def _attributes(analysis: Analysis) -> dict[str, Any]:
    stored = analysis.stored
    facts = provenance(analysis) | {
        "inference_library": "calib",
        "inference_library_version": stored.versions.get("calib", ""),
        "priors": [prior.to_dict() for prior in stored.priors],
        "tolerance": {
            str(r.target.label): r.tolerance for r in analysis.agreements if r.tolerance > 0
        },
    }
    return {key: attribute(value) for key, value in facts.items()}


def attribute(value: Any) -> Any:
    """netCDF has no null, truth value or nesting: those become NaN, 0 or 1, and JSON."""
    if value is None or isinstance(value, bool):
        return math.nan if value is None else int(value)
    return json.dumps(value) if isinstance(value, list | dict) else value


def _import_old_arviz() -> ModuleType:
    """On import, ArviZ warns of its next version and notes the day in its cache folder."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        try:
            import arviz
        except FileNotFoundError:  # another process wrote that note at the same moment
            import arviz
        except OSError as error:
            raise CalibError(
                f"ArviZ needs a cache folder that it can write to ({error}). "
                "Set XDG_CACHE_HOME to one."
            ) from error
    return arviz
