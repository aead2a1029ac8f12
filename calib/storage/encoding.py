"""Values as they are stored: every float comes back exactly, and nothing is a pickle."""

import io
import json
import math
import re
import struct
import zipfile
import zlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, date, datetime, time
from pathlib import PurePath
from typing import Any

import numpy as np

from calib.errors import CalibError, InputError
from calib.inference.records import Batch, Finding, Floats, Generation, Population, Posterior
from calib.inputs.earlier import Account, Maker, Share
from calib.inputs.stage import Origin, Stage
from calib.storage import schema
from calib.storage.records import Mark, ProjectionPlan
from priors import Prior, Relations
from targets import Label, Target
from targets.label import plain_time

Row = Mapping[Any, Any]

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")  # PostgreSQL takes no NUL, and UTF-8 no surrogate


def now() -> datetime:
    """UTC without a zone, which both engines store unchanged."""
    return datetime.now(UTC).replace(tzinfo=None)


def storable(text: str) -> str:
    return _UNSTORABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def to_json(value: Any) -> str:
    text = json.dumps(value, default=_plain, ensure_ascii=False)
    return storable(text)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, date | time | PurePath):
        return str(value)
    raise InputError(
        f"A value of type {type(value).__name__} cannot be stored. "
        "Fixed values must be numbers, text, dates, or lists and tables of these."
    )


def pack_floats(values: Collection[float]) -> bytes:
    """Big-endian doubles: two fifths the size of exact decimals, and read without parsing."""
    return struct.pack(f">{len(values)}d", *values)


def unpack_floats(rows: Sequence[bytes], width: int) -> Floats:
    return np.frombuffer(b"".join(rows), dtype=">f8").reshape(len(rows), width).astype(float)


def arrays_to_bytes(arrays: Mapping[str, Any]) -> bytes:
    if any(np.asarray(array).dtype.hasobject for array in arrays.values()):
        raise TypeError("only plain arrays can be stored")
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def arrays_from_bytes(stored: bytes) -> dict[str, Any]:
    try:
        with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
            return dict(archive)
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise CalibError("The database is damaged: a stored array cannot be read.") from error


def label_to_row(label: Label) -> dict[str, Any]:
    is_text = isinstance(label.time, str)
    return {
        "name": storable(label.name),
        "time": None if is_text or label.time is None else float(label.time),
        "time_text": storable(str(label.time)) if is_text else None,
        "strata": to_json(dict(label.strata)),
    }


def label_from_row(row: Row) -> Label:
    moment = plain_time(row["time"]) if row["time_text"] is None else row["time_text"]
    return Label(row["name"], moment, tuple(json.loads(row["strata"]).items()))


def _notes(row: Prior | Target) -> dict[str, str]:
    return {"unit": storable(row.unit), "source": storable(row.source)}


def prior_to_row(prior: Prior) -> dict[str, Any]:
    return prior.to_dict() | _notes(prior) | {"arguments": to_json(dict(prior.arguments))}


def prior_from_row(row: Row) -> Prior:
    fields = _without(row, "campaign_id", "position")
    return Prior.from_dict(fields | {"arguments": json.loads(row["arguments"])})


def relations_to_rows(relations: Relations) -> list[dict[str, Any]]:
    pairs = [*relations.derived.items(), *((None, text) for text in relations.constraints)]
    return [{"name": name, "expression": text} for name, text in pairs]


def relations_from_rows(rows: Sequence[Row], fixed: Mapping[str, Any]) -> Relations:
    constraints = tuple(row["expression"] for row in rows if row["name"] is None)
    derived = {row["name"]: row["expression"] for row in rows if row["name"] is not None}
    return Relations(constraints, derived, fixed)


def proposal_to_bytes(batch: Batch) -> bytes:
    """With what else was known of a batch when it was drawn."""
    drawn = {} if batch.scores is None else {"scores": batch.scores}
    kept = {"log_kept": batch.log_kept} if batch.log_kept else {}
    return arrays_to_bytes(batch.proposal | drawn | kept)


def batch_from_row(row: Row, parameters: Floats) -> Batch:
    arrays = arrays_from_bytes(row["proposal"])
    scores, log_kept = arrays.pop("scores", None), float(arrays.pop("log_kept", 0))
    return Batch(row["purpose"], parameters, row["epsilon"], arrays, scores, log_kept)


