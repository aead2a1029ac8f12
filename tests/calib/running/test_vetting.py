"""Bad workers, among real processes."""

import pytest

from calib.model.records import Job
from calib.results.posterior.result import load
from calib.running import vetting
from calib.running.opening import open_pool
from calib.workflows.fit import fit
from tests.calib.running.helpers import (
    assert_same_result,
    calls,
    dask_scheduler,
    dask_worker,
    file_model,
    repeated,
    stored,
    wait_until,
    write_campaign,
)

# A process keeps one of three licences for as long as it lives.
THREE_LICENCES = """
import fcntl

def licence():
    for number in range(3):
        file = open(f"licence-{number}", "w")
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return file
        except OSError:
            pass

LICENCE = os.path.exists("unlimited") or licence()
"""


@pytest.mark.slow
@pytest.mark.parametrize("deed", ["assert LICENCE", "if not LICENCE: return {'sum': None}"])
def test_one_worker_in_four_that_always_fails_is_named_and_costs_nothing(tmp_path, capsys, deed):
    campaign = write_campaign(tmp_path, f"{deed}\n    assert a < 0.95", simulations=300)
    with (tmp_path / "model.py").open("a") as file:
        file.write(THREE_LICENCES)
    (tmp_path / "slow").write_text("0.01")
    fit(campaign, tmp_path / "bad.db", workers=4)
    assert len(calls(tmp_path)) == 300 + repeated(stored(tmp_path / "bad.db")) < 360
    assert "It was set aside" in capsys.readouterr().err
    (note,) = (note for note in load("trial", tmp_path / "bad.db").notes if "set aside" in note)
    assert note.startswith("The worker ")
    (tmp_path / "slow").rename(tmp_path / "unlimited")
    fit(campaign, tmp_path / "good.db", workers=1)
    assert_same_result(stored(tmp_path / "bad.db"), stored(tmp_path / "good.db"))


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("spoiler_fails", [False, True])
def test_a_process_that_one_run_has_spoilt_is_replaced(tmp_path, workers, spoiler_fails):
    model = f"""
        import time
        spoilt = []
        def model(params, seed):
            assert not spoilt, "spoilt"
            time.sleep(0.005)
            if seed == 20:
                spoilt.append(True)
                assert not {spoiler_fails}
            return {{"y": seed}}
    """
    with open_pool(file_model(tmp_path, model), workers=workers) as pool:
        outcomes = pool.run_all(Job(n, {"x": n}, n) for n in range(80))
        assert [each.number for each in outcomes if each.error] == [20] * spoiler_fails
        assert "given a new process" in pool.bad_workers[0] and pool.workers == workers


@pytest.mark.slow
def test_a_model_that_fails_in_streaks_blames_no_worker_and_wastes_few_runs(tmp_path):
    model = "def model(params, seed): return {'y': 1 / (seed % 50 < 40)}"
    with open_pool(file_model(tmp_path, model), workers=2) as pool:
        outcomes = pool.run_all(Job(n, {"x": n}, n) for n in range(500))
        assert all(bool(each.error) == (each.number % 50 >= 40) for each in outcomes)
        assert not pool.bad_workers and pool.workers == 2
        assert 0 < pool.retries <= 2 * (vetting.WASTED_RUNS + vetting.WASTED_SHARE * 500)


@pytest.mark.slow
def test_a_dask_worker_with_no_licence_is_named_and_costs_nothing(tmp_path, monkeypatch):
    campaign = write_campaign(tmp_path, "assert 'UNLICENSED' not in os.environ", simulations=400)
    fit(campaign, tmp_path / "local.db", workers=1)
    (tmp_path / "slow").write_text("0.05")
    with dask_scheduler(tmp_path) as (address, _), dask_worker(address, tmp_path, 6):
        monkeypatch.setenv("UNLICENSED", "1")
        with dask_worker(address, tmp_path, 2):
            with open_pool(campaign.model, scheduler=address) as pool:
                wait_until(lambda: pool.workers == 8)
            fit(campaign, tmp_path / "dask.db", scheduler=address)
    assert_same_result(stored(tmp_path / "dask.db"), stored(tmp_path / "local.db"))
    (note,) = (note for note in load("trial", tmp_path / "dask.db").notes if "set aside" in note)
    assert note.startswith("The Dask worker tcp://127.0.0.1:")


@pytest.mark.slow
def test_runs_kept_from_a_bad_dask_worker_reach_one_that_joins_later(tmp_path, monkeypatch):
    model = """
        import os, time
        def model(params, seed):
            time.sleep(float(os.environ["SECONDS"]))
            return {"y": seed}
    """
    source, outcomes = file_model(tmp_path, model), []

    def collect_until(condition):
        wait_until(lambda: outcomes.extend(pool.collect(0.1)) or condition())

    with (
        dask_scheduler(tmp_path) as (address, _),
        dask_worker(address, tmp_path, 1),
        open_pool(source, scheduler=address) as pool,
    ):
        monkeypatch.setenv("SECONDS", "0.05")
        with dask_worker(address, tmp_path, 1):
            wait_until(lambda: pool.workers == 2)
            pool.submit(Job(n, {"x": n}, n) for n in range(100))
            collect_until(lambda: "set aside" in "".join(pool.bad_workers))
            count = len(outcomes)
            collect_until(lambda: len(outcomes) > count + 5)
        with dask_worker(address, tmp_path, 1):
            collect_until(lambda: len(outcomes) == 100)
    assert not any(outcome.error for outcome in outcomes)
