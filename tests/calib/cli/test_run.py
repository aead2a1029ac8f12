"""`calib run` as a real process, and all that can befall it."""

import json
import random
import resource
import signal
import time

import pytest

from calib.cli import main
from calib.errors import InputError
from calib.workflows.fit import fit
from tests.calib.running.helpers import (
    assert_same_result,
    calib_run,
    calls,
    family,
    is_gone,
    repeated,
    stored,
    wait_until,
    write_campaign,
)

SOMETIMES_FAILS = "assert a < 0.95"


def straight_run(folder, **settings):
    fit(write_campaign(folder, SOMETIMES_FAILS, **settings), folder / "calib.db", workers=1)
    return stored(folder / "calib.db")


@pytest.fixture(scope="module")
def straight(tmp_path_factory):
    return straight_run(tmp_path_factory.mktemp("straight"))


def slow_campaign(folder, seconds=0.04, **settings):
    campaign = write_campaign(folder, SOMETIMES_FAILS, **settings)
    (folder / "slow").write_text(str(seconds))
    return campaign


def await_calls(process, folder, count):
    wait_until(lambda: len(calls(folder)) >= count or process.poll() is not None)
    assert process.poll() is None, process.communicate()


def stop(process, how):
    descendants = family(process)
    process.send_signal(how)
    _, printed = process.communicate(timeout=60)
    wait_until(lambda: all(map(is_gone, descendants)), 10)
    return printed


def test_json_is_all_that_is_printed_and_a_finished_campaign_only_prints(tmp_path, capfd):
    write_campaign(tmp_path, "print('chatter'); os.write(1, b'more')", simulations=60)
    command = ["run", str(tmp_path), "--db", str(tmp_path / "calib.db"), "--json", "--seed", "4"]
    assert main(command) == 0
    first = capfd.readouterr()
    assert json.loads(first.out)["simulations"] == 60
    assert "60/60 simulations" in first.err and "\r" not in first.err
    assert main(command) == 0
    assert capfd.readouterr() == (first.out, "") and len(calls(tmp_path)) == 60 + 8
    assert json.loads(first.out)["repeated"] == 8


@pytest.mark.slow
def test_three_stops_give_the_result_of_a_straight_run(tmp_path, straight):
    campaign, db = slow_campaign(tmp_path), tmp_path / "calib.db"
    for how, count in ((signal.SIGKILL, 60), (signal.SIGTERM, 75), (signal.SIGINT, 90)):
        with calib_run(tmp_path, db, "--workers", "2", preexec_fn=heed_ctrl_c) as process:
            await_calls(process, tmp_path, count)
            printed = stop(process, how)
        if how != signal.SIGKILL:
            assert process.returncode == 128 + how
            assert "run the same command again" in printed and "KeyboardInterrupt" not in printed
        assert stored(db).status == "stopped"
    fit(campaign, db)
    assert_same_result(stored(db), straight)
    assert len(calls(tmp_path)) <= 200 + 3 * 6 + repeated(stored(db))


def heed_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs ignore it


@pytest.mark.slow
def test_a_full_disk_loses_nothing(tmp_path, straight):
    campaign, db = slow_campaign(tmp_path, 0.1), tmp_path / "calib.db"
    with calib_run(tmp_path, db, "--workers", "1") as process:
        await_calls(process, tmp_path, 10)
        with pytest.raises(InputError, match="running"):
            fit(campaign, db)
        before = len(stored(db).runs.numbers)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (4096, 4096))
        _, printed = process.communicate(timeout=120)
    assert process.returncode == 1
    assert "disk" in printed.rpartition("calib: ")[2] and "sqlalchemy" not in printed
    assert 0 < before <= len(stored(db).runs.numbers) < 200
    (tmp_path / "slow").unlink()
    fit(campaign, db)
    assert_same_result(stored(db), straight)


@pytest.mark.slow
def test_twenty_kills_give_the_result_of_a_straight_run(tmp_path, db):
    settings = {"simulations": 600, "method": "guided"}
    campaign, chance = slow_campaign(tmp_path, **settings), random.Random(1)
    for kill, count in enumerate(sorted(chance.sample(range(1, 560), 20))):
        with calib_run(tmp_path, db, "--workers", str(1 + kill % 2)) as process:
            if kill % 4 == 0:  # while it starts, creates the database, or takes stock
                time.sleep(chance.uniform(0.3, 3))
            else:
                await_calls(process, tmp_path, max(count, len(calls(tmp_path)) + 1))
                time.sleep(chance.uniform(0, 0.05))
            stop(process, signal.SIGKILL)
        assert process.returncode == -signal.SIGKILL
    fit(campaign, db)
    assert_same_result(stored(db), straight_run(tmp_path / "straight", **settings))
    assert len(calls(tmp_path)) <= 600 + 20 * 4 + repeated(stored(db))


@pytest.mark.slow
def test_postgresql_may_restart_mid_run(tmp_path, postgres_server, straight):
    slow_campaign(tmp_path, 0.2)
    with calib_run(tmp_path, postgres_server.url, "--workers", "2") as process:
        for mode, count in (("fast", 20), ("immediate", 110)):
            await_calls(process, tmp_path, count)
            postgres_server.restart(mode)
        _, printed = process.communicate(timeout=300)
    assert process.returncode == 0, printed
    assert "Lost the connection" in printed and postgres_server.password not in printed
    assert_same_result(stored(postgres_server.url), straight)
    assert len(calls(tmp_path)) == 200 + repeated(stored(postgres_server.url))
