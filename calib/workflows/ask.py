"""Asking for the runs that a fit wants next, with no process kept alive until they are made.

Inference is a replay of what is stored, so it is simply made again each time, as far as it gets.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from typing import Any, NamedTuple

from calib.errors import InputError
from calib.inference import schedule
from calib.inputs.campaign import Campaign
from calib.inputs.declared import Declared, check_against_model
from calib.model.records import ModelDescription
from calib.running.jobs import job_of
from calib.running.opening import describe
from calib.running.progress import say
from calib.running.stored_journal import ResultsWanted, StoredJournal
from calib.storage.database import Database, Location, open_database
from calib.storage.records import PlannedRun
from calib.storage.writing import Writer, claim
from calib.wording import count, number_ranges, unused_name
from calib.workflows.fit import posterior_of, refuse_unfittable
from calib.workflows.labels import is_new
from calib.workflows.reuse import taking
from calib.workflows.reuse.advice import offering_reuse


class Wanted(NamedTuple):
    headings: list[str]
    rows: list[list[Any]]  # none once the fit is finished
    missing: list[int]  # the numbers of those that were asked for before
    given_up: list[int]  # by this command

    def remarks(self, name: str) -> list[str]:
        said = []
        if self.given_up:
            said += [f"Gave up on {_listed(self.given_up)}."]
        if not self.rows:
            return [*said, f'No run is wanted: "{name}" is finished.']
        said += [f"Wanted now: {count(len(self.rows), 'run')}."]
        if self.missing:
            said += [
                f"Of those, asked for before and still missing: {_listed(self.missing)}. "
                "Tell their results or, if they will never come, ask with --give-up."
            ]
        return said


def ask(
    campaign: Campaign,
    db: Location = None,
    *,
    give_up: bool = False,
    hand_over: Callable[[Wanted], None] = lambda _: None,
) -> Wanted:
    """Plan as far as the stored runs allow, and store the posterior if none is left to make.

    Runs count as asked for only after `hand_over`, so none is given up on that nobody has seen.
    """
    if campaign.after:
        raise InputError(
            f'"{campaign.name}" is a stage, whose runs start from the stored results of '
            f'"{campaign.after[0]}". A batch cannot hold those, so fit it with calib run.'
        )
    refuse_unfittable(campaign, with_database=True)
    description = describe(campaign.model)
    campaign = check_against_model(campaign, description)
    with (
        open_database(db, write=True) as database,
        offering_reuse(campaign, description, database),
        _claimed(campaign, description, database) as writer,
    ):
        campaign = writer.campaign
        for notice in filter(None, (*campaign.notices, *writer.notices, writer.outdated)):
            say(notice)
        missing, given_up = writer.missing(), []
        if give_up:
            writer.give_up()
            missing, given_up = [], missing
        pending = writer.pending()
        # Once the budget's last run is planned, nothing is learned until every one is in.
        is_planned = pending and pending[-1].number + 1 == campaign.sets * campaign.replicates
        if not (writer.done or is_planned):
            with suppress(ResultsWanted):
                journal = StoredJournal(writer)
                writer.finish(journal.vouched_for(posterior_of(campaign, journal)))
            pending = writer.pending()
        wanted = Wanted(*_table(campaign, pending, description.parameters), missing, given_up)
        hand_over(wanted)
        writer.note_asked([run.number for run in pending])
    return wanted


def _claimed(
    campaign: Campaign, model: ModelDescription, database: Database
) -> AbstractContextManager[Writer]:
    selection = None
    if is_new(campaign, database):
        campaign, selection = taking.selected(campaign, model, database)
        taking.refuse_without_evidence(campaign, selection)
        if campaign.pilot:
            say(
                "The pilot is not run, since calib ask runs no model. For its hints, first fit "
                "the cheap version as a campaign of its own, and --reuse that."
            )
    batch_size = schedule.default_batch_sets(campaign.sets) * campaign.replicates
    return claim(database, campaign, model, batch_size, selection)


def _table(
    campaign: Campaign, runs: Sequence[PlannedRun], declared: Declared
) -> tuple[list[str], list[list[Any]]]:
    names = [prior.name for prior in campaign.priors if prior.name not in campaign.unpassed]
    taken = {*names, *campaign.fixed, *declared}
    rows = []
    for run in runs:
        params = job_of(campaign, run.number, run.parameters).params
        rows.append([run.number, run.seed, *(params[name] for name in names)])
    return [unused_name("run", taken), unused_name("seed", taken), *names], rows


def _listed(numbers: Sequence[int]) -> str:
    return f"{count(len(numbers), 'run')} ({number_ranges(numbers)})"
