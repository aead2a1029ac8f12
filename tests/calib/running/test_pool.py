import os
import random
import sys
import threading

import numpy as np
import pytest

from calib.errors import CalibError, InputError
from calib.inputs.models import model_source
from calib.model.records import Job
from calib.running.local.worker import MOST_KILLS
from calib.running.opening import open_pool
from tests.calib.running.helpers import (
    command_model,
    family,
    file_model,
    is_gone,
    run_each,
    started,
    value,
    wait_until,
)

OBEDIENT = """
    import ctypes, os, signal, subprocess, sys, time

    def model(params, seed):
        exec(params.get("do", ""))
        return {"y": seed}
"""


@pytest.mark.parametrize(
    ("deed", "words"),
    [
        ("1 / 0", ["model.py", "line 5", "ZeroDivisionError"]),
        ("sys.exit(3)", ["SystemExit: 3"]),
        ("print('last words'); os._exit(0)", ["status 0", "last words"]),
        ("ctypes.string_at(0)", ["Segmentation fault", "model.py"]),
        ("os.fork() and os._exit(0); time.sleep(600)", ["status 0"]),
        ("os.kill(os.getpid(), 9)", [f"each of {MOST_KILLS} tries"]),
    ],
)
def test_a_failure_costs_one_simulation(tmp_path, deed, words):
    before, failed, after = run_each(file_model(tmp_path, OBEDIENT), {}, {"do": deed}, {})
    assert (value(before), failed.outputs, value(after)) == (0, None, 2)
    assert all(word in failed.error for word in words), failed.error


def test_a_hang_is_ended_with_its_children(tmp_path):
    deed = "open('pid', 'w').write(str(subprocess.Popen(['sleep', '600']).pid)); time.sleep(600)"
    hung, after = run_each(file_model(tmp_path, OBEDIENT), {"do": deed}, {}, timeout_seconds=1)
    assert "timed out after 1 s" in hung.error and value(after) == 1
    wait_until(lambda: is_gone(int((tmp_path / "pid").read_text())), 10)


@pytest.mark.parametrize("signal", ["SIGKILL", "SIGTERM"])
def test_work_killed_from_outside_is_done_again(tmp_path, signal):
    deed = f"os.path.exists('hit') or (os.mkdir('hit'), os.kill(os.getpid(), signal.{signal}))"
    assert value(*run_each(file_model(tmp_path, OBEDIENT), {"do": deed})) == 0
    assert (tmp_path / "hit").exists()


def test_printing_and_reading_disturb_nothing(tmp_path, capfd):
    deed = "print('x' * 300_000); os.write(1, b'raw'); assert sys.stdin.read() == ''"
    outcomes = run_each(file_model(tmp_path, OBEDIENT), {"do": deed}, {"do": deed})
    assert list(map(value, outcomes)) == [0, 1]
    printed = capfd.readouterr()
    assert printed.out == "" and "xraw" in printed.err.replace("\n", "")


def test_workers_are_light_and_leave_our_names_free(tmp_path):
    for name in ("priors", "targets", "simulator"):
        (tmp_path / f"{name}.py").write_text("MINE = 1")
    model = """
        import os, sys, priors, targets, simulator

        def model(params, seed):
            heavy = {"numpy", "pandas", "pyabc", "arviz", "sqlalchemy", "dask"} & set(sys.modules)
            assert not heavy and os.environ["OMP_NUM_THREADS"] == "1", heavy
            return {"y": priors.MINE + targets.MINE + simulator.MINE}
    """
    assert value(*run_each(file_model(tmp_path, model), {})) == 3


def test_a_careless_model_repeats(tmp_path):
    model = """
        def model(params, seed):
            import random, numpy
            return {"y": random.random() + numpy.random.rand()}
    """
    outcomes = run_each(file_model(tmp_path, model), {}, {}, {})
    expected = [random.Random(n).random() + np.random.RandomState(n).rand() for n in range(3)]
    assert list(map(value, outcomes)) == expected


def test_a_file_or_a_module_within_a_package(tmp_path):
    model = "from .rates import RATE\nmodel = lambda params, seed: {'y': RATE}"
    as_file = file_model(tmp_path, model, "étude/model.py")
    (tmp_path / "étude/__init__.py").touch()
    (tmp_path / "étude/rates.py").write_text("RATE = 4")
    for source in (as_file, model_source("étude.model:model", tmp_path, "test")):
        assert value(*run_each(source, {})) == 4


def test_a_closure_on_two_workers(tmp_path):
    slope = 3
    source = model_source(lambda params, seed: {"y": slope * params["x"]}, tmp_path, "test")
    outcomes = run_each(source, *({"x": x} for x in range(6)), workers=2)
    assert list(map(value, outcomes)) == [0, 3, 6, 9, 12, 15]


def test_a_module_goes_as_the_notebook_has_set_it(tmp_path, monkeypatch):
    file_model(tmp_path, "RATE = 1\ndef model(p, s): return {'y': RATE}", "loose_model.py")
    monkeypatch.syspath_prepend(tmp_path)
    import loose_model

    loose_model.RATE = 2
    try:
        assert value(*run_each(model_source(loose_model.model, tmp_path, "test"), {})) == 2
    finally:
        del sys.modules["loose_model"]


