"""The shipped loops, with a process for each command and nothing but files between them."""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

import calib
from tests.calib.workflows.test_ask_and_tell import assert_same_fit, write_campaign

ROOT = Path(__file__).parents[3]
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name == "nt", reason="the scripts are for a cluster's shell"),
    pytest.mark.filterwarnings("ignore::UserWarning"),  # small budgets are not trusted
]

CALIB = """
import os, socket, sys
socket.gethostname = lambda: os.environ.get("NODE", "login")
from calib.cli import main
sys.exit(main())
"""
SBATCH = """
import json, os, sys, time
flags = [word for word in sys.argv[1:] if word.startswith("--") and word != "--task"]
options = dict(flag.partition("=")[::2] for flag in flags)
words = [word for word in sys.argv[1:] if word not in flags]
number = time.time_ns()
with open(f"queue/{number}", "w") as job:
    json.dump([options, words, dict(os.environ)], job)
print(f"{number};cluster")
"""


@pytest.fixture(autouse=True)
def programs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bin").mkdir()
    for name, code in {"calib": CALIB, "sbatch": SBATCH}.items():
        (tmp_path / "bin" / name).write_text(f"#!{sys.executable}{code}")
        (tmp_path / "bin" / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))


def job(words, environment, kill_once=lambda: False):
    """Whether it was killed, with all its children, as a scheduler does at a time limit."""
    with subprocess.Popen(["bash", *words], env=environment, start_new_session=True) as process:
        while process.poll() is None:
            if kill_once():
                os.killpg(process.pid, signal.SIGKILL)
                return True
            time.sleep(0.002)
    return False


def is_writing():
    with suppress(FileNotFoundError):
        return Path("calib.db-wal").stat().st_size > 0
    return False


def test_the_slurm_script_gives_exactly_the_fit_that_is_run():
    write_campaign()
    text = Path("c.toml").read_text().replace("classic", "guided").replace("= 100", "= 60")
    Path("c.toml").write_text(text)
    Path("queue").mkdir()
    submit = ["sbatch", ROOT / "examples/slurm/calib-array.sh", "c.toml"]
    rng, rounds, kills, previous = random.Random(1), 0, [], None
    subprocess.run(submit, check=True)
    while queue := sorted(Path("queue").iterdir()):
        options, words, environment = json.loads(queue[0].read_text())
        queue[0].unlink()
        if "--array" in options:
            rows = list(range(1, int(options["--array"].partition("-")[2]) + 1))
            before, previous = Path("calib.db").read_bytes(), queue[0].name
            for turn, row in enumerate(rng.sample(rows, len(rows))):
                task, end = {"SLURM_ARRAY_TASK_ID": str(row)}, time.monotonic() + 0.3
                is_doomed = turn % 8 == 1
                job(words, environment | task, lambda: is_doomed and time.monotonic() > end)  # noqa: B023
            assert Path("calib.db").read_bytes() == before
            continue
        assert options.get("--dependency") in (None, f"afterany:{previous}")
        rounds += 1
        assert rounds < 30
        node = {"NODE": f"node{rounds}"}
        # The first is killed in ask, as it makes the database, and the other in tell.
        if job(words, environment | node, lambda: rounds in (1, 4) and is_writing()):  # noqa: B023
            kills.append(rounds)
            for mark in Path().glob("*.writer"):  # or the next node would wait half a minute
                os.utime(mark, (0, 0))
            subprocess.run(submit, check=True)
    assert kills == [1, 4]
    asked = [row for b in Path("rounds").glob("*/batch.csv") for row in b.read_text().split()[1:]]
    assert len(asked) > len(set(asked)) == 60  # the killed tasks were asked for again
    straight = calib.run("c.toml", db="straight.db", workers=1, progress=False)
    assert_same_fit(calib.load("c"), straight)


def test_the_slurm_script_stops_when_a_round_brings_nothing(capfd):
    write_campaign()
    Path("queue").mkdir()
    job([ROOT / "examples/slurm/calib-array.sh", "c.toml"], os.environ)
    _, words, environment = json.loads(max(Path("queue").iterdir()).read_text())
    job(words, environment)
    assert "brought no result" in capfd.readouterr().err
    assert len(list(Path("queue").iterdir())) == 2


@pytest.mark.skipif(not shutil.which("Rscript"), reason="Rscript is not installed")
def test_the_loop_in_r_gives_exactly_the_fit_that_is_run(monkeypatch):
    for example in ("sir", "sir_r"):
        shutil.copytree(ROOT / "examples" / example, example)
    monkeypatch.chdir("sir_r")
    Path("asked.toml").write_text(Path("asked.toml").read_text().replace("1000", "60"))
    subprocess.run(["Rscript", "ask_and_tell.R"], check=True)
    straight = calib.run("campaign.toml", simulations=60, workers=1, progress=False)
    assert_same_fit(calib.load("school-asked"), straight)
