"""Fitting and projecting from Python."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from calib.errors import InputError
from calib.inputs.campaign import Campaign
from calib.inputs.models import model_source
from calib.inputs.reading import DEFAULT_SEED, DEFAULT_SIMULATIONS, build_campaign, read_campaign
from calib.methods import DEFAULT_METHOD
from calib.results.posterior.comparison import Comparison
from calib.results.posterior.result import Result, load
from calib.results.posterior.sensitivity import Sensitivity, sensitivity_of
from calib.results.scenarios.projection import Projection
from calib.results.scenarios.sweep import Sweep
from calib.running.progress import say
from calib.storage.projection_store import delete_projection
from calib.workflows import ask as asking
from calib.workflows import project as projecting
from calib.workflows import simulate as simulating
from calib.workflows import sweep as sweeping
from calib.workflows import tell as telling
from calib.workflows.fit import fit
from calib.workflows.projection.origins import DEFAULT_DRAWS
from calib.workflows.reuse import importing

if TYPE_CHECKING:
    import pandas as pd

Location: TypeAlias = str | os.PathLike[str]
Outputs: TypeAlias = "Mapping[str, Any] | pd.DataFrame"
Model: TypeAlias = "Callable[[Any, int], Outputs] | str | Mapping[str, Sequence[str]]"
Rows: TypeAlias = "Location | pd.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]]"


def run(
    campaign: Location,
    *,
    db: Location | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> Result:
    """Fit a campaign file or a bundled campaign, as `calib run` does.

    Called again, it resumes; with a larger budget, it goes on.

    Args:
        campaign: the path of a TOML file, or a name that `calib models` lists.
        db: a SQLite file or a database URL; by default CALIB_DB, or else calib.db.
        workers: processes that run the model; by default one for each core.
        scheduler: the address of a Dask scheduler, to run the model on a cluster.
        progress: whether to show progress on standard error.
        **settings: replace those in the file, such as `name`, `seed` or `simulations`.
            `reuse` names stored campaigns whose runs it takes, and `pilot=False` skips a pilot.

    Raises:
        InputError: the campaign, its tables or its model cannot be used. The message says why.
        CalibError: the fit failed for another reason.

    Example:
        >>> import calib
        >>> result = calib.run("atlanta-quick", name="second", seed=2)  # doctest: +SKIP
        >>> result.export("sets.csv")  # doctest: +SKIP
    """
    return _fitted(read_campaign(campaign, **settings), db, workers, scheduler, progress)


def calibrate(
    model: Model,
    priors: Rows,
    targets: "Rows | Sequence[Rows]",
    *,
    name: str = "calibration",
    simulations: int = DEFAULT_SIMULATIONS,
    seed: int = DEFAULT_SEED,
    method: str = DEFAULT_METHOD,
    db: Location | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> Result:
    """Fit a model to targets, with no campaign file.

    Args:
        model: a function `model(params, seed)` that returns a dict of numbers and pandas Series
            (a lambda or a closure will do), or anything that a campaign file takes as `model`.
        priors: a table (a path, a data frame or a list of dicts), or a dict from names to
            scipy.stats distributions.
        targets: a table, or a dict from names to values or to rows such as
            `{"value": 0.3, "sd": 0.01}`.
        name: what the result is stored under. A name in use is resumed.
        simulations: the budget, in model runs. It is never exceeded.
        seed: the same seed gives the same result, on any number of workers.
        method: "guided" is ABC-SMC steered and refined by an emulator; "classic" is plain ABC-SMC.
        db, workers, scheduler, progress: as for `run`.
        **settings: any other key of a campaign file, such as `fixed`, `replicates` or `strata`.

    Raises:
        InputError: the model, priors, targets or settings cannot be used. The message says why.
        CalibError: the fit failed for another reason.

    Example:
        >>> import calib
        >>> import numpy as np
        >>> from scipy import stats
        >>> def survey(params, seed):
        ...     return {"positive": np.random.default_rng(seed).binomial(500, params["p"]) / 500}
        >>> result = calib.calibrate(
        ...     survey,
        ...     priors={"p": stats.beta(2, 5)},
        ...     targets={"positive": {"value": 0.3, "sd": 0.01}},
        ...     name="survey",
        ...     simulations=500,
        ... )
        >>> round(float(result.draws(1000)["p"].mean()), 1)
        0.3
    """
    given = {"model": model, "priors": priors, "targets": targets, "name": name}
    given |= {"simulations": simulations, "seed": seed, "method": method}
    given |= {key: value for key, value in settings.items() if value is not None}
    campaign = build_campaign(given, Path(), "calib.calibrate")
    return _fitted(campaign, db, workers, scheduler, progress)


def import_runs(
    campaign: "Location | Mapping[str, Any]",
    runs: Rows,
    *,
    name: str,
    db: Location | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Store runs that were made elsewhere, as `calib import` does, for `reuse=name`.

    Args:
        campaign: as for `run`, or a dict of a campaign file's keys as `calibrate` takes them.
            The runs are taken to be of its model and fixed values.
        runs: a table (a path, a data frame or a list of dicts) with a column for each parameter
            and output, named as `Result.simulations()` names them. `seed` and `failure`
            are optional.
        name: what they are stored under.
        db, **settings: as for `run`.

    Returns:
        The counts of `simulations`, `failed` and `duplicates`, how many runs are `missing` each
        target's output, and the `notices`, which are also shown on standard error.

    Raises:
        InputError: the campaign or the table cannot be used. The message says why.
    """
    read = _campaign(campaign, "calib.import_runs", settings)
    found = importing.import_runs(read, runs, name, db)
    for notice in found["notices"]:
        say(notice)
    return found


