import os
import pickle
import shutil
import socket
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from distributed import Client, SchedulerPlugin

from calib.errors import CalibError, InputError
from calib.inputs.models import model_source
from calib.model.records import Job
from calib.running.cluster import pool as cluster
from calib.running.cluster.model_archive import ModelArchive
from calib.running.opening import open_pool
from calib.running.recipes import recipe_for
from calib.workflows.fit import fit
from tests.calib.running.helpers import (
    assert_same_result,
    calls,
    command_model,
    dask_scheduler,
    dask_worker,
    family,
    file_model,
    is_gone,
    repeated,
    run_each,
    started,
    stored,
    value,
    wait_until,
    write_campaign,
)

OBEDIENT = """
    import os, time
    def model(params, seed):
        exec(params["do"])
        return {"y": seed}
"""


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """A scheduler's address, and its one worker."""
    folder = tmp_path_factory.mktemp("dask")
    with dask_scheduler(folder) as (address, _), dask_worker(address, folder, 3) as worker:
        yield address, worker


def test_a_cluster_gives_the_particles_of_one_worker(tmp_path, dask):
    campaign = write_campaign(tmp_path, "assert a < 0.9")
    fit(campaign, tmp_path / "local.db", workers=1)
    fit(campaign, tmp_path / "dask.db", scheduler=dask[0])
    assert_same_result(stored(tmp_path / "dask.db"), stored(tmp_path / "local.db"))
    wait_until(lambda: not family(dask[1]), 20)


@pytest.mark.parametrize("kind", [file_model, command_model])
def test_the_model_reaches_workers_that_cannot_see_its_folder(tmp_path, dask, kind):
    text = """
        import json, simulator
        def model(params, seed):
            import late
            return {"y": simulator.RATE + late.DELAY + float(open("data/more.txt").read())}
        if __name__ == "__main__":
            print(json.dumps(model({}, 0)))
    """
    folder = tmp_path / "mine"
    source = kind(folder, text)
    (folder / "simulator.py").write_text("RATE = 1")
    (folder / "late.py").write_text("DELAY = 2")
    (folder / "data").mkdir()
    (folder / "data/more.txt").write_text("4")
    with open_pool(source, scheduler=dask[0]) as pool:
        pool.describe()
        shutil.rmtree(folder)
        assert value(*pool.run_all([Job(0, {}, 0)])) == 7


def test_what_is_sent_loads_on_any_system_or_says_why_not(tmp_path):
    recipe = recipe_for(command_model(tmp_path, "pass"), None)
    archive = ModelArchive.pack(recipe, [tmp_path / "program.py"])
    assert b"pathlib" not in pickle.dumps(archive)
    script = "C:/Users/me/code/program.py"
    from_windows = replace(
        archive,
        recipe=archive.recipe | {"folder": "C:/Users/me", "command": ("py", r"code\program.py")},
        files={script: b"pass"},
        named={r"code\program.py": script},
    )
    there = from_windows.unpack(tmp_path / "scratch")
    assert there.folder == tmp_path / "scratch/C/Users/me"
    assert there.command == ("py", str(there.folder / "code/program.py"))
    with pytest.raises(CalibError, match=r"function from Python 2\.7"):
        replace(archive, recipe=archive.recipe | {"pickled": b"."}, python="2.7").unpack(tmp_path)


def test_large_outcomes_do_not_pile_up_on_a_cluster(tmp_path, dask):
    campaign = write_campaign(tmp_path, "return {'y': dict.fromkeys(range(5000), a)}")
    with open_pool(campaign.model, scheduler=dask[0]) as pool:
        jobs = [Job(n, {"a": 0, "b": 0}, n) for n in range(20)]
        for dealt_with, _ in enumerate(pool.run_each(jobs)):
            time.sleep(0.02)  # a slow disk
            assert len(calls(tmp_path)) <= dealt_with + 2 * 3


def test_a_closure_through_the_users_own_client(tmp_path, dask):
    slope = 3
    source = model_source(lambda params, seed: {"y": slope * params["x"]}, tmp_path, "test")
    with Client(dask[0], set_as_default=False) as client:
        assert value(*run_each(source, {"x": 2}, scheduler=client)) == 6
        assert client.submit(abs, -1).result() == 1


def test_crashes_and_hangs_spare_the_dask_worker(tmp_path, dask):
    deeds = ({"do": deed} for deed in ("os.abort()", "time.sleep(600)", ""))
    source = file_model(tmp_path, OBEDIENT)
    crashed, hung, fine = run_each(source, *deeds, scheduler=dask[0], timeout_seconds=1)
    assert "signal 6" in crashed.error and "timed out" in hung.error and value(fine) == 2
    assert dask[1].poll() is None


