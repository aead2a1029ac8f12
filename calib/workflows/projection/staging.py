"""A campaign that comes after another: its runs start from that one's posterior draws."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from calib.errors import InputError
from calib.inputs.campaign import Campaign
from calib.inputs.matching import match
from calib.inputs.stage import Stage
from calib.inputs.strata import with_model_strata
from calib.model.records import Job, ModelDescription
from calib.results.posterior.analysis import Analysis
from calib.running.pool import Pool
from calib.running.progress import say
from calib.storage.database import Database, Location, open_database
from calib.storage.projection_store import open_projection_store, read_states
from calib.storage.records import StoredCampaign
from calib.workflows.projection import origins
from calib.workflows.projection.courses import Runner
from calib.workflows.projection.models import correction_of, is_its_model

_DRAWS_WITHOUT_BURN_INS = 1000


def staged(
    campaign: Campaign,
    db: Location,
    pool: Pool,
    *,
    progress: bool,
    burn_ins: int = origins.DEFAULT_DRAWS,
) -> tuple[Campaign, Callable[[Job], Job]]:
    """The campaign with its `stage`, and what gives each of its jobs the earlier draw and state."""
    with open_database(db) as database:
        stage = _stage_in_use(campaign, database)
        earlier = database.read(stage.earlier if stage else _earlier_name(campaign, database))
        _refuse_repeated_targets(campaign, earlier, database)
        if stage is None:
            stage = _new_stage(campaign, earlier, database, pool, progress, burn_ins)
        elif stage.earlier_budget != earlier.budget:
            say(
                f'"{earlier.name}" has gone further since "{campaign.name}" began, which keeps to '
                f"the posterior from {stage.earlier_budget:,} simulations. For the new one, "
                "start another stage with --name."
            )
        keys = [origin.key for origin in stage.origins if stage.restarts]
        states = read_states(database, stage.earlier, keys)

    def from_earlier(job: Job) -> Job:
        origin = stage.origin_of(job.number // campaign.replicates)
        return job._replace(params=origin.params | job.params, state=states.get(origin.key))

    return replace(campaign, stage=stage), from_earlier


def _stage_in_use(campaign: Campaign, database: Database) -> Stage | None:
    """A stage that has begun keeps its draws, whatever has been stored since."""
    if campaign.name not in database.names():
        return None
    if not database.has_begun(campaign.name):  # it will start afresh
        return None
    stored = database.read(campaign.name)
    if stored.stage is None or stored.stage.earlier not in campaign.after:
        came = f'after "{stored.stage.earlier}"' if stored.stage else "after no other"
        raise InputError(
            f'The stored campaign "{campaign.name}" comes {came}, and cannot go on after '
            f'"{campaign.after[0]}". Give this one a name of its own with --name.'
        )
    return stored.stage


def _earlier_name(campaign: Campaign, database: Database) -> str:
    """The first of those named that is finished; failing that, the first that is stored."""
    stored = [name for name in campaign.after if name in database.names()]
    if not stored:
        names = " or ".join(f'"{name}"' for name in campaign.after)
        raise InputError(
            f'"{campaign.name}" comes after {names}, which {database.location} does not hold. '
            "Run that first, or name another with --after, or another database with --db."
        )
    return next((name for name in stored if database.progress(name).status == "done"), stored[0])


def _lineage(stored: StoredCampaign, database: Database) -> Iterator[StoredCampaign]:
    yield stored
    if stored.stage:
        yield from _lineage(database.read(stored.stage.earlier), database)


def _refuse_repeated_targets(
    campaign: Campaign, earlier: StoredCampaign, database: Database
) -> None:
    with suppress(InputError):
        names, runs = {target.name for target in campaign.targets}, earlier.runs
        campaign = with_model_strata(campaign, runs.read_outputs(runs.numbers[:1], names).labels)
    for stored in _lineage(earlier, database):
        fitted = [target.label for target in stored.targets if target.role == "fit"]
        for target in campaign.fitted_targets:
            try:
                match([target], fitted)
            except InputError:
                continue
            raise InputError(
                f'The target {target.label} was fitted in "{stored.name}", and fitting it again '
                "would count it twice. Remove it, or set its role to validate. A later "
                "observation needs a time or a name of its own."
            )


def _new_stage(
    campaign: Campaign,
    earlier: StoredCampaign,
    database: Database,
    pool: Pool,
    progress: bool,
    burn_ins: int,
) -> Stage:
    origins.require_finished(earlier)
    model, analysis = pool.describe(), Analysis(earlier)
    _refuse_mismatch(campaign, list(_lineage(earlier, database)), model)
    cautions: tuple[tuple[str, str], ...] = ()
    if model.restarts or earlier.stage:
        with open_projection_store(database, earlier.name) as store:
            found, findings = origins.from_draws(analysis, Runner(store, pool, progress), burn_ins)
        cautions = tuple((finding.code, finding.text) for finding in findings)
    else:
        found = origins.draws_alone(analysis, _DRAWS_WITHOUT_BURN_INS)
    kept = tuple(origin for origin in found if origin.weight)
    trusted = analysis.posterior.trusted
    return Stage(earlier.name, earlier.budget, trusted, model.restarts, kept, cautions)


def _refuse_mismatch(
    campaign: Campaign, lineage: list[StoredCampaign], model: ModelDescription
) -> None:
    earlier = lineage[0]
    if said := correction_of(earlier, campaign.model, model):
        raise InputError(
            f"{said} No new stage can come after it. Refit it under another --name, and give "
            "that one with --after."
        )
    if (model.restarts or earlier.stage) and not is_its_model(earlier, campaign.model, model):
        raise InputError(
            f'The model {campaign.model.reference} is not the one that "{earlier.name}" was '
            f"fitted with ({earlier.model}, as it then was), so it cannot go on from its runs."
        )
    inherits_length = any("years" in stored.fixed for stored in lineage)
    if model.restarts and inherits_length and "years" not in campaign.fixed:
        raise InputError(
            f'Say how long the stage "{campaign.name}" lasts: set years under [fixed].'
        )
    own = {prior.name for prior in campaign.priors} - set(campaign.unpassed) | set(campaign.fixed)
    fitted = {
        prior.name
        for stored in lineage
        for prior in stored.priors
        if prior.name not in stored.unpassed
    }
    if not model.restarts and (again := own & fitted):
        raise InputError(
            f'"{min(again)}" was fitted in an earlier stage. The model cannot restart, so a new '
            "value would hold from the beginning and undo that fit. Remove it from this stage."
        )