def ask(
    campaign: "Location | Mapping[str, Any]",
    *,
    give_up: bool = False,
    db: Location | None = None,
    **settings: Any,
) -> "pd.DataFrame":
    """The runs that a fit wants now, as `calib ask` writes them: `run`, `seed` and the parameters.

    With no row left the fit is finished, and `load` gives it. `attrs["missing"]` lists the runs
    that were asked for before.

    Args:
        campaign: as for `run`, or a dict with the keys of a campaign file. It needs no `model`.
        give_up: go on without the runs that were asked for before and are still missing.
        db, **settings: as for `run`.

    Raises:
        InputError: the campaign cannot be used, or has changed. The message says why.

    Example:
        >>> import calib
        >>> while len(batch := calib.ask("campaign.toml")):  # doctest: +SKIP
        ...     calib.tell("campaign.toml", batch.assign(peak=my_model(batch)))
    """
    import pandas as pd

    wanted = asking.ask(_campaign(campaign, "calib.ask", settings), db, give_up=give_up)
    batch = pd.DataFrame(wanted.rows, columns=wanted.headings)
    batch.attrs["missing"] = wanted.missing
    return batch


def tell(
    campaign: "Location | Mapping[str, Any]",
    *results: Rows,
    name: str | None = None,
    keep_failures: bool = False,
    db: Location | None = None,
) -> dict[str, Any]:
    """Store results that `ask` wanted, all or none. Returns what `calib tell --json` prints.

    Args:
        campaign, name, db: as they were given to `ask`.
        *results: files, folders, data frames with `run` and a column for each output, or lists
            of `{"run": 0, "outputs": ...}`, such as `simulate` returns.
        keep_failures: store failures even if they are improbably many, in all or on one machine.

    Raises:
        InputError: a result cannot be read, was not asked for, or differs from one told before.
    """
    read = _campaign(campaign, "calib.tell", {"name": name})
    return telling.tell(read, results, db, keep_failures=keep_failures)._asdict()


def simulate(
    model: "Model | Location",
    params: "Location | pd.DataFrame | Sequence[Mapping[str, Any]] | None" = None,
    *,
    row: int | None = None,
    values: Mapping[str, Any] | None = None,
    seed: int | None = None,
    replicates: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
) -> list[dict[str, Any]]:
    """Run a model without fitting. Returns what `calib simulate --json` prints, failed runs too.

    Args:
        model: a campaign, or a model as for `calibrate`.
        params: parameter sets, such as a batch from `ask`.
        row: run only this one of them, counted from 1.
        values: parameters that are the same in every run, as `--set` gives them.
        seed: that of the first run; by default those in `params`, or else 1.
        replicates: runs of each parameter set.
        workers, scheduler: as for `run`.

    Raises:
        InputError: the model or the parameters cannot be used. The message says why.
    """
    return simulating.simulate(
        model,
        params,
        row=row,
        values=values or {},
        seed=seed,
        replicates=replicates,
        workers=workers,
        scheduler=scheduler,
    ).as_json()


def compare(*campaigns: str | Result, db: Location | None = None) -> Comparison:
    """Set campaigns side by side, as `calib compare` does.

    Args:
        *campaigns: two or more stored names, or results, which may be from several databases.
        db: as for `run`.
    """
    if len(campaigns) < 2:
        raise InputError('calib.compare needs two campaigns or more, as in compare("a", "b").')
    return Comparison([_result(each, db)._analysis for each in campaigns])


