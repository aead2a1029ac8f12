"""Small campaigns on disk, and ways to watch real processes."""

import json
import subprocess
import sys
import textwrap
import time
from contextlib import contextmanager, suppress
from dataclasses import astuple

import numpy as np
import psutil

from calib.inputs.models import model_source
from calib.inputs.reading import read_campaign
from calib.model.records import Job
from calib.running.opening import open_pool
from calib.storage.database import open_database

CALIB = [sys.executable, "-P", "-c", "import sys, calib.cli; sys.exit(calib.cli.main())"]

# Every call is logged. It is slow, by a random amount, while a file says so.
MODEL = """
import os, random, time

def model(params, seed):
    with open("calls.log", "a") as log:
        print(seed, file=log)
    if os.path.exists("slow"):
        time.sleep(random.SystemRandom().uniform(0, float(open("slow").read())))
    a, b = params["a"], params["b"]
    {extra}
    noise = random.Random(seed)
    return {{"sum": a + b + noise.gauss(0, 0.02), "gap": a - b + noise.gauss(0, 0.02)}}
"""
TARGETS = "name,value,sd\nsum,1.0,0.1\ngap,0.2,0.1\n"


def write_campaign(folder, extra="", targets=TARGETS, **settings):
    """`extra` is a line of the model. The method is by default the one that is quicker to fit."""
    folder.mkdir(exist_ok=True)
    (folder / "model.py").write_text(MODEL.format(extra=extra))
    (folder / "priors.csv").write_text("name,distribution,low,high\na,uniform,0,1\nb,uniform,0,1\n")
    (folder / "targets.csv").write_text(targets)
    files = {"model": "model.py:model", "priors": "priors.csv", "targets": "targets.csv"}
    settings = {"name": "trial", "simulations": 200, "method": "classic"} | files | settings
    path = folder / "campaign.toml"
    path.write_text("".join(f"{key} = {value!r}\n" for key, value in settings.items()))
    return read_campaign(path)


def calls(folder):
    log = folder / "calls.log"
    return log.read_text().split() if log.exists() else []


def stored(db, name="trial"):
    with open_database(db) as database:
        return database.read(name)


def repeated(campaign):
    """The runs that its last command made outside the budget."""
    return campaign.posterior.diagnostics["repeated_runs"]


def assert_same_result(one, other):
    assert one.status == other.status == "done"
    for field in ("numbers", "batches", "seeds", "parameters", "target_outputs"):
        np.testing.assert_array_equal(getattr(one.runs, field), getattr(other.runs, field))
    assert set(one.runs.failures) == set(other.runs.failures)
    np.testing.assert_array_equal(one.posterior.draws, other.posterior.draws)
    np.testing.assert_array_equal(one.posterior.weights, other.posterior.weights)
    np.testing.assert_equal(*(list(map(astuple, each.generations)) for each in (one, other)))
    found = [
        [f for f in each.posterior.findings if f.code != "bad_worker"] for each in (one, other)
    ]
    assert found[0] == found[1]


def file_model(folder, text, name="model.py"):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(textwrap.dedent(text))
    return model_source(f"{name}:model", folder, "test")


def command_model(folder, text, *arguments):
    folder.mkdir(exist_ok=True)
    (folder / "program.py").write_text(textwrap.dedent(text))
    command = [sys.executable, "-S", "program.py", *arguments]
    return model_source({"command": command}, folder, "test")


def run_each(source, *parameter_sets, workers=1, **options):
    with open_pool(source, workers=workers, **options) as pool:
        return pool.run_all(Job(n, params, n) for n, params in enumerate(parameter_sets))


def value(outcome, name="y"):
    assert outcome.error is None, outcome.error
    return outcome.outputs[name, None, ()]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def family(process):
    return [child.pid for child in psutil.Process(process.pid).children(recursive=True)]


@contextmanager
def started(command, **options):
    """A process that is ended, with its descendants, whatever becomes of the test."""
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                descendants = family(process)
                process.kill()
                for pid in descendants:
                    with suppress(psutil.Error):
                        psutil.Process(pid).kill()


def calib_run(folder, db, *arguments, **options):
    command = [*CALIB, "run", str(folder / "campaign.toml"), "--db", str(db), *arguments]
    return started(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)


@contextmanager
def dask_scheduler(folder):
    """Gives the address and the process of a real scheduler, on loopback only."""
    file = folder / "scheduler.json"
    options = ["--port", "0", "--scheduler-file", str(file)]
    with _dask("scheduler", *options, cwd=folder) as process:
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield json.loads(file.read_text())["address"], process


def dask_worker(address, folder, threads):
    options = ["--nthreads", str(threads), "--no-nanny", "--local-directory", str(folder)]
    return _dask("worker", address, *options, cwd=folder)


def _dask(*words, cwd):
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-m", "dask", *words, *loopback]
    return started(command, cwd=cwd, stderr=subprocess.DEVNULL)