def target_to_row(target: Target) -> dict[str, Any]:
    """What has no column of its own goes in `arguments`, if it is set."""
    fields = target.to_dict() | _notes(target) | label_to_row(target.label)
    others = {key: fields.pop(key) for key in list(fields) if key not in schema.targets.columns}
    arguments = {key: value for key, value in others.items() if value or value == 0}
    return fields | {"arguments": to_json(arguments)}


def target_from_row(row: Row) -> Target:
    fields = _without(row, "campaign_id", "position", "time_text", "arguments")
    fields |= json.loads(row.get("arguments", "{}"))
    return Target.from_dict(fields | label_from_row(row)._asdict())


def _without(row: Row, *columns: str) -> dict[str, Any]:
    return {column: value for column, value in row.items() if column not in columns}


def posterior_to_row(posterior: Posterior) -> dict[str, Any]:
    names = ("draws", "weights", "sets", "tolerance", "check_sets", "predicted")
    arrays = {name: array for name in names if (array := getattr(posterior, name)) is not None}
    return {
        "estimator": posterior.estimator,
        "ess": None if posterior.ess is None else float(posterior.ess),
        "findings": to_json([asdict(finding) for finding in posterior.findings]),
        "diagnostics": to_json(posterior.diagnostics),
        "arrays": arrays_to_bytes(arrays),
    }


def posterior_from_row(row: Row) -> Posterior:
    arrays = arrays_from_bytes(row["arrays"])
    return Posterior(
        estimator=row["estimator"],
        sets=arrays.pop("sets", None),
        ess=row["ess"],
        findings=tuple(Finding(**finding) for finding in json.loads(row["findings"])),
        diagnostics=json.loads(row["diagnostics"]),
        **arrays,
    )


def generation_to_row(generation: Generation) -> dict[str, Any]:
    population = generation.population
    return {
        "epsilon": generation.epsilon if math.isfinite(generation.epsilon) else None,
        "particles": generation.size,
        "arrays": population and arrays_to_bytes(asdict(population)),
    }


def generation_from_row(row: Row) -> Generation:
    population = None
    if row["arrays"] is not None:
        arrays = arrays_from_bytes(row["arrays"])
        population = Population(tried=int(arrays.pop("tried")), **arrays)
    epsilon = math.inf if row["epsilon"] is None else row["epsilon"]
    return Generation(epsilon, row["particles"], population)


def stage_to_row(stage: Stage) -> dict[str, Any]:
    inherited = asdict(stage) | {"origins": [origin._asdict() for origin in stage.origins]}
    return {"earlier": inherited.pop("earlier"), "inherited": to_json(inherited)}


def stage_from_row(row: Row) -> Stage:
    fields = json.loads(row["inherited"])
    fields["origins"] = tuple(Origin(**origin) for origin in fields["origins"])
    fields["cautions"] = tuple(map(tuple, fields["cautions"]))
    return Stage(earlier=row["earlier"], **fields)


def account_to_json(account: Account) -> str:
    makers, shares = [m._asdict() for m in account.makers], [s._asdict() for s in account.shares]
    return to_json(vars(account) | {"makers": makers, "shares": shares})


def account_from_json(text: str) -> Account:
    fields: Any = {k: tuple(v) if isinstance(v, list) else v for k, v in json.loads(text).items()}
    fields["makers"] = tuple(Maker(**maker) for maker in fields.get("makers", ()))
    fields["shares"] = tuple(Share(**share) for share in fields.get("shares", ()))
    return Account(**fields)


def plan_to_json(plan: ProjectionPlan) -> str:
    return to_json(asdict(plan))


def plan_from_json(text: str) -> ProjectionPlan:
    fields = json.loads(text)
    fields["findings"] = tuple(Finding(**finding) for finding in fields["findings"])
    fields["marks"] = [Mark(*mark) for mark in fields.get("marks", ())]
    return ProjectionPlan(**fields)


def labels_from_json(text: str) -> list[Label]:
    return [Label(name, at, tuple(map(tuple, strata))) for name, at, strata in json.loads(text)]