def sensitivity(
    campaign: str | Result,
    *,
    only: str | Sequence[str] = (),
    db: Location | None = None,
    progress: bool = True,
) -> Sensitivity:
    """Widen and narrow each prior, and leave out each output's targets, with no new runs.

    Args:
        campaign: a stored name, or a result.
        only: the priors and outputs to change; by default all.
        db, progress: as for `run`.

    Raises:
        InputError: the campaign is not finished, or has no such prior or output.
    """
    names = [only] if isinstance(only, str) else only
    return sensitivity_of(
        _result(campaign, db)._analysis, names, say if progress else lambda _: None
    )


def project(
    campaign: str,
    scenarios: Rows,
    *,
    draws: int = DEFAULT_DRAWS,
    years: float | None = None,
    closest: int | None = None,
    name: str | None = None,
    model: "Model | None" = None,
    db: Location | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Projection:
    """Run scenarios against the reference from a stored posterior, as `calib project` does.

    Runs are stored, so calling it again repeats none of them.

    Args:
        campaign: the name of a finished campaign.
        scenarios: a table (a path, a bundled name, a data frame or a list of dicts), or a dict
            such as `{"half": {"beta": "x0.5"}, "vaccine": {"efficacy": "0.8 (0.7 - 0.9)"}}`.
        draws: runs of each scenario, each at its own posterior draw.
        years: how far a model with `advance` goes on; by default what it declares, or else 10.
        closest: start every run from the closest of this many replicates at one parameter set.
        name: what the projection is stored under; by default, the table's name.
        model: the campaign's model, if that was a function passed to `calibrate`, or has moved.
        db, workers, scheduler, progress: as for `run`.

    Raises:
        InputError: the campaign, the model or the table cannot be used. The message says why.
        CalibError: the runs failed.

    Example:
        >>> import calib
        >>> calib.project("atlanta-prep", "atlanta-scenarios").summary()  # doctest: +SKIP
    """
    return projecting.project(
        campaign,
        scenarios,
        db,
        draws=draws,
        years=years,
        closest=closest,
        name=name,
        source=None if model is None else model_source(model, Path(), "calib.project"),
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )


def sweep(
    campaign: str,
    ranges: Rows,
    *,
    points: int = sweeping.DEFAULT_POINTS,
    test_points: int = sweeping.DEFAULT_POINTS,
    draws: int = sweeping.DEFAULT_DRAWS,
    years: float | None = None,
    model: "Model | None" = None,
    db: Location | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Sweep:
    """Run a Latin hypercube of scenarios and fit meta-models to it, as `calib sweep` does.

    Runs are stored, so calling it again repeats none of them.

    Args:
        campaign: the name of a finished campaign.
        ranges: a table with the columns name, low and high (a path, a bundled name, a data frame
            or a list of dicts), or a dict such as `{"coverage": (0.2, 0.8)}`.
        points: the scenarios that the meta-models are fitted to.
        test_points: the scenarios of a second hypercube, on which they are judged.
        draws: runs at each point, each at its own posterior draw.
        years, model: as for `project`.
        db, workers, scheduler, progress: as for `run`.

    Raises:
        InputError: the campaign, the model or the table cannot be used. The message says why.
        CalibError: the runs failed.

    Example:
        >>> import calib
        >>> sweep = calib.sweep("first", {"coverage": (0.2, 0.8)})  # doctest: +SKIP
        >>> sweep.predict("infections", {"coverage": [0.3, 0.5]})  # doctest: +SKIP
    """
    return sweeping.sweep(
        campaign,
        ranges,
        db,
        points=points,
        test_points=test_points,
        draws=draws,
        years=years,
        source=None if model is None else model_source(model, Path(), "calib.sweep"),
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )


def delete(campaign: str, *, projection: str, db: Location | None = None) -> None:
    """Remove one stored projection, as `calib delete --projection` does. The fit is kept.

    Raises:
        InputError: there is no such campaign or projection, or the campaign is running.
    """
    delete_projection(campaign, projection, db)


def _result(campaign: str | Result, db: Location | None) -> Result:
    return campaign if isinstance(campaign, Result) else load(campaign, db)


def _campaign(
    campaign: "Location | Mapping[str, Any]", where: str, settings: Mapping[str, Any]
) -> Campaign:
    if not isinstance(campaign, Mapping):
        return read_campaign(campaign, **settings)
    given = {key: value for key, value in settings.items() if value is not None}
    return build_campaign({"name": "calibration", **campaign, **given}, Path(), where)


def _fitted(
    campaign: Campaign,
    db: Location | None,
    workers: int | None,
    scheduler: str | None,
    progress: bool,
) -> Result:
    if outdated := fit(campaign, db, workers=workers, scheduler=scheduler, progress=progress):
        say(outdated)
    return load(campaign.name, db)
