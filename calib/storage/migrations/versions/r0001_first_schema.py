"""The first schema. It is spelt out, so that later changes to `schema.py` leave it as it was."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Column, DateTime, Double, ForeignKey, Integer, LargeBinary, Text

revision = "0001"
down_revision = None

_LABEL = {"name": Text, "time?": Double, "time_text?": Text, "strata": Text}

# A star marks a part of the primary key, and a question mark a column that may be null.
_CAMPAIGN_TABLES: dict[str, dict[str, Any]] = {
    "priors": {"position*": Integer, "name": Text, "distribution": Text}
    | dict.fromkeys(["low?", "high?", "mean?", "sd?"], Double)
    | dict.fromkeys(["arguments", "unit", "source"], Text),
    "targets": {"position*": Integer, **_LABEL}
    | dict.fromkeys(["value?", "sd?", "low?", "high?", "n?"], Double)
    | dict.fromkeys(["kind", "role", "unit", "source"], Text),
    "attempts": {
        "number*": Integer,
        "started": DateTime,
        "seconds": Double,
        "budget": BigInteger,
        "timeout_seconds?": Double,
        "versions": Text,
        "changes": Text,
    },
    "generations": {
        "number*": Integer,
        "purpose": Text,
        "epsilon?": Double,
        "first_run": Integer,
        "runs": Integer,
        "started": DateTime,
        "proposal": LargeBinary,
    },
    "planned_runs": {
        "number*": Integer,
        "generation": Integer,
        "seed": BigInteger,
        "parameters": LargeBinary,
    },
    "finished_runs": {
        "number*": Integer,
        "attempt": Integer,
        "seconds": Double,
        "layout?": BigInteger,
        "outputs?": LargeBinary,
        "error?": Text,
    },
    "output_labels": {"layout*": BigInteger, "position*": Integer, **_LABEL, "target?": Integer},
    "posteriors": {
        "budget*": BigInteger,
        "estimator": Text,
        "ess?": Double,
        "findings": Text,
        "diagnostics": Text,
        "arrays": LargeBinary,
    },
    "stages": {"earlier": Text, "inherited": Text},
    "onward_runs": {
        "key*": Text,
        "seed": BigInteger,
        "seconds": Double,
        "layout": BigInteger,
        "outputs": LargeBinary,
    },
    "onward_labels": {"layout*": BigInteger, "labels": Text},
    "saved_states": {"key*": Text, "format": Integer, "arrays": LargeBinary},
    "projections": {"name*": Text, "created": DateTime, "plan": Text},
}


def upgrade() -> None:
    op.create_table(
        "campaigns",
        Column("id", Integer, primary_key=True),
        Column("name", Text, nullable=False, unique=True),
        *_columns(dict.fromkeys(["description", "model", "model_fingerprint"], Text)),
        *_columns({"model_place": Text, "fixed": Text}),
        *_columns({"seed": Text, "budget": BigInteger, "method": Text, "batch_size": BigInteger}),
        *_columns({"replicates": Integer, "created": DateTime}),
    )
    for table, columns in _CAMPAIGN_TABLES.items():
        owner = ForeignKey("campaigns.id", ondelete="CASCADE")
        op.create_table(
            table, Column("campaign_id", Integer, owner, primary_key=True), *_columns(columns)
        )


def _columns(kinds: dict[str, Any]) -> list[Column[Any]]:
    return [
        Column(name.rstrip("*?"), kind, primary_key="*" in name, nullable="?" in name)
        for name, kind in kinds.items()
    ]
