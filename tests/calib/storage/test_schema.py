import re
import subprocess
import sys

import numpy as np
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect

from calib.storage import schema
from calib.storage.database import open_database
from calib.storage.records import FinishedRun
from tests.calib.storage import making
from tests.calib.storage.making import query


def test_the_migrations_give_the_declared_schema(db):
    with open_database(db) as database:
        backend = database.backend
    connection = backend.connect(write=True)
    with connection.begin():
        schema.calib_schema.create(connection)  # ours, and before the first revision
    backend.close_writer(connection)
    making.finished(db)
    with backend.connect(write=False) as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "calib_schema"})
        assert context.get_current_revision() == schema.REVISIONS[-1]
        assert compare_metadata(context, schema.metadata) == []
        for name, table in schema.metadata.tables.items():  # Alembic does not compare these
            keys = inspect(connection).get_pk_constraint(name)["constrained_columns"]
            assert keys == table.primary_key.columns.keys()
    assert query(db, "SELECT count(*) FROM runs") == [(8,)]


def test_storage_imports_no_heavy_library(tmp_path, pytestconfig):
    script = (
        "import sys; from tests.calib.storage import making;"
        "making.finished(sys.argv[1]); making.read(sys.argv[1]);"
        "assert not {'alembic', 'pyabc', 'psycopg', 'numba'} & set(sys.modules)"
    )
    command = [sys.executable, "-c", script, tmp_path / "x.db"]
    subprocess.run(command, cwd=pytestconfig.rootpath, check=True)


def test_the_documented_queries_give_the_stored_numbers(db, pytestconfig):
    making.finished(db, name="another")
    making.half_run(db)
    page = (pytestconfig.rootpath / "docs" / "database.md").read_text(encoding="utf-8")
    states, failures, pairs, fit = (
        query(db, sql) for sql in re.findall(r"```sql\n(.*?)```", page, re.DOTALL)
    )
    beta = making.read(db).runs.parameters[:, 0]
    assert states == [(0, "failed", 1), (0, "pending", 1), (0, "succeeded", 2)]
    assert [row[:3] for row in failures] == [(1, 101, "beta"), (1, 101, "days")]
    assert pairs == [(0, beta[0], 0), (2, beta[2], 0.2)]
    assert fit == [("cases", 10, 11), ("deaths", 1, 1), ("peak", 0.3, 0.1)]


def test_the_views_show_infinite_and_missing_outputs(db):
    outputs = {making.CASES: np.inf, making.DEATHS: np.nan, making.PEAK: -np.inf}
    with making.writing(db) as writer:
        making.plan(writer)
        writer.record([FinishedRun(0, outputs, 0)])
    assert query(db, "SELECT time, time_text, strata, value FROM run_outputs ORDER BY name") == [
        (2020, None, '{"Sex": "F"}', np.inf),
        (None, "2020-03-01", "{}", None),
        (None, None, "{}", -np.inf),
    ]


def test_every_table_and_column_is_documented(pytestconfig):
    page = (pytestconfig.rootpath / "docs" / "database.md").read_text(encoding="utf-8")
    for name, table in schema.metadata.tables.items():
        (line,) = re.findall(rf"^\| `{name}` .*", page, re.MULTILINE)
        assert {*table.columns.keys()} - {"campaign_id"} <= {*re.findall(r"`(\w+)`", line)}
