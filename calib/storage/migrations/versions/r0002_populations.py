"""Populations of ABC-SMC, constraints, further errors, and runs that are reused or asked for."""

from typing import Any

from alembic import op
from sqlalchemy import Boolean, Column, Double, ForeignKey, Integer, LargeBinary, Text

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for table, name, default in (
        ("targets", "arguments", "{}"),
        ("campaigns", "fit_to", "run"),
        ("campaigns", "unpassed", "[]"),
        ("campaigns", "reuse", "{}"),
    ):
        op.add_column(table, Column(name, Text, nullable=False, server_default=default))
    _create("expressions", "position", Column("name", Text), _required("expression", Text))
    _create(
        "populations",
        "number",
        Column("epsilon", Double),
        _required("particles", Integer),
        Column("arrays", LargeBinary),
    )
    _create(
        "reused_runs",
        "number",
        _required("maker", Integer),
        _required("run", Integer),
        _required("parameters", Text),
    )
    _create("asked_runs", "number", _required("given_up", Boolean))


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _create(name: str, key: str, *columns: Column[Any]) -> None:
    owner = ForeignKey("campaigns.id", ondelete="CASCADE")
    op.create_table(
        name,
        Column("campaign_id", Integer, owner, primary_key=True),
        Column(key, Integer, primary_key=True, autoincrement=False),
        *columns,
    )
