"""What a fit took from elsewhere, in words and as JSON."""

import json
from typing import Any

from calib import wording
from calib.inputs.earlier import IMPORTED, Account
from calib.storage.records import StoredCampaign


def counts(account: Account) -> dict[str, int]:
    """`hints` are among the `reused`, and the `pilot`'s runs are not."""
    return {"reused": account.reused, "hints": account.runs("hints"), "pilot": account.pilot_runs}


def shares_json(account: Account) -> list[dict[str, Any]]:
    return [share._asdict() for share in account.shares]


def briefly(account: Account) -> str:
    """For a cell of a table."""
    kinds = {"evidence": account.runs("evidence"), "hints": account.runs("hints")}
    kinds["pilot"] = account.pilot_runs
    return ", ".join(f"{runs:,} {kind}" for kind, runs in kinds.items() if runs)


def sentences(account: Account) -> list[str]:
    said = [str(share) for share in account.shares if share.campaign != account.pilot]
    for maker in account.makers:
        if maker.name == account.pilot:
            said.append(
                f"A pilot of {wording.count(account.pilot_runs, 'run')}, outside the budget, took "
                f"{wording.duration(maker.wall_seconds)} and gave hints."
            )
    return said


def for_methods(stored: StoredCampaign) -> list[str]:
    account, said = stored.reuse, []
    if evidence := account.runs("evidence"):
        lenders = {share.campaign for share in account.shares if share.use == "evidence"}
        imported = {maker.name for maker in account.makers if maker.method == IMPORTED}
        places = ["in earlier fits"] * bool(lenders - imported)
        places += ["outside calib"] * bool(lenders & imported)
        said.append(
            f"We also reused {wording.count(evidence, 'run')} of the same model, made "
            f"{wording.listing(places)}, as evidence."
        )
    kinds = []
    if hints := account.runs("hints"):
        kinds.append(f"{wording.count(hints, 'earlier run')} made under other conditions")
    for maker in account.makers:
        if maker.name == account.pilot:
            changed = [f"the model {maker.model}"] * (maker.model != stored.model) + [
                f"{name} = {json.dumps(value, ensure_ascii=False)}"
                for name, value in maker.fixed.items()
                if stored.fixed.get(name) != value
            ]
            how = f" with {wording.listing(changed)}" if changed else ""
            kinds.append(f"a pilot of {wording.count(account.pilot_runs, 'run')}{how}")
    if kinds:
        said.append(
            f"The search and the emulator were also informed by {wording.listing(kinds)}, but "
            "the checks rest on runs of the model as it is fitted here."
        )
    return said
