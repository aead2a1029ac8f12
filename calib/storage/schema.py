"""The tables, as docs/database.md describes them. A change here needs a migration."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
)

REVISIONS = ("0001", "0002")  # of the migrations, oldest first

metadata = MetaData()


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _added(name: str, default: str) -> Column[Any]:
    """Text that schema 0001 lacks, with what stands for it there."""
    return Column(name, Text, nullable=False, server_default=default)


def _key(name: str, kind: Any = Integer) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def _optional_numbers(*names: str) -> list[Column[Any]]:
    return [Column(name, Double) for name in names]


def _label() -> list[Column[Any]]:
    return [
        _required("name", Text),
        Column("time", Double),
        Column("time_text", Text),  # a time that is not a number, such as an ISO date
        _required("strata", Text),  # JSON object
    ]


def _campaign_table(name: str, *columns: Column[Any]) -> Table:
    owner = ForeignKey("campaigns.id", ondelete="CASCADE")
    return Table(name, metadata, Column("campaign_id", Integer, owner, primary_key=True), *columns)


# Alembic's version table, under a name that also marks the database as ours.
calib_schema = Table("calib_schema", metadata, _key("version_num", String(32)))

campaigns = Table(
    "campaigns",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    _required("description", Text),
    _required("model", Text),
    _required("model_fingerprint", Text),
    _required("model_place", Text),  # JSON object
    _required("fixed", Text),  # JSON object
    _required("seed", Text),  # in digits: it may need more than 64 bits
    _required("budget", BigInteger),
    _required("method", Text),
    _required("batch_size", BigInteger),
    _required("replicates", Integer),
    _required("created", DateTime),  # all clock times are UTC
    _added("fit_to", "run"),
    _added("unpassed", "[]"),  # JSON array: the priors that the model is not given
    _added("reuse", "{}"),  # JSON object: the account of the runs that it took from elsewhere
)

priors = _campaign_table(
    "priors",
    _key("position"),
    _required("name", Text),
    _required("distribution", Text),
    *_optional_numbers("low", "high", "mean", "sd"),
    _required("arguments", Text),  # JSON object
    _required("unit", Text),
    _required("source", Text),
)

# Constraints and derived values, as they were written.
expressions = _campaign_table(
    "expressions",
    _key("position"),
    Column("name", Text),  # of a derived value; null for a constraint
    _required("expression", Text),
)

targets = _campaign_table(
    "targets",
    _key("position"),
    *_label(),
    *_optional_numbers("value", "sd", "low", "high", "n"),
    _required("kind", Text),
    _required("role", Text),
    _required("unit", Text),
    _required("source", Text),
    _added("arguments", "{}"),  # JSON object: the rest of its error
)

attempts = _campaign_table(
    "attempts",
    _key("number"),
    _required("started", DateTime),
    _required("seconds", Double),  # up to its last write
    _required("budget", BigInteger),
    Column("timeout_seconds", Double),
    _required("versions", Text),  # JSON object
    _required("changes", Text),  # JSON array of sentences
)

# The batches of runs. A generation of ABC-SMC, in `populations`, takes one or more.
batches = _campaign_table(
    "generations",
    _key("number"),
    _required("purpose", Text),
    Column("epsilon", Double),
    _required("first_run", Integer),
    _required("runs", Integer),
    _required("started", DateTime),
    _required("proposal", LargeBinary),  # .npz
)

populations = _campaign_table(
    "populations",
    _key("number"),
    Column("epsilon", Double),  # null in the first, which has no limit
    _required("particles", Integer),
    Column("arrays", LargeBinary),  # .npz; null until the generation is complete
)

# Plans and outcomes are apart, so that rows are only ever appended and pages stay full.
planned_runs = _campaign_table(
    "planned_runs",
    _key("number"),
    _required("generation", Integer),
    _required("seed", BigInteger),
    _required("parameters", LargeBinary),  # packed floats, by priors.position
)

finished_runs = _campaign_table(
    "finished_runs",
    _key("number"),
    _required("attempt", Integer),
    _required("seconds", Double),
    Column("layout", BigInteger),
    Column("outputs", LargeBinary),  # packed floats, by output_labels.position within the layout
    Column("error", Text),
)

# Runs from elsewhere are copied into the two tables above, with numbers below 0.
reused_runs = _campaign_table(
    "reused_runs",
    _key("number"),
    _required("maker", Integer),  # its position among the makers in campaigns.reuse
    _required("run", Integer),  # its number there
    _required("parameters", Text),  # JSON array, in the order of that maker's
)

# The runs that `calib ask` has handed out.
asked_runs = _campaign_table("asked_runs", _key("number"), _required("given_up", Boolean))

# A layout is one list of labels. Most models give the same one in every run.
output_labels = _campaign_table(
    "output_labels",
    _key("layout", BigInteger),
    _key("position"),
    *_label(),
    Column("target", Integer),  # the first targets.position that this output meets
)

posteriors = _campaign_table(
    "posteriors",
    _key("budget", BigInteger),
    _required("estimator", Text),
    Column("ess", Double),
    _required("findings", Text),  # JSON array
    _required("diagnostics", Text),  # JSON object
    _required("arrays", LargeBinary),  # .npz
)

stages = _campaign_table(
    "stages",
    _required("earlier", Text),  # the name of the campaign that this one comes after
    _required("inherited", Text),  # JSON object
)

# Burn-ins and the runs of scenarios, each under a hash of its start, parameters and seed.
projection_runs = _campaign_table(
    "onward_runs",
    _key("key", Text),
    _required("seed", BigInteger),
    _required("seconds", Double),
    _required("layout", BigInteger),
    _required("outputs", LargeBinary),  # packed floats, in the order of onward_labels.labels
)

projection_labels = _campaign_table(
    "onward_labels",
    _key("layout", BigInteger),
    _required("labels", Text),  # JSON array
)

saved_states = _campaign_table(
    "saved_states",
    _key("key", Text),
    _required("format", Integer),
    _required("arrays", LargeBinary),  # .npz
)

projections = _campaign_table(
    "projections",
    _key("name", Text),
    _required("created", DateTime),
    _required("plan", Text),  # JSON object
)

PROJECTION_TABLES = (projections, saved_states, projection_runs, projection_labels)