def test_nothing_outlives_a_killed_client(tmp_path, dask):
    file_model(tmp_path, OBEDIENT)
    script = f"""if True:
        from pathlib import Path
        from calib.inputs.models import model_source
        from calib.running.opening import open_pool
        from calib.model.records import Job
        with open_pool(model_source("model.py:model", Path(), ""), scheduler={dask[0]!r}) as pool:
            pool.run_all([Job(0, {{"do": "os.mkdir('begun'); time.sleep(600)"}}, 0)])
    """
    with started([sys.executable, "-c", script], cwd=tmp_path) as client:
        wait_until((tmp_path / "begun").exists)
        assert family(dask[1])
        client.kill()
        wait_until(lambda: not family(dask[1]), 30)


def test_saved_states_travel_in_messages_that_dask_does_not_warn_of(tmp_path, dask, recwarn):
    with open_pool(file_model(tmp_path, OBEDIENT), scheduler=dask[0]) as pool:
        assert len(pool.run_all(Job(n, {}, n, state=bytes(2_200_000)) for n in range(6))) == 6
    assert not [warning for warning in recwarn if "large graph" in str(warning.message)]


def test_a_connection_that_drops_and_comes_back_is_named_as_the_cause(tmp_path, dask):
    with (
        Client(dask[0], set_as_default=False) as client,
        open_pool(file_model(tmp_path, OBEDIENT), scheduler=client) as pool,
    ):
        pool.submit([Job(0, {"do": "time.sleep(600)"}, 0)])
        first = client.scheduler_comm
        client.loop.add_callback(first.comm.abort)
        wait_until(lambda: client.scheduler_comm is not first and client.status == "running")
        with pytest.raises(CalibError, match="scheduler was lost"):
            pool.collect(1)


def test_a_scheduler_that_does_not_answer(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    source = file_model(tmp_path, OBEDIENT)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            run_each(source, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(InputError, match="needs certificates"):
            run_each(source, scheduler=f"tls://127.0.0.1:{deaf.getsockname()[1]}")
    with pytest.raises(InputError, match="must be an address"):
        run_each(source, scheduler="")


def test_a_scheduler_that_is_slow_to_answer_is_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)

    class SlowWelcome(SchedulerPlugin):
        def add_client(self, scheduler, client):
            time.sleep(1)

    with dask_scheduler(tmp_path) as (address, _):
        with Client(address) as client:
            client.register_plugin(SlowWelcome())
        with open_pool(file_model(tmp_path, OBEDIENT), scheduler=address) as pool:
            assert pool.workers == 0


@pytest.mark.slow
@pytest.mark.parametrize("how", ["kill", "terminate"])
def test_a_lost_dask_workers_runs_are_done_again(tmp_path, how):
    campaign = write_campaign(tmp_path, method="guided")
    fit(campaign, tmp_path / "local.db", workers=1)
    os.remove(tmp_path / "calls.log")
    (tmp_path / "slow").write_text("0.2")
    with ThreadPoolExecutor() as background, dask_scheduler(tmp_path) as (address, _):
        fitting = background.submit(fit, campaign, tmp_path / "dask.db", scheduler=address)
        with dask_worker(address, tmp_path, 3) as doomed:
            wait_until(lambda: len(calls(tmp_path)) >= 70 or fitting.done())
            descendants = family(doomed)
            getattr(doomed, how)()
            wait_until(lambda: all(map(is_gone, descendants)), 30)
        with dask_worker(address, tmp_path, 3):
            fitting.result(timeout=300)
    assert_same_result(stored(tmp_path / "dask.db"), stored(tmp_path / "local.db"))
    assert 200 < len(calls(tmp_path)) - repeated(stored(tmp_path / "dask.db")) < 215


@pytest.mark.slow
def test_an_answer_lost_with_its_worker_is_awaited_without_spinning(tmp_path):
    source = file_model(tmp_path, OBEDIENT)
    with dask_scheduler(tmp_path) as (address, _), open_pool(source, scheduler=address) as pool:
        with dask_worker(address, tmp_path, 1):
            pool.submit([Job(0, {"do": ""}, 7)])
            (future,) = pool._pool._running
            wait_until(lambda: future.status == "finished" and not pool._pool._arrivals.empty())
        wait_until(lambda: future.status == "lost")
        assert pool.collect(0) == []
        time.sleep(0.5)
        assert pool._pool._arrivals.empty()  # or each wait would end at once, until a worker came
        with dask_worker(address, tmp_path, 1):
            assert value(*wait_until(lambda: pool.collect(1))) == 7


@pytest.mark.slow
def test_a_lost_scheduler_stops_the_run_and_stores_no_failures(tmp_path):
    campaign = write_campaign(tmp_path)
    (tmp_path / "slow").write_text("0.2")
    with dask_scheduler(tmp_path) as (address, scheduler), dask_worker(address, tmp_path, 2):

        def kill_scheduler():
            wait_until(lambda: len(calls(tmp_path)) >= 20)
            scheduler.kill()

        threading.Thread(target=kill_scheduler).start()
        with pytest.raises(CalibError, match="scheduler was lost"):
            fit(campaign, tmp_path / "calib.db", scheduler=address)
    runs = stored(tmp_path / "calib.db").runs
    assert len(runs.numbers) >= 10 and not runs.failures
