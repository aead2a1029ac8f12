"""Storing the results of runs that were asked for: all of one command's, or none.

They are held against what was planned, not against the campaign's files as they now are, so an
edit made meanwhile loses no result. The next `ask` is what refuses that.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from calib.errors import InputError, harmless
from calib.inputs.campaign import Campaign
from calib.inputs.matching import match
from calib.inputs.strata import with_model_strata
from calib.inputs.told_runs import Told, read_told
from calib.model.outputs import is_void
from calib.model.records import Job, Outcome, headline
from calib.running.jobs import job_of
from calib.running.judging import Judge
from calib.running.outages import is_improbable
from calib.running.progress import say
from calib.running.vetting import streak_needed
from calib.storage.database import Location, open_database
from calib.storage.records import FinishedRun
from calib.storage.telling import Plans, telling
from calib.wording import count, number_ranges
from targets import Label

_SAME_OUTPUT = 1e-9  # R and spreadsheets write 15 digits, and processors differ in the last few
_SAME_INPUT = 1e-4  # enough to know a run by, though a table may have rounded it


class Receipt(NamedTuple):
    stored: int  # new results, failed ones too
    failed: int
    repeated: int  # told before, and the same
    missing: list[int]  # the runs that are still awaited
    late: list[int]  # stored, though the fit has given up on them

    def remarks(self) -> list[str]:
        said = [f"Stored {count(self.stored, 'result')} ({self.failed:,} failed)."]
        if self.repeated:
            said += [f"{self.repeated:,} more had been told before."]
        if self.late:
            said += [
                f"The fit goes on without those that it has given up on "
                f"({number_ranges(self.late)}), which are kept for reuse."
            ]
        if self.missing:
            return [*said, f"Still missing: {len(self.missing):,} ({number_ranges(self.missing)})."]
        return [*said, "None is missing: ask again."]


def tell(
    campaign: Campaign, results: object, db: Location = None, *, keep_failures: bool = False
) -> Receipt:
    with open_database(db) as database:
        database.progress(campaign.name)  # a wrong name must not create or touch a file
    with open_database(db, write=True) as database, telling(database, campaign) as plans:
        notices: list[str] = []
        names = [prior.name for prior in plans.campaign.priors] + list(plans.campaign.fixed)
        labels = [target.label for target in plans.campaign.targets] + plans.labels
        told = list(read_told(results, names, labels, notices))
        told.sort(key=lambda each: each.number)
        jobs = [_planned_job(each, plans) for each in told]
        settled = plans.campaign if plans.labels else _settled(plans.campaign, told)
        judge = Judge(settled, has_succeeded=bool(plans.finished - plans.failed))
        judged = [_judged(*pair, judge, settled) for pair in zip(told, jobs, strict=True)]
        bad = {} if keep_failures else _bad_hosts(told, judged, plans)
        kept = [pair for pair in zip(told, judged, strict=True) if pair[0].host not in bad]
        new = _new_runs(kept, plans)
        failures = [run for run in new if run.error is not None]
        if len(failures) == len(new) and not keep_failures:
            _refuse_outage(failures, plans)
        if new:
            plans.store(new, settled.targets)
    missing = sorted(plans.runs.keys() - plans.finished - plans.given_up - {r.number for r in new})
    for notice in (*notices, *bad.values()):
        say(notice)
    late = [run.number for run in new if run.number in plans.given_up]
    return Receipt(len(new), len(failures), len(kept) - len(new), missing, late)


def _planned_job(told: Told, plans: Plans) -> Job:
    """Whatever a result says of its seed, parameters or model must be what was asked for."""
    if told.number not in plans.runs:
        raise _refusal(told, f'was never asked for by "{plans.campaign.name}".')
    run = plans.runs[told.number]
    job = job_of(plans.campaign, run.number, run.parameters)._replace(seed=run.seed)
    stray = "Is it from another campaign, or an earlier one of this name?"
    if told.row.seed not in (None, job.seed):
        raise _refusal(told, f"has the seed {told.row.seed}, but {job.seed} was asked for. {stray}")
    for name, value in told.row.parameters.items():
        if value is not None and not _is_as_asked(value, job.params.get(name)):
            asked = repr(job.params[name]) if name in job.params else "no such value"
            raise _refusal(told, f"has {name} = {value!r}, but {asked} was asked for. {stray}")
    if plans.fingerprint and told.fingerprint not in (None, plans.fingerprint):
        raise _refusal(
            told, "was made by another model than the campaign began with. Was it edited?"
        )
    return job


def _is_as_asked(given: Any, asked: Any) -> bool:
    if isinstance(given, Real) and isinstance(asked, Real):
        return math.isclose(given, asked, rel_tol=_SAME_INPUT)
    return bool(given == asked) or str(given).lower() == str(asked).lower()


def _settled(campaign: Campaign, told: list[Told]) -> Campaign:
    """The first answer settles which spare columns of the targets are strata."""
    for each in told:
        if each.row.outputs and not (each.row.failure or is_void(each.row.outputs)):
            return with_model_strata(campaign, each.row.outputs)
    return campaign


def _judged(told: Told, job: Job, judge: Judge, campaign: Campaign) -> FinishedRun:
    row = told.row
    outcome = Outcome(told.number, None if row.failure else row.outputs, row.seconds, row.failure)
    try:
        run = judge.verdict(job, outcome).run
        if run.error and told.is_tabled and not row.failure:
            match(campaign.fitted_targets, row.outputs)  # a column left out is no failed run
    except InputError as error:
        hint = "" if row.outputs else " Each output needs a column."
        raise InputError(f"{row.where}: {error}{hint} Nothing was stored.") from None
    return run if run.error is None else run._replace(outputs=None)


def _bad_hosts(told: list[Told], judged: list[FinishedRun], plans: Plans) -> dict[str, str]:
    """Machines that gave nothing but improbably many failures, with what to say of each."""
    by_host: dict[str, list[FinishedRun]] = defaultdict(list)
    for each, run in zip(told, judged, strict=True):
        by_host[each.host].append(run)
    sound = [runs for runs in by_host.values() if any(run.error is None for run in runs)]
    others = [run for runs in sound for run in runs if run.number not in plans.finished]
    failed = len(plans.failed) + sum(run.error is not None for run in others)
    needed = streak_needed(failed, len(plans.finished) + len(others))
    return {
        host: harmless(
            f'Every run on {host} failed ("{headline(str(runs[0].error))}"), unlike those on other '
            f"machines. Those {len(runs):,} failures were not stored, and the runs will be asked "
            "for again. Keep your jobs off that machine."
        )
        for host, runs in by_host.items()
        if host and sound and all(run.error is not None for run in runs)
        if len({run.number // plans.campaign.replicates for run in runs}) >= needed
    }


def _new_runs(told: list[tuple[Told, FinishedRun]], plans: Plans) -> list[FinishedRun]:
    """Those that are not stored yet, each once. All others must agree with what came first."""
    first: dict[int, tuple[str, Any]] = {
        number: ("what was told before", outputs)
        for number, outputs in plans.outputs_of({run.number for _, run in told}).items()
    }
    new = []
    for each, run in told:
        if run.number not in first:
            first[run.number] = each.row.where, run.outputs
            new.append(run)
        elif difference := _difference(first[run.number][1], run.outputs):
            raise _refusal(
                each,
                f"differs from {first[run.number][0]}: {difference}. A run has one result, so "
                "leave one out. If both are the model's, take all its randomness from the seed.",
            )
    return new


def _difference(before: Mapping[Any, float] | None, now: Mapping[Any, float] | None) -> str:
    """None is a failure. A table need not repeat the outputs that no target is fitted to."""
    if before is None or now is None:
        fates = ["failed" if each is None else "succeeded" for each in (now, before)]
        return "" if before is now else "it {} here, and {} there".format(*fates)
    shared = [label for label in now if label in before]
    if not shared:
        return "they have no output in common"
    old, new = (np.array([each[label] for label in shared]) for each in (before, now))
    # JSON has one word for NaN and infinity.
    differs = ~np.isclose(old, new, _SAME_OUTPUT, 0) & (np.isfinite(old) | np.isfinite(new))
    for label in (shared[position] for position in np.flatnonzero(differs)):
        return f"{Label(*label)} is {now[label]!r} here, and {before[label]!r} there"
    return ""


def _refuse_outage(failures: list[FinishedRun], plans: Plans) -> None:
    """A stored failure has zero likelihood for good, so a lost licence must not be told as one."""
    sets = math.ceil(len(failures) / plans.campaign.replicates)
    if is_improbable(sets, len(plans.failed), len(plans.finished)):
        raise InputError(
            f"All {len(failures):,} new results are failures, so the model may have stopped "
            f"working. Run {failures[0].number}: {headline(str(failures[0].error))}\n"
            "Nothing was stored. Mend the cause, remove these results and make the runs again. "
            "If the model does fail at these parameters, tell them with --keep-failures."
        )


def _refusal(told: Told, cause: str) -> InputError:
    return InputError(f"{told.row.where}: run {told.number} {cause} Nothing was stored.")
