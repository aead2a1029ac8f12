"""calib list, status and delete."""

import io
import json
import subprocess
import sys

import pytest

from calib.cli import main
from tests.calib.storage import making


@pytest.fixture
def calib(capsys):
    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


def calib_list(db, *options):
    script = "from calib.cli import main; raise SystemExit(main())"
    command = [sys.executable, "-c", script, "list", "--db", db, *options]
    return subprocess.check_output(command, text=True)


def test_list_and_status_show_each_state(calib, db):
    making.half_run(db)
    making.finished(db, name="over")
    with making.writing(db, name="busy") as writer:
        writer.record([making.success(run.number) for run in making.plan(writer)])
        listed = json.loads(calib_list(db, "--json"))
        busy = json.loads(calib("status", "busy", "--db", db, "--json")[1])
    assert [(c["name"], c["status"], c["simulations"], c["failed"]) for c in listed] == [
        ("flu", "stopped", 3, 1),
        ("over", "done", 8, 0),
        ("busy", "running", 4, 0),
    ]
    assert busy["seconds_left"] == pytest.approx(busy["wall_seconds"])  # half way
    table = calib_list(db)
    assert "8 of 8" in table
    assert "s3cret" not in table
    status = calib("status", "flu", "--db", db)[1]
    assert "flu: stopped, 3 of 8 simulations, 1 failed" in status
    assert "ValueError: no" in status


@pytest.mark.parametrize(("answer", "status"), [("y\n", 0), ("n\n", 1), ("\n", 1), ("", 2)])
def test_delete_asks_first(calib, tmp_path, monkeypatch, answer, status):
    db = tmp_path / "calib.db"
    making.half_run(db)
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    code, _, asked = calib("delete", "flu", "--db", db)
    assert code == status
    assert 'Delete "flu" and its 3 simulations' in asked
    assert calib("status", "flu", "--db", db)[0] == (2 if status == 0 else 0)


def test_delete_refuses_a_running_campaign(calib, db):
    with making.writing(db):
        status, _, message = calib("delete", "flu", "--yes", "--db", db)
        assert (status, "is running" in message) == (2, True)
    assert calib("delete", "flu", "--yes", "--db", db)[0] == 0
    assert "no campaigns" in calib_list(db)
