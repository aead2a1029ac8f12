import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import event

from calib.errors import InputError
from calib.inputs.stage import Origin, Stage
from calib.model.packed import Packed
from calib.storage import encoding, schema
from calib.storage.database import open_database
from calib.storage.projection_store import ProjectionRun, open_projection_store
from calib.storage.records import ProjectionPlan
from tests.calib.storage import making
from tests.calib.storage.making import read, success, writing

HOLDER = """
import sys
from tests.calib.storage import making
with making.writing(sys.argv[1]) as writer:
    making.plan(writer)
    writer.record([making.success(0)])
    print("running", flush=True)
    sys.stdin.read()
"""


def test_the_lock_refuses_a_second_run_and_dies_with_its_process(db, pytestconfig):
    with subprocess.Popen(
        [sys.executable, "-c", HOLDER, db],
        cwd=pytestconfig.rootpath,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as holder:
        assert holder.stdout.readline().strip() == b"running"
        assert read(db).status == "running"
        with pytest.raises(InputError, match="already running"), writing(db):
            pass
        making.finished(db, name="another")
        holder.kill()
    with writing(db) as writer:
        assert [run.number for run in writer.pending()] == [1, 2, 3]
    assert read(db).status == "stopped"


def test_a_running_campaign_cannot_be_deleted_even_by_its_own_process(db):
    with writing(db), open_database(db) as database:
        with pytest.raises(InputError, match="Stop it before deleting"):
            database.delete("flu")
        assert read(db).status == "running"


def add_stage_and_projection(db, name):
    stage = encoding.stage_to_row(Stage("another", 8, True, True, (Origin({}),)))
    plan = ProjectionPlan("x", 8, 1, True, 1, None, {}, {}, ["a"], [1], {"reference": ["a"]}, ())
    with open_database(db) as database, open_projection_store(database, name) as store:
        store.record([ProjectionRun("a", 1, 0.0, Packed.of({making.PEAK: 1.0}), b"state")])
        store.finish(plan)
        with store._connection.begin():
            store._insert(schema.stages, [stage])
            store._insert(schema.asked_runs, [{"number": 0, "given_up": False}])
            reused = {"number": -1, "maker": 0, "run": 0, "parameters": "[]"}
            store._insert(schema.reused_runs, [reused])
            store._insert(schema.expressions, [{"position": 0, "expression": "beta > 0"}])


def test_deleting_removes_every_row_of_one_campaign_only(db):
    making.finished(db, name="kept")
    making.finished(db)
    add_stage_and_projection(db, "kept")
    add_stage_and_projection(db, "flu")
    before = repr(read(db, "kept"))
    with open_database(db) as database:
        database.delete("flu")
        assert database.names() == ["kept"]
        with database.backend.connect(write=False) as connection:
            for table in schema.metadata.tables.values():
                if "campaign_id" in table.c:
                    assert {row.campaign_id for row in connection.execute(table.select())} == {1}
    assert repr(read(db, "kept")) == before


def test_campaigns_may_start_at_once_in_a_new_database(db):
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda name: making.finished(db, name=name), "abcd"))
    with open_database(db) as database:
        found = {each.name: each.finished for each in database.progress_of_all()}
    assert found == dict.fromkeys("abcd", 8)


def test_a_reader_keeps_its_snapshot_and_holds_up_no_writer(db):
    count = "SELECT count(*) FROM finished_runs"
    with writing(db) as writer, open_database(db) as database:
        making.plan(writer)
        with database.backend.connect(write=False) as reader:
            assert reader.exec_driver_sql(count).scalar() == 0
            writer.record([success(0)])
            assert reader.exec_driver_sql(count).scalar() == 0
        assert database.progress("flu").finished == 1


def test_runs_can_still_be_saved_after_ctrl_c_within_a_statement(db):
    def interrupt(*_):
        raise KeyboardInterrupt

    with writing(db) as writer:
        making.plan(writer)
        event.listen(writer._connection.engine, "do_executemany", interrupt, once=True)
        with pytest.raises(KeyboardInterrupt):
            writer.record([success(0), success(1)])
        writer.record([success(1)])
        assert read(db).status == "running"
    assert list(read(db).runs.numbers) == [1]


def test_an_unknown_name_gets_a_suggestion(db):
    with pytest.raises(InputError, match='no campaign "flu"'):
        read(db)
    making.half_run(db)
    with pytest.raises(InputError, match='Did you mean "flu"'):
        read(db, "flue")


def test_the_default_database_comes_from_the_environment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    making.half_run(None)
    monkeypatch.setenv("CALIB_DB", "sqlite:///other.db")
    making.half_run(None)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["calib.db", "other.db"]


@pytest.mark.parametrize("address", ["mysql://me:hunter2@127.0.0.1/x", "dbname=x password=hunter2"])
def test_other_kinds_of_address_are_refused_without_being_shown(address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="SQLite file") as refusal:
        making.half_run(address)
    assert "hunter2" not in str(refusal.value)
