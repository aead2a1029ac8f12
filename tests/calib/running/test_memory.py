"""Memory follows the job, and not the outputs that nobody asked for."""

import json
import time
from subprocess import DEVNULL

import psutil
import pytest

import calib
from calib.model.records import Job
from calib.results.scenarios import run_table
from calib.running.opening import open_pool
from calib.storage import reading
from tests.calib.running.helpers import (
    CALIB,
    calib_run,
    calls,
    file_model,
    run_each,
    started,
    stored,
    value,
    wait_until,
    write_campaign,
)
from tests.calib.workflows.projection.fitted import finished, rows

LONG = "return {'sum': a + b, 'gap': a - b, 'long': dict.fromkeys(range(50_000), a)}"
EVENTS = "return {'sum': a + b, 'gap': a - b, 'event': {random.random(): 1 for _ in range(500)}}"


def peak_bytes(process, until=lambda: False):
    """Of a process and its descendants together."""
    peak, leader = 0, psutil.Process(process.pid)
    while process.poll() is None and not until():
        try:
            peak = max(peak, sum(p.memory_info().rss for p in (leader, *leader.children(True))))
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.1)
    print(f"{peak / 1e6:.0f} MB")
    return peak


def summary_bytes(db):
    with started([*CALIB, "summary", "trial", "--db", db], stdout=DEVNULL) as process:
        peak = peak_bytes(process)
    assert process.returncode == 0
    return peak


def test_workers_wait_until_their_large_outcomes_are_dealt_with(tmp_path):
    campaign = write_campaign(tmp_path, LONG.replace("50_000", "5000"))
    with open_pool(campaign.model, workers=1) as pool:
        pool.submit(Job(n, {"a": 0, "b": 0}, n) for n in range(20))
        dealt_with = 0
        while dealt_with < 20:
            outcomes = pool.collect(1)
            time.sleep(0.03)  # a slow disk
            assert len(calls(tmp_path)) <= dealt_with + 2
            dealt_with += len(outcomes)


def test_a_worker_that_leaks_is_replaced(tmp_path):
    model = """
        leaked = []
        def model(params, seed):
            leaked.append(b"x" * 40_000_000)
            return {"y": len(leaked)}
    """
    assert 3 < max(map(value, run_each(file_model(tmp_path, model), *[{}] * 11))) < 11


def test_a_large_projection_is_read_when_wanted_and_without_its_rare_labels(tmp_path, monkeypatch):
    db = finished(write_campaign(tmp_path, EVENTS.replace("500", "5")), tmp_path / "calib.db", 20)
    whole = calib.project("trial", {"none": {"a": 0}}, db=db, draws=20, workers=1).simulations()
    monkeypatch.setattr(reading, "_MOST_READ_AT_ONCE", 0)
    monkeypatch.setattr(run_table, "MOST_CELLS", 0)
    monkeypatch.setattr(run_table, "FAIR_SHARE", 0.5)  # a draw may come more than once
    early, late = calib.load("trial", db), calib.load("trial", db)
    (projection,) = early.projections.values()
    assert "85 values of event are left out" in " ".join(projection.warnings)
    assert projection.simulations().equals(whole[[c for c in whole if "event" not in c]])
    calib.project("trial", {"none": {"a": 1}}, db=db, draws=20, workers=1)
    with pytest.raises(calib.InputError, match="Load it again"):
        late.projections  # noqa: B018


@pytest.mark.slow
def test_eight_workers_with_50_000_outputs_stay_small_and_a_kill_loses_two_runs_each(tmp_path):
    write_campaign(tmp_path, LONG, simulations=2000, method="guided")
    db = tmp_path / "calib.db"
    with calib_run(tmp_path, db, "--workers", "8") as process:
        assert peak_bytes(process, lambda: len(calls(tmp_path)) >= 300) < 1e9
        process.kill()
    wait_until(lambda: stored(db).status == "stopped")
    lost = len(calls(tmp_path)) - len(stored(db).runs.numbers)
    print(lost, "lost")
    assert len(calls(tmp_path)) >= 300 and lost <= 16
    assert summary_bytes(db) < 250e6


@pytest.mark.slow
@pytest.mark.parametrize(
    "answer", [LONG, EVENTS.replace("random()", "random() + a")], ids=["long", "events"]
)
def test_scenarios_stay_small_too_and_add_nothing_to_a_summary(tmp_path, answer):
    db = finished(write_campaign(tmp_path, answer), tmp_path / "calib.db", 128)
    (tmp_path / "plans.csv").write_text("scenario,a\nnone,0\nhalf,0.5\nall,1\n")
    command = [*CALIB, "project", "trial", "--scenarios", "plans.csv", "--workers", "2"]
    with started(command, cwd=tmp_path, stdout=DEVNULL) as process:
        assert peak_bytes(process) < 1e9
    assert process.returncode == 0 and rows(db, "onward_runs") > 400
    assert summary_bytes(db) < 250e6


@pytest.mark.slow
def test_a_batch_of_large_results_is_told_in_little_memory(tmp_path):
    write_campaign(tmp_path, simulations=1000, method="guided")
    (results := tmp_path / "results").mkdir()
    outputs = {"sum": 1, "gap": 0, "long": [{"time": n, "value": n / 3} for n in range(50_000)]}
    for run in calib.ask(tmp_path, db=tmp_path / "calib.db")["run"]:
        (results / f"{run}.json").write_text(json.dumps({"run": run, "outputs": outputs}))
    with started([*CALIB, "tell", ".", "results"], cwd=tmp_path, stdout=DEVNULL) as process:
        assert peak_bytes(process) < 500e6
    assert len(stored(tmp_path / "calib.db").runs.numbers) == 100


@pytest.mark.slow
def test_2000_runs_with_differing_labels_are_summarised_in_little_memory(tmp_path):
    write_campaign(tmp_path, EVENTS, simulations=2000)
    with calib_run(tmp_path, tmp_path / "calib.db", "--workers", "2") as process:
        assert peak_bytes(process) < 700e6
    assert process.returncode == 0
    assert summary_bytes(tmp_path / "calib.db") < 500e6
