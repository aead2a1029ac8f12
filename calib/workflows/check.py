"""A few runs at draws from the priors: do they reach the targets, and what will a fit cost?"""

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from calib.errors import CalibError, InputError
from calib.inputs.campaign import Campaign
from calib.inputs.declared import check_against_model
from calib.inputs.earlier import Share
from calib.inputs.matching import match
from calib.inputs.strata import with_model_strata
from calib.model.records import Job, Outcome, first_failure
from calib.running.fitting_time import expected_seconds
from calib.running.jobs import job_of
from calib.running.opening import open_pool
from calib.running.pool import Pool
from calib.shown_targets import shown_range, shown_value
from calib.storage.database import open_database
from calib.workflows.fit import after_earlier_stages, refuse_unfittable
from calib.workflows.reuse import pilot, taking
from targets import Target

_FEWEST_RUNS, _MOST_RUNS, _SECONDS = 6, 100, 10
_MOST_VALUES = 1_000_000  # of all the runs together, which are held in memory


class Reach(NamedTuple):
    """What the trial runs gave for one target."""

    least: float
    median: float
    greatest: float
    outside: bool  # even with its error, the target lies beyond them all


@dataclass(frozen=True)
class Trial:
    runs: int
    failed: int
    seconds_per_run: float
    workers: int
    estimated_seconds: float  # of the whole campaign
    fitting_seconds: float  # calib's own part of that
    reaches: tuple[Reach, ...]  # one for each target
    warnings: tuple[str, ...]
    shares: tuple[Share, ...]  # what would become of the runs that it reuses
    pilot_seconds: float | None  # the part of the estimate that a pilot takes, if one is to run


def try_model(
    campaign: Campaign, runs: int | None, workers: int | None, scheduler: str | None, db: str | None
) -> tuple[Campaign, Trial]:
    """The campaign with its strata settled by the model, and what the runs showed."""
    refuse_unfittable(campaign, with_database=True)
    with open_pool(
        campaign.model,
        workers=workers,
        scheduler=scheduler,
        timeout_seconds=campaign.timeout_seconds,
    ) as pool:
        campaign = check_against_model(campaign, pool.describe())
        campaign, from_earlier = after_earlier_stages(
            campaign, db, pool, progress=True, burn_ins=_FEWEST_RUNS
        )
        jobs = list(map(from_earlier, _jobs(campaign, runs or _MOST_RUNS)))
        outcomes = pool.run_all(jobs) if runs else _affordable_outcomes(pool, jobs)
        good = _successes(jobs, outcomes)
        labels = list(dict.fromkeys(label for outcome in good for label in outcome.outputs or ()))
        campaign = with_model_strata(campaign, labels)
        met = match(campaign.targets, labels)
        (again,) = pool.run_all([jobs[good[0].number]._replace(number=len(jobs))])
        workers, selection, pilot_seconds = pool.workers, None, None
        if campaign.reuse:
            with open_database(db) as database:
                _, selection = taking.selected(campaign, pool.describe(), database)
        if campaign.pilot and not pilot.why_no_pilot(campaign, selection):
            with pilot.its_pool(campaign, pool, workers=workers, scheduler=scheduler) as cheaper:
                pilot_seconds = _pilot_seconds(pilot.pilot_of(campaign), cheaper)
    outputs = met.outputs(
        [[(run.outputs or {}).get(label, math.nan) for label in labels] for run in (*good, again)]
    )
    reaches = tuple(map(_reach, campaign.targets, outputs[:-1].T))
    warnings = [*chain(*map(_target_warnings, campaign.targets, reaches, outputs[:-1].T))]
    if failures := [outcome for outcome in outcomes if outcome.outputs is None]:
        warnings.append(
            f"{len(failures)} of {len(outcomes)} runs failed. {first_failure(jobs, failures[0])}"
        )
    if not np.allclose(outputs[0], outputs[-1], rtol=1e-9, atol=0, equal_nan=True):
        warnings.append(
            "The same parameters and seed gave different outputs, so a fit will not repeat. "
            "Take all of the model's randomness from its seed."
        )
    # A worker's first run pays for imports and caches, which a whole fit hardly notices.
    seconds = statistics.mean(run.seconds for run in [*outcomes[workers:], again])
    fitting = expected_seconds(campaign)
    total = seconds * campaign.simulations / max(workers, 1) + fitting + (pilot_seconds or 0)
    costs = seconds, workers, total, fitting
    shares = selection.account.shares if selection else ()
    return campaign, Trial(
        len(outcomes), len(failures), *costs, reaches, tuple(warnings), shares, pilot_seconds
    )


