"""Running scenarios against the reference, from the same states and seeds."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

from calib.errors import CalibError, InputError, suggestion
from calib.inference.records import Finding
from calib.inputs import settings
from calib.inputs.campaign import ModelSource
from calib.inputs.outcomes import Outcomes, read_outcomes
from calib.inputs.scenarios import REFERENCE, Scenarios, read_scenarios
from calib.inputs.stage import Origin
from calib.model.outputs import Outputs
from calib.model.records import ModelDescription
from calib.results.posterior.analysis import Analysis, check_count
from calib.results.posterior.findings import headline
from calib.results.scenarios.projection import Projection
from calib.running.opening import open_pool
from calib.running.progress import say
from calib.storage.database import Location, open_database
from calib.storage.projection_store import open_projection_store
from calib.storage.records import ProjectionPlan, StoredCampaign, StoredProjection
from calib.wording import listing
from calib.workflows.projection import models, origins
from calib.workflows.projection.courses import Course, Runner
from calib.workflows.projection.timetable import Timetable

MOST_RUNS = 1_000_000


def project(
    campaign: str,
    table: object,
    db: Location = None,
    *,
    draws: int = origins.DEFAULT_DRAWS,
    years: float | None = None,
    closest: int | None = None,
    name: str | None = None,
    source: ModelSource | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
    listed: bool = True,
) -> Projection:
    """Run and store what is missing. If `listed`, the campaign keeps the projection by name."""
    with open_database(db) as database:
        stored = database.read(campaign)
        origins.require_finished(stored)
        with open_pool(
            source or models.stored_model(stored, database.folder),
            workers=workers,
            scheduler=scheduler,
            timeout_seconds=stored.model_place.timeout_seconds,
            echo=False,
        ) as pool:
            model, analysis = pool.describe(), Analysis(stored)
            models.refuse_changed(stored, model)
            outcomes, usual = read_outcomes(model.projection), _usual_values(stored, model)
            scenarios = table if isinstance(table, Scenarios) else read_scenarios(table, usual)
            timetable = Timetable(scenarios, model, outcomes, usual, years)
            _check_counts(draws, closest, scenarios, model)
            name = name or scenarios.name + ("-closest" if closest else "")
            name = settings.checked_value("name", name, "The projection")
            for notice in scenarios.notices:
                say(notice)
            with open_projection_store(database, campaign) as store:
                runner = Runner(store, pool, progress)
                starts, findings = _starts(analysis, runner, draws, closest)
                courses = _courses(stored, starts, scenarios, timetable, model.restarts)
                outputs = _run(runner, f"{campaign}, scenarios", courses, outcomes)
                findings += timetable.unknown_parameters() + _about_failures(courses, runner)
                plan = ProjectionPlan(
                    name=name,
                    budget=stored.budget,
                    years=timetable.years,
                    restarts=model.restarts,
                    draws=draws,
                    closest=closest,
                    declared=model.projection,
                    scenarios={s: [c[:2] for c in rows] for s, rows in scenarios.changes.items()},
                    origins=[origin.root for origin in starts.values()],
                    weights=[origin.weight for origin in starts.values()],
                    runs={s: [course.key for course in each] for s, each in courses.items()},
                    findings=tuple(findings),
                )
                if listed:
                    store.finish(plan)
    return Projection(analysis, StoredProjection(plan, outputs))


def _usual_values(stored: StoredCampaign, model: ModelDescription) -> dict[str, Any]:
    defaults = {name: entry.get("default") for name, entry in model.parameters.items()}
    inherited = stored.stage.origins[0].params if stored.stage else {}
    return defaults | inherited | stored.fixed | {prior.name: 0.0 for prior in stored.priors}


def _check_counts(
    draws: int, closest: int | None, scenarios: Scenarios, model: ModelDescription
) -> None:
    check_count("the number of draws", draws)
    if closest is not None:
        check_count("the number of replicates", closest)
        if not model.restarts:
            raise InputError(
                "The model has no `advance`, so it cannot go on from the closest replicate."
            )
    if (runs := draws * len(scenarios.changes) + (closest or 0)) > MOST_RUNS:
        raise InputError(f"That would take {runs:,} runs, over the limit of {MOST_RUNS:,}.")


def _starts(
    analysis: Analysis, runner: Runner, draws: int, closest: int | None
) -> tuple[dict[int, Origin], list[Finding]]:
    """By the draw's number, without those that have no weight."""
    if closest:
        origin, findings = origins.from_closest(analysis, runner, closest)
        return dict.fromkeys(range(draws), origin), findings
    found, findings = origins.from_draws(analysis, runner, draws)
    return {number: origin for number, origin in enumerate(found) if origin.weight}, findings


def _courses(
    stored: StoredCampaign,
    starts: dict[int, Origin],
    scenarios: Scenarios,
    timetable: Timetable,
    restarts: bool,
) -> dict[str, list[Course]]:
    """A model that is run whole keeps the burn-in's seed, and so the history that was weighed."""
    return {
        scenario: [
            Course(
                origin.key if restarts else None,
                timetable.stretches(scenario, origin.params),
                origins.seed_for(stored, "future", number) if restarts else origin.seed,
                timetable.totals,
            )
            for number, origin in starts.items()
        ]
        for scenario in scenarios.changes
    }


def _run(
    runner: Runner, title: str, courses: dict[str, list[Course]], outcomes: Outcomes
) -> dict[str, Outputs]:
    by_draw = [course for draw in zip(*courses.values(), strict=True) for course in draw]
    pairs = zip(by_draw, runner.run(title, by_draw), strict=True)
    found = {course.key: outputs for course, outputs in pairs if outputs}
    references = [found[course.key] for course in courses[REFERENCE] if course.key in found]
    if not references:
        first = runner.failures[courses[REFERENCE][0].key]
        raise CalibError(f"Every run of the reference failed. The first:\n{first}")
    _refuse_absent_outputs(outcomes, references)
    return found


def _refuse_absent_outputs(outcomes: Outcomes, references: Sequence[Outputs]) -> None:
    given = {label[0] for outputs in references for label in outputs}
    named = [(name, event.person_years, event.effort) for name, event in outcomes.events.items()]
    for needed in filter(None, chain(*named, outcomes.show)):
        if needed not in given:
            raise InputError(
                f'The model\'s `projection` names the output "{needed}", but its runs do not '
                f"give it.{suggestion(needed, given)}"
            )


def _about_failures(courses: dict[str, list[Course]], runner: Runner) -> list[Finding]:
    """One finding, however many scenarios there are."""
    failed = {
        scenario: errors
        for scenario, runs in courses.items()
        if (errors := [runner.failures[run.key] for run in runs if run.key in runner.failures])
    }
    if not failed:
        return []
    draws, worst = len(courses[REFERENCE]), sorted(failed, key=lambda s: -len(failed[s]))
    counts = [f'{len(failed[scenario])} of {draws} of "{scenario}"' for scenario in worst]
    text = (
        f"Some runs failed and are left out, which may bias what is shown: {listing(counts)}. "
        f"The first: {headline(failed[worst[0]][0])}"
    )
    grave = len(failed[worst[0]]) > draws / 10
    return [Finding("failed_runs", text, "distrust" if grave else "caution")]
