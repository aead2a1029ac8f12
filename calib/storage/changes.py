"""How a campaign's inputs differ from the stored ones, in words."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from calib.inputs.campaign import Campaign
from calib.model.records import ModelDescription
from calib.storage import encoding
from calib.storage.reading import CampaignReader
from calib.storage.records import ModelPlace
from priors import JointPrior, Prior
from targets import Target

_Row = TypeVar("_Row", Prior, Target)
_ABOUT = ("name", "time", "strata", "unit", "source")  # these enter no arithmetic


def affecting_the_fit(
    stored: CampaignReader, campaign: Campaign, model: ModelDescription
) -> list[str]:
    """The changes that would make stored runs and new ones parts of different campaigns."""
    changes = _rows("the prior", stored.priors(), campaign.priors)
    changes += _constraints(stored.priors(), campaign.priors)
    changes += _rows(
        "the fitted target", _with_role(stored.targets(), "fit"), campaign.fitted_targets
    )
    before, now = stored.row["model"], campaign.model.reference
    if not is_same_model(before, stored.row["model_fingerprint"], stored.model_place(), now, model):
        changes.append(f"the model {now} " + ("changed" if now == before else f"replaced {before}"))
    if (stage := stored.stage()) and not campaign.stage:
        changes.append(f'it came after "{stage.earlier}", and now comes after nothing')
    if set(campaign.reuse) - set(named := stored.account.named):
        before = ", ".join(f'"{name}"' for name in named) or "nothing"
        changes.append(f"it reused {before}, and what a campaign reuses is settled when it begins")
    fixed = json.loads(stored.row["fixed"]), json.loads(encoding.to_json(campaign.fixed))
    changes += [f"the fixed value {change}" for change in _values(*fixed)]
    settings: dict[str, Any] = {"seed": int(stored.row["seed"])}
    settings |= {key: stored.row[key] for key in ("method", "replicates")}
    settings["fit_to"] = stored.fit_to()
    kept = {prior.name for prior in stored.priors()} & {prior.name for prior in campaign.priors}
    for name in sorted(kept & ({*stored.unpassed()} ^ {*campaign.unpassed})):
        now = "no longer" if name in campaign.unpassed else "now"
        changes.append(f"the prior {name} is {now} passed to the model")
    if campaign.batch_size is not None:
        settings["batch_size"] = stored.row["batch_size"]
    return changes + _values(settings, {key: getattr(campaign, key) for key in settings})


def is_same_model(
    before: str, fingerprint: str, place: ModelPlace, now: str, model: ModelDescription
) -> bool:
    """A revision vouches for an edit, but two models may well both be at revision "1"."""
    # A function from Python is known by its name alone.
    is_as_named = before in (now, now.rpartition(":")[2]) or now == before.rpartition(":")[2]
    return fingerprint == model.fingerprint and (is_as_named or place.code in ("", model.code))


def in_held_out_targets(stored: CampaignReader, campaign: Campaign) -> list[str]:
    before, now = (_with_role(each, "validate") for each in (stored.targets(), campaign.targets))
    return _rows("the held-out target", before, now)


def in_versions(stored: CampaignReader, versions: Mapping[str, str]) -> list[str]:
    before = json.loads(stored.attempts()[-1]["versions"])
    return [f"the version of {change}" for change in _values(before, versions)]


def _constraints(before: JointPrior, now: JointPrior) -> list[str]:
    """Their order and spacing may change, and so may any derived value that they do not use."""
    old, new = (each.formulas.binding() for each in (before, now))
    return [f"{old[key]} was removed" for key in old if key not in new] + [
        f"{new[key]} was added" for key in new if key not in old
    ]


def _with_role(targets: Sequence[Target], role: str) -> list[Target]:
    return [target for target in targets if target.role == role]


def _rows(noun: str, before: Sequence[_Row], now: Sequence[_Row]) -> list[str]:
    old, new = (
        {key: _numbers(row) for key, row in by_identity(rows).items()} for rows in (before, now)
    )
    changes = []
    for key in old | new:
        if key not in old:
            changes.append(f"{noun} {key} was added")
        elif key not in new:
            held = ", ".join(f"{field} {value}" for field, value in old[key].items())
            changes.append(f"{noun} {key} ({held}) was removed")
        elif differences := _values(old[key], new[key]):
            changes.append(f"{noun} {key}: {', '.join(differences)}")
    return changes


def by_identity(rows: Sequence[_Row]) -> dict[str, _Row]:
    """In their order. Repeated observations are numbered by their values, so may be reordered."""
    ranked = sorted(range(len(rows)), key=lambda i: encoding.to_json(_numbers(rows[i])))
    seen, keys = Counter[str](), {}
    for i in ranked:
        row = rows[i]
        key = str(row.label) if isinstance(row, Target) else row.name
        seen[key] += 1
        keys[i] = key + f" #{seen[key]}" * (seen[key] > 1)
    return {keys[i]: row for i, row in enumerate(rows)}


def _numbers(row: Prior | Target) -> dict[str, Any]:
    stated = row.to_dict()
    stated |= stated.pop("arguments", {})
    stated |= stated.pop("fitted", {})  # a prior's name, in place of its median
    fields = stated.items()
    return {
        field: value
        for field, value in fields
        if field not in _ABOUT and value not in (None, "", (), [], {})
    }


def _values(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    changes = []
    for key in {**before, **now}:
        old, new = (_shown(side, key) for side in (before, now))
        # Equal text settles NaN, and equal values settle 1 against 1.0.
        if old != new and (key not in before or key not in now or before[key] != now[key]):
            changes.append(f"{key} was {_shortened(old)} and is now {_shortened(new)}")
    return changes


def _shown(values: Mapping[str, Any], key: str) -> str:
    return encoding.to_json(values[key]) if key in values else "not set"


def _shortened(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."
