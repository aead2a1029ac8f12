"""The generations of ABC-SMC, each with its tolerance and its population."""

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
    op.create_table(
        "expressions",
        Column(
            "campaign_id", Integer, ForeignKey("campaigns.id", ondelete="CASCADE"), primary_key=True
        ),
        Column("position", Integer, primary_key=True, autoincrement=False),
        Column("name", Text),
        Column("expression", Text, nullable=False),
    )
    owner = ForeignKey("campaigns.id", ondelete="CASCADE")
    op.create_table(
        "populations",
        Column("campaign_id", Integer, owner, primary_key=True),
        Column("number", Integer, primary_key=True, autoincrement=False),
        Column("epsilon", Double),
        Column("particles", Integer, nullable=False),
        Column("arrays", LargeBinary),
    )
    op.create_table(
        "reused_runs",
        Column(
            "campaign_id", Integer, ForeignKey("campaigns.id", ondelete="CASCADE"), primary_key=True
        ),
        Column("number", Integer, primary_key=True, autoincrement=False),
        Column("maker", Integer, nullable=False),
        Column("run", Integer, nullable=False),
        Column("parameters", Text, nullable=False),
    )
    op.create_table(
        "asked_runs",
        Column(
            "campaign_id", Integer, ForeignKey("campaigns.id", ondelete="CASCADE"), primary_key=True
        ),
        Column("number", Integer, primary_key=True, autoincrement=False),
        Column("given_up", Boolean, nullable=False),
    )