def test_a_closure_that_cannot_travel_is_refused(tmp_path):
    lock = threading.Lock()
    with pytest.raises(InputError, match=r"cannot be sent.*lock"):
        run_each(model_source(lambda params, seed: lock, tmp_path, "test"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("def model(:", "SyntaxError"),
        ("import no_such_library", "no_such_library"),
        ("def modle(params, seed): pass", 'Did you mean "modle"'),
        ("def model(params): pass", r"must take \(params, seed\)"),
        ("model = 3", "must be a function"),
        ("import os; os._exit(0)", "status 0"),
    ],
)
def test_a_model_that_cannot_be_loaded(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        run_each(file_model(tmp_path, text))


def test_what_a_model_declares(tmp_path):
    model = """
        from collections import namedtuple
        def model(params, seed): pass
        model.parameters = {"a": 1, "b": {"low": 0}, "c": namedtuple("P", "default unit")(2, "d")}
        model.outputs = {"y": "a number"}
        model.revision = "7"
    """
    with open_pool(file_model(tmp_path, model)) as pool:
        described = pool.describe()
    declared = {"a": {"default": 1}, "b": {"low": 0}, "c": {"default": 2, "unit": "d"}}
    assert described.parameters == declared
    assert (described.outputs, described.fingerprint) == ({"y": "a number"}, "7")


@pytest.mark.parametrize("kind", [file_model, command_model])
def test_a_model_edited_during_a_run_is_refused(tmp_path, kind):
    text = "import os\ndef model(params, seed): os._exit({})"
    with open_pool(kind(tmp_path, text.format(0)), workers=1) as pool:
        pool.describe()
        kind(tmp_path, text.format(10))
        with pytest.raises(CalibError, match="Put it back"):
            pool.run_all([Job(0, {}, 0), Job(1, {}, 1)])


def test_compilation_is_shared_and_is_neither_timed_nor_limited(tmp_path):
    model = """
        import time
        from numba import njit
        from numba.extending import overload

        def one(): ...

        @overload(one)
        def compile_slowly():
            with open("compiled.log", "a") as log:
                print("once", file=log)
            time.sleep(3)
            return lambda: 1

        @njit(cache=True)
        def kernel():
            return one()

        def model(params, seed):
            return {"y": kernel(), "worker": __import__("os").getpid()}
    """
    outcomes = run_each(file_model(tmp_path, model), {}, {}, workers=2, timeout_seconds=2.5)
    assert list(map(value, outcomes)) == [1, 1]
    assert all(outcome.seconds < 2.5 for outcome in outcomes)
    assert (tmp_path / "compiled.log").read_text().split() == ["once"]


def test_nothing_outlives_a_killed_parent(tmp_path):
    file_model(tmp_path, OBEDIENT)
    # PyDLL holds the interpreter's lock, as most compiled code does.
    deed = "subprocess.Popen(['sleep', '600']); os.mkdir(str(seed)); ctypes.PyDLL(None).sleep(600)"
    script = f"""if True:
        from pathlib import Path
        from calib.inputs.models import model_source
        from calib.running.opening import open_pool
        from calib.model.records import Job
        with open_pool(model_source("model.py:model", Path(), ""), workers=2) as pool:
            pool.run_all(Job(n, {{"do": {deed!r}}}, n) for n in range(2))
    """
    with started([sys.executable, "-c", script], cwd=tmp_path) as parent:
        wait_until(lambda: {"0", "1"} <= set(os.listdir(tmp_path)))
        descendants = family(parent)
        assert len(descendants) == 5  # the guard, two workers and their children
        parent.kill()
        wait_until(lambda: all(map(is_gone, descendants)), 10)


def test_each_run_starts_at_home_with_an_empty_scratch_folder_that_goes_afterwards(tmp_path):
    deed = (
        "folder = os.environ['CALIB_SCRATCH'];"
        "print(folder, file=open('folders', 'a'), flush=True);"
        "os.chdir(folder); assert not os.listdir(); os.mkdir('mine'); seed < 2 or os._exit(0)"
    )
    *fine, _ = run_each(file_model(tmp_path, OBEDIENT), *[{"do": deed}] * 3)
    folders = set((tmp_path / "folders").read_text().splitlines())
    assert list(map(value, fine)) == [0, 1] and len(folders) == 3
    assert not any(os.path.exists(os.path.dirname(os.path.dirname(each))) for each in folders)


def test_a_models_words_cannot_steer_the_terminal(tmp_path, capfd, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    deed = r"words = '\x1b[31mZoë\x1b[0m \x1b]0;title\x07'; print(words); raise OSError(words)"
    (outcome,) = run_each(file_model(tmp_path, OBEDIENT), {"do": deed})
    shown = []
    wait_until(lambda: shown.append(capfd.readouterr().err) or "x07" in "".join(shown), 10)
    for text in (outcome.error, "".join(shown)):
        assert r"Zoë \x1b]0;title\x07" in text and "\x1b" not in text
