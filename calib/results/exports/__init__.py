"""Results as files for other programs."""

import os
from pathlib import Path
from typing import NamedTuple

from calib.errors import InputError, suggestion
from calib.results import files
from calib.results.exports import epimodel, inference_data, pyabc_history, selection, tables
from calib.results.posterior import statements
from calib.results.posterior.analysis import DEFAULT_DRAWS, Analysis
from calib.results.posterior.population import last_population

FORMATS = ("csv", "json", "netcdf", "epimodel", "pyabc")
ESTIMATORS = {"abc": last_population}  # what may be exported in place of the posterior
_BY_EXTENSION = {
    ".csv": "csv",
    ".json": "json",
    ".nc": "netcdf",
    ".netcdf": "netcdf",
    ".db": "pyabc",
    ".sqlite": "pyabc",
}


class Written(NamedTuple):
    path: Path
    format: str
    contents: str  # in words
    warnings: list[str]


def export(
    analysis: Analysis,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    draws: int | None = None,
    best: int | None = None,
    estimator: str | None = None,
) -> Written:
    file = files.destination(path, analysis.stored)
    format = _checked_format(file, format)
    if best is not None and draws is not None:
        raise InputError("ask for draws or for the best runs, not both")
    if best is not None and format in ("netcdf", "pyabc"):
        raise InputError(
            f"the best runs are no posterior; export them as csv or json, not {format}"
        )
    if estimator is not None:
        analysis = _by_estimator(analysis, estimator, best)
    count = DEFAULT_DRAWS if draws is None else draws
    chosen = selection.draws(analysis, count) if best is None else selection.best(analysis, best)
    contents, warnings = chosen.description, chosen.warnings
    if format == "csv":
        content = tables.sets_csv(chosen)
    elif format == "json":
        content = tables.sets_json(analysis, chosen)
    elif format == "netcdf":
        content = inference_data.netcdf(analysis, count)
    elif format == "epimodel":
        content, remarks = epimodel.table(analysis.stored, chosen)
        warnings = warnings + remarks
    else:
        content = pyabc_history.history(analysis, draws)
        if draws is None:
            contents, warnings = "the populations and the posterior", []
    if estimator is not None:
        contents += " (from the last ABC population)"
    files.write_whole(file, content)
    return Written(file, format, contents, statements.distrust(analysis) + warnings)


def _by_estimator(analysis: Analysis, estimator: str, best: int | None) -> Analysis:
    if estimator not in ESTIMATORS:
        raise InputError(f'the estimator "{estimator}" cannot be exported; only "abc" can')
    if best is not None:
        raise InputError("ask for an estimator or for the best runs, not both")
    return ESTIMATORS[estimator](analysis)


def _checked_format(file: Path, format: str | None) -> str:
    known = ", ".join(FORMATS)
    format = format or _BY_EXTENSION.get(file.suffix.lower())
    if format is None:
        raise InputError(
            f"{file}: the extension is none of {', '.join(_BY_EXTENSION)}, "
            f"so give a format: {known}"
        )
    if format not in FORMATS:
        raise InputError(f'the format "{format}" is none of {known}.{suggestion(format, FORMATS)}')
    return format
