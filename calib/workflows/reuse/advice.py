"""A stored campaign is never changed to suit new inputs. Its runs can serve a new one instead."""

import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from calib.errors import InputError
from calib.inputs.campaign import Campaign
from calib.model.records import ModelDescription
from calib.storage.claiming import InputsChanged
from calib.storage.database import Database
from calib.storage.records import Progress
from calib.workflows.reuse.taking import selected


class Reusable(InputError):
    """A refusal, with the settings under which the same call would work."""

    def __init__(self, refusal: str, settings: dict[str, Any]) -> None:
        self.refusal, self.settings = refusal, settings
        keywords = ", ".join(f"{key}={value!r}" for key, value in settings.items())
        super().__init__(f"{refusal}\n\n  {keywords}")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.refusal, self.settings)


@contextmanager
def offering_reuse(
    campaign: Campaign, model: ModelDescription, database: Database
) -> Iterator[None]:
    if campaign.name in campaign.reuse:
        database.progress(campaign.name)
        refusal = f'"{campaign.name}" is kept as it is, so the new fit needs a name of its own.'
        raise _offer(refusal, campaign.name, campaign, model, database)
    try:
        yield
    except InputsChanged as error:
        raise _offer(str(error), error.name, campaign, model, database) from None


def _offer(
    refusal: str, old: str, campaign: Campaign, model: ModelDescription, database: Database
) -> InputError:
    stored, stem = database.names(), re.sub(r"-\d{1,2}$", "", campaign.name)[:90]
    name = next(f"{stem}-{n}" for n in itertools.count(2) if f"{stem}-{n}" not in stored)
    reuse = _latest_holders(old, database)
    held = {old, *reuse}.union(*(database.progress(each).reuse.named for each in reuse))
    reuse += [each for each in campaign.reuse if each not in held]
    _, selection = selected(replace(campaign, name=name, reuse=tuple(reuse)), model, database)
    assert selection is not None
    settings: dict[str, Any] = {"name": name, "reuse": reuse}
    shares = selection.account.shares
    if not selection.account.reused:
        return InputError(" ".join([refusal, "Its runs cannot be reused:", *map(str, shares)]))
    # Evidence with no limit to it may well be enough, and it costs nothing to see.
    if any(share.use == "evidence" and not share.reason for share in shares):
        settings["simulations"] = 0
    elif not campaign.simulations:
        settings["simulations"] = max(database.progress(old).budget, 500)
    listed = "".join(f"  - {share}\n" for share in shares)
    return Reusable(f"{refusal}\nIts runs can be reused:\n{listed}To fit with them:", settings)


def _latest_holders(old: str, database: Database) -> list[str]:
    """The fewest names that reach the runs of `old`, and those that its refits have added."""

    def taken(holder: Progress, maker: Progress) -> int:
        return sum(share.runs for share in holder.reuse.shares if share.campaign == maker.name)

    first = database.progress(old)
    family = [first, *(p for p in database.progress_of_all() if p.finished and taken(p, first))]
    names = [p.name for p in family if not any(taken(q, p) >= p.finished > 0 for q in family)]
    return list(dict.fromkeys(names)) or [old]
