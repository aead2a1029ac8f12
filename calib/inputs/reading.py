"""From a campaign file, or its settings given in Python, to a checked Campaign."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from calib.errors import InputError, suggestion
from calib.inputs import prior_table, settings
from calib.inputs.campaign import NO_MODEL, Campaign, Pilot
from calib.inputs.error_settings import ErrorSettings, lacking_errors
from calib.inputs.models import model_source
from calib.inputs.observations.files import target_tables
from calib.inputs.strata import with_likely_strata
from calib.inputs.tables import columns, files, limits
from calib.inputs.tables.cells import quoted
from calib.inputs.tables.hints import Hints
from calib.inputs.tables.reader import checked_name, python_table, read_table
from calib.inputs.tables.table import Table
from calib.inputs.target_table import read_targets
from calib.methods import DEFAULT_METHOD, FIT_TO
from calib.wording import listing
from priors import JointPrior, Prior, Relations

DEFAULT_SEED = 1
DEFAULT_SIMULATIONS = 2000


def bundled_campaigns() -> dict[str, Path]:
    paths = (Path(__file__).parents[1] / "campaigns").glob("*.toml")
    return {path.stem: path for path in sorted(paths, key=lambda path: path.stem)}


def find_campaign(campaign: str | os.PathLike[str]) -> Path:
    """The file meant by a path, a bundled name, or a folder that holds campaign.toml."""
    path, bundled = Path(campaign), bundled_campaigns()
    if os.path.isfile(path):
        return path
    if os.path.isfile(inside := path / "campaign.toml"):
        if campaign in bundled:
            raise InputError(
                f'"{campaign}" is both a bundled campaign and a folder here. Give {inside} '
                "for yours; for the bundled one, work from another folder."
            )
        return inside
    if campaign in bundled:
        return bundled[str(campaign)]
    raise InputError(
        f"{campaign}: there is no such campaign file.{suggestion(str(campaign), bundled)} "
        f"The bundled campaigns are {', '.join(bundled)}."
    )


def read_campaign(campaign: str | os.PathLike[str], **overrides: Any) -> Campaign:
    """Read a TOML file or a bundled campaign. Overrides that are not None replace its settings."""
    path = find_campaign(campaign)
    default_name = path.resolve().parent.name if path.stem == "campaign" else path.stem
    given = {key: value for key, value in overrides.items() if value is not None}
    everything = {"name": default_name} | settings.read_toml(path) | given
    read = build_campaign(everything, path.parent, str(path))
    return replace(read, files=(path.resolve(), *read.files))


def build_campaign(given: Mapping[str, Any], folder: Path, where: str) -> Campaign:
    """`given` has the keys of a campaign file; paths in it are relative to `folder`."""
    chosen = settings.checked(_with_fixed_read(given, folder), where)
    model = model_source(chosen["model"], folder, where) if "model" in chosen else NO_MODEL
    hints = Hints(
        chosen.get("columns", {}),
        chosen.get("strata", ()),
        chosen.get("ignore_columns", ()),
        chosen.get("decimal"),
        settings=chosen,
    )
    tables = target_tables(hints, folder, where)
    headings = tuple(heading for table in tables for heading in table.headings)
    for_priors = replace(hints, strata=(), taken=headings)
    priors, priors_table = _priors(chosen["priors"], for_priors, folder, where)
    headings += tuple(priors_table.headings if priors_table else ())
    columns.refuse_absent(hints.columns.values(), headings, "[columns]", where)
    errors = ErrorSettings(chosen.get("errors", {}), priors, where)
    observations = [each for table in tables for each in read_targets(table, errors)]
    named = {name for target, _ in observations for _, name in target.fitted}
    notices = [notice for table in (priors_table, *tables) if table for notice in table.notices]
    notices += [
        f"{where}: {key} is below [fixed], so it goes to the model. If it is a setting, move it up."
        for key in settings.misplaced(chosen)
        if isinstance(given.get("fixed"), Mapping)
    ]
    notices += lacking_errors(observations, chosen.get("errors"))
    sources = [given.get("fixed"), chosen["priors"], *(e["file"] for e in tables[0].hints.entries)]
    places = priors_table.places if priors_table else ()
    campaign = Campaign(
        name=chosen["name"],
        model=model,
        priors=_joint(priors, chosen, where),
        targets=tuple(target for target, _ in observations),
        seed=chosen.get("seed", DEFAULT_SEED),
        simulations=chosen.get("simulations", DEFAULT_SIMULATIONS),
        method=chosen.get("method", DEFAULT_METHOD),
        fit_to=chosen.get("fit_to", FIT_TO[0]),
        unpassed=tuple(sorted(named)),
        batch_size=chosen.get("batch_size"),
        replicates=chosen.get("replicates", 1),
        timeout_seconds=chosen.get("timeout"),
        after=chosen.get("after", ()),
        reuse=chosen.get("reuse", ()),
        pilot=_pilot(chosen["pilot"], folder, where) if chosen.get("pilot") else None,
        fixed=chosen.get("fixed", {}),
        description=chosen.get("description", ""),
        notices=tuple(dict.fromkeys(notices)),
        files=tuple((folder / s).resolve() for s in sources if isinstance(s, str | os.PathLike)),
        prior_rows=places if len(places) == len(priors) else (),
        target_rows=tuple(row for _, row in observations),
    )
    _refuse_contradictions(campaign, where, tables)
    errors.refuse_unused(campaign.targets)
    return with_likely_strata(campaign)


def _with_fixed_read(given: Mapping[str, Any], folder: Path) -> Mapping[str, Any]:
    if not isinstance(given.get("fixed"), str | os.PathLike):
        return given
    path = folder / given["fixed"]
    if not isinstance(values := files.read_json(path), dict):
        raise InputError(f'{path}: this must hold {{"name": value, ...}}.')
    return {**given, "fixed": settings.checked_value("fixed", values, str(path))}


def _pilot(given: Mapping[str, Any], folder: Path, where: str) -> Pilot:
    if not (given.get("fixed") or "model" in given):
        raise InputError(
            f"{where}: say what makes the pilot cheaper, as in fixed = {{ population = 1000 }} or "
            'model = "simple.py:run".'
        )
    model = model_source(given["model"], folder, f"{where}, pilot") if "model" in given else None
    return Pilot(given["simulations"], given.get("fixed", {}), model)


def _refuse_contradictions(campaign: Campaign, where: str, tables: list[Table]) -> None:
    if not campaign.fitted_targets:
        cause = "every one is held out" if campaign.targets else "no row has a value"
        skipped = "".join(f"\n{notice}" for notice in campaign.notices if "skipped" in notice)
        raise InputError(
            f"{listing(t.where for t in tables)}: there is no target to fit, as {cause}.{skipped}"
        )
    if len(campaign.targets) > limits.TARGETS:
        raise InputError(f"{where}: more than the limit of {limits.TARGETS:,} targets.")
    for prior in campaign.priors:
        if prior.name in campaign.fixed | (campaign.pilot.fixed if campaign.pilot else {}):
            raise InputError(f"{where}: {quoted(prior.name)} is fixed and has a prior; choose one.")
    if campaign.pilot and campaign.after:
        raise InputError(f"{where}: a stage starts from earlier runs, so it can have no pilot.")
    if campaign.fit_to == "mean" and campaign.method == "classic":
        raise InputError(
            f'{where}: fit_to = "mean" needs the emulator of the method "guided". With "classic", '
            "replicates = 10 fits the mean of that many runs."
        )
    if campaign.name in campaign.after:
        raise InputError(f"{where}: a campaign cannot come after itself.")


def _priors(
    source: object, hints: Hints, folder: Path, where: str
) -> tuple[tuple[Prior, ...], Table | None]:
    if not isinstance(source, Mapping):
        if isinstance(source, str | os.PathLike):
            table = read_table(folder / source, prior_table.LAYOUT, hints)
        else:
            table = python_table(source, prior_table.LAYOUT, '{"beta": stats.beta(2, 5)}', hints)
        return prior_table.read_priors(table), table
    if not 0 < len(source) <= limits.PARAMETERS:
        raise InputError(f"{where}: there must be from 1 to {limits.PARAMETERS} priors.")
    rows = [{"name": name, **row} for name, row in source.items() if isinstance(row, Mapping)]
    stated, of_rows = _priors(rows, hints, folder, where) if rows else ((), None)
    if len(rows) == len(source):
        return stated, of_rows
    if len(stated) < len(rows):
        raise InputError(f"{where}: a prior's name cannot start with #.")
    in_order = iter(stated)
    priors = tuple(
        next(in_order) if isinstance(each, Mapping) else _scipy_prior(name, each, where)
        for name, each in source.items()
    )
    return priors, of_rows


def _joint(priors: tuple[Prior, ...], chosen: Mapping[str, Any], where: str) -> JointPrior:
    stated = {key: chosen[key] for key in ("constraints", "derived", "fixed") if key in chosen}
    try:
        (joint := JointPrior(priors, Relations(**stated))).check()
    except ValueError as error:
        stop = "" if str(error).endswith(("?", ".")) else "."
        raise InputError(f"{where}: {error}{stop}") from None
    return joint


def _scipy_prior(name: object, frozen: object, where: str) -> Prior:
    try:
        return Prior.from_scipy(checked_name(str(name)), frozen)
    except ValueError as error:
        raise InputError(f"{where}, the prior for {quoted(str(name))}: {error}.") from None