def _pilot_seconds(campaign: Campaign, pool: Pool) -> float:
    campaign = check_against_model(campaign, pool.describe())
    jobs = _jobs(campaign, _FEWEST_RUNS)
    outcomes = pool.run_all(jobs)
    try:
        good = _successes(jobs, outcomes)
        labels = list(dict.fromkeys(label for outcome in good for label in outcome.outputs or ()))
        match(with_model_strata(campaign, labels).fitted_targets, labels)
    except CalibError as error:
        raise type(error)(f"In the pilot: {error}") from None
    seconds = statistics.median(outcome.seconds for outcome in outcomes)
    searching = expected_seconds(campaign) - expected_seconds(campaign, campaign.sets)
    return seconds * campaign.simulations / max(pool.workers, 1) + searching


def _jobs(campaign: Campaign, count: int) -> list[Job]:
    draws = campaign.priors.sample(count, np.random.default_rng(campaign.seed)).tolist()
    return [job_of(campaign, number, values) for number, values in enumerate(draws)]


def _affordable_outcomes(pool: Pool, jobs: Sequence[Job]) -> list[Outcome]:
    first = pool.run_all(jobs[: max(_FEWEST_RUNS, pool.workers)])
    seconds = statistics.median(outcome.seconds for outcome in first)
    values = max(len(outcome.outputs or ()) for outcome in first)
    count = min(_SECONDS * pool.workers / (seconds + 1e-6), _MOST_VALUES / (values or 1))
    return first + pool.run_all(jobs[len(first) : int(count)])


def _successes(jobs: Sequence[Job], outcomes: Sequence[Outcome]) -> list[Outcome]:
    for outcome in outcomes:
        if outcome.malformed:
            raise InputError(str(outcome.error))
    good = [outcome for outcome in outcomes if outcome.outputs is not None]
    if not good:
        raise CalibError(
            f"All {len(outcomes)} trial runs failed. {first_failure(jobs, outcomes[0])}"
        )
    return good


def _reach(target: Target, outputs: np.ndarray) -> Reach:
    finite = outputs[np.isfinite(outputs)]
    if not finite.size:
        return Reach(math.nan, math.nan, math.nan, outside=True)
    least, median, greatest = np.quantile(finite, [0, 0.5, 1]).tolist()
    low, high = shown_range(target)
    return Reach(least, median, greatest, outside=high < least or low > greatest)


def _target_warnings(target: Target, reach: Reach, outputs: np.ndarray) -> Iterator[str]:
    if unusable := int((~np.isfinite(outputs)).sum()):
        yield f"{target.label} was NaN or infinite in {unusable} of {len(outputs)} runs."
    value = shown_value(target)
    question = _unit_question(value, reach)
    if reach.outside and unusable < len(outputs):
        yield (
            f"The target {target.label} ({value:g}) lies outside what the priors gave in "
            f"{len(outputs)} runs: {reach.least:.4g} to {reach.greatest:.4g}. "
            + (question or "Try wider priors, or more --runs.")
        )
    elif question and value < 1 < reach.median:  # percentages can reach down to a fraction
        yield f"The target {target.label} is {value:g}. {question}"


def _unit_question(centre: float, reach: Reach) -> str:
    if _is_near_a_hundred(centre, reach.median) or reach.least < centre / 100 < reach.greatest <= 1:
        return (
            "A hundredth of it would be close: is it a percentage? "
            "If so, write it with a % sign, or set its unit to %."
        )
    if _is_near_a_hundred(reach.median, centre):
        return "The model's output is about 100 times that: is the output a percentage?"
    return ""


def _is_near_a_hundred(larger: float, smaller: float) -> bool:
    return 30 * smaller < larger < 300 * smaller
