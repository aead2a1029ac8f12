"""Running scenarios against the reference, from the same states and seeds."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from calib.errors import CalibError, InputError, suggestion
from calib.inference.records import Finding
from calib.inputs import settings
from calib.inputs.campaign import ModelSource
from calib.inputs.outcomes import Outcomes, read_outcomes
from calib.inputs.scenarios import REFERENCE, Scenarios, read_scenarios
from calib.inputs.stage import Origin
from calib.inputs.tables.cells import quoted
from calib.model.outputs import Outputs
from calib.model.records import ModelDescription, headline
from calib.results.posterior.analysis import Analysis, check_count
from calib.results.scenarios.projection import Projection
from calib.results.scenarios.view import View
from calib.running.opening import open_pool
from calib.running.progress import say
from calib.storage.database import Location, open_database
from calib.storage.projection_store import open_projection_store
from calib.storage.records import ProjectionPlan, StoredCampaign, StoredProjection
from calib.wording import listing
from calib.workflows.projection import models, origins, relations, values
from calib.workflows.projection.courses import Course, Runner
from calib.workflows.projection.lineage import Lineage
from calib.workflows.projection.timetable import Timetable
from calib.workflows.projection.values import Draw

MOST_RUNS = 1_000_000
_FORESEEN = 1000  # the draws that a table is checked against before anything is run
_TRIED = 4  # the draws in which a doubtful cell must fail to be refused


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
    view: View | None = None,
) -> Projection:
    """Run and store what is missing. If `listed`, it is kept by name, with its time series."""
    with open_database(db) as database:
        stored = database.read(campaign)
        origins.require_finished(stored)
        source = source or models.stored_model(stored, database.folder)
        with open_pool(
            source,
            workers=workers,
            scheduler=scheduler,
            timeout_seconds=stored.model_place.timeout_seconds,
            echo=False,
        ) as pool:
            model, analysis, lineage = pool.describe(), Analysis(stored), Lineage(stored, database)
            corrected = models.about_changes(stored, source, model)
            revision = model.fingerprint if corrected else ""
            outcomes = read_outcomes(model.projection)
            scenarios, foreseen = _read(table, analysis, lineage, model, bool(closest))
            relations.refuse_misfits(scenarios.ends or scenarios.rows, lineage)
            timetable = Timetable(scenarios, model, outcomes, foreseen[0].usual(), years)
            _check_counts(draws, closest, scenarios, model)
            stated = scenarios.ends or scenarios.rows
            values.refuse_impossible(stated, foreseen[:draws])
            cautions = values.factors_of_nothing(stated, foreseen[0])
            (view or View()).check(scenarios.changes, outcomes.totals)
            name = name or scenarios.name + ("-closest" if closest else "")
            name = settings.checked_value("name", name, "The projection")
            name = models.sparing_earlier(name, stored, revision)
            cautions += values.far_from_priors(stated, foreseen[:draws], lineage.priors)
            cautions += relations.beyond_priors(scenarios, foreseen[:draws], lineage)
            for text in scenarios.notices + [f"Warning: {c.text}" for c in cautions if progress]:
                say(text)
            with open_projection_store(database, campaign) as store:
                runner = Runner(store, pool, progress, revision)
                if revision:
                    analysis = Analysis(lineage.with_earlier_stages_rerun(runner))
                starts, findings = _starts(analysis, runner, draws, closest)
                drawn = _draws(stored, lineage, model, {n: o.params for n, o in starts.items()})
                values.refuse_impossible(stated, drawn)
                reporting = outcomes.reporting if listed else {}
                courses = _courses(starts, drawn, scenarios, timetable, runner, reporting)
                _try_text_factors(scenarios, drawn[0], courses, runner)
                outputs = _run(runner, f"{campaign}, scenarios", courses, outcomes)
                findings += cautions + timetable.unknown_parameters()
                plan = ProjectionPlan(
                    name=name,
                    budget=stored.budget,
                    years=timetable.years,
                    restarts=model.restarts,
                    draws=draws,
                    closest=closest,
                    declared=model.projection,
                    scenarios=scenarios.as_json(),
                    origins=[origin.root for origin in starts.values()],
                    weights=[origin.weight for origin in starts.values()],
                    runs={s: [course.key for course in each] for s, each in courses.items()},
                    findings=(*corrected, *findings, *_about_failures(courses, runner)),
                    uninformed=lineage.uninformed(),
                    table=os.path.abspath(table) if isinstance(table, str | os.PathLike) else "",
                    own_derived=relations.derived_values([], drawn, lineage),
                    derived={
                        scenario: relations.derived_values(rows, drawn, lineage)
                        for scenario, rows in scenarios.changes.items()
                    },
                    **values.as_stored(scenarios.rows, drawn, lineage.priors),
                )
                if listed:
                    past, before = lineage.past(runner, list(starts.values()))
                    outputs |= before
                    _refuse_absent(outcomes.series, outputs.values())
                    marks = lineage.marks([before.get(k, {}) for k in past[0]], outcomes.totals)
                    plan = replace(plan, past=past if model.restarts else [], marks=marks)
                    store.finish(plan)
    return Projection(analysis, StoredProjection(plan, outputs), view)


def _read(
    table: object, analysis: Analysis, lineage: Lineage, model: ModelDescription, closest: bool
) -> tuple[Scenarios, list[Draw]]:
    """With the draws as far as they are known before any run."""
    params = origins.expected_params(analysis, _FORESEEN, closest=closest)
    draws = _draws(analysis.stored, lineage, model, dict(enumerate(params)))
    if isinstance(table, Scenarios):
        return table, draws
    return read_scenarios(table, draws[0].usual(), values.positive_in_all(draws)), draws


def _draws(
    stored: StoredCampaign,
    lineage: Lineage,
    model: ModelDescription,
    params: dict[int, dict[str, Any]],
) -> list[Draw]:
    """`params` is by the draw's number."""
    return [
        Draw(
            each, model.parameters, partial(origins.seed_for, stored, number=number), lineage.whole
        )
        for number, each in params.items()
    ]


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
    starts: dict[int, Origin],
    draws: Sequence[Draw],
    scenarios: Scenarios,
    timetable: Timetable,
    runner: Runner,
    reporting: dict[str, Any],
) -> dict[str, list[Course]]:
    """A model that is run whole keeps the burn-in's seed, and so the history that was weighed."""
    return {
        scenario: [
            Course(
                origin.key if runner.restarts else None,
                timetable.stretches(scenario, draw),
                draw.seed("future") if runner.restarts else origin.seed,
                timetable.totals,
                reporting=reporting,
                revision=runner.revision,
            )
            for origin, draw in zip(starts.values(), draws, strict=True)
        ]
        for scenario in scenarios.changes
    }


def _try_text_factors(
    scenarios: Scenarios, draw: Draw, courses: dict[str, list[Course]], runner: Runner
) -> None:
    """Only the model can tell whether X4 names a strain, or x4 was meant as a factor."""
    for scenario, rows in scenarios.changes.items():
        if doubts := values.factors_of_nothing(rows, draw):
            tried = courses[scenario][:_TRIED]
            try:
                runner.run(f"Trying {quoted(scenario)}", tried)
            except CalibError:
                if not (error := runner.failures.get(tried[0].key)):
                    raise
                raise InputError(f"{doubts[0].text} The model fails: {headline(error)}") from None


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
    named = [(name, *event.totals()) for name, event in outcomes.events.items()]
    _refuse_absent(chain(*named, outcomes.show), references)
    return found


def _refuse_absent(names: Iterable[str], runs: Iterable[Outputs]) -> None:
    given = {label[0] for outputs in runs for label in outputs}
    for needed in names:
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
