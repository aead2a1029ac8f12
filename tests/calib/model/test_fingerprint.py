import functools

import numpy as np
import pandas as pd
import pytest

from calib.inputs.models import model_source
from calib.model import fingerprint, sources
from calib.running.opening import open_pool

FILES = {
    "model.py": "import rates\nopen('contacts.csv').read()\ndef model(p, s):\n    import late",
    "rates.py": "RATE = 1",
    "late.py": "DELAY = 1",
    "contacts.csv": "1",
    "unrelated.py": "",
}


def fingerprint_of(folder, changes, model="model.py:model"):
    folder.mkdir(exist_ok=True)
    for name, text in (FILES | changes).items():
        (folder / name).write_text(text)
    with open_pool(model_source(model, folder, "test")) as pool:
        return pool.describe().fingerprint


@pytest.mark.parametrize(
    ("changes", "matters"),
    [
        ({"rates.py": "RATE = 1  # per week", "unrelated.py": "x = 2"}, False),
        ({"model.py": FILES["model.py"] + "; return 2"}, True),
        ({"rates.py": "RATE = 2"}, True),
        ({"late.py": "DELAY = 2"}, True),
        ({"contacts.csv": "2"}, True),
    ],
)
def test_a_file_model(tmp_path, changes, matters):
    before, after = fingerprint_of(tmp_path / "a", {}), fingerprint_of(tmp_path / "b", changes)
    assert (before != after) == matters


def test_a_command_is_its_scripts_and_not_what_it_writes(tmp_path):
    files = {"model.R": 'source("rates.R"); cat(1, file="out.csv")', "rates.R": "", "out.csv": ""}
    for name, text in (files | {"run.log": ""}).items():
        (tmp_path / name).write_text(text)
    found = sources.command_files(["Rscript", "--vanilla", "model.R", "run.log"], tmp_path)
    assert {file.name for file in found} == {"model.R", "rates.R"}


def closure(captured):
    return lambda params, seed: {"y": captured}


def hashed(model):
    return fingerprint.of_callable(model, [])[0]


class Scaled:
    def __init__(self, scale):
        self.scale = scale

    def __call__(self, params, seed):
        return {"y": self.scale}


@pytest.mark.parametrize(
    "make",
    [
        closure,
        Scaled,
        lambda n: Scaled(n).__call__,
        lambda n: functools.partial(closure, captured=n),
        lambda n: lambda params, seed, rate=n: rate,
        lambda n: closure(np.arange(5000) == 2500 + n),
        lambda n: closure(pd.DataFrame({"a": ["x", "y"], "b": [0.5, n]})),
        lambda n: closure({"inner": closure({n, "a"})}),
        lambda n: closure(functools.cache(closure(n))),
        lambda n: eval("lambda params, seed: [RATE for _ in params]", {"RATE": n}),
        lambda n: eval(f"lambda params, seed: seed + {n}"),
    ],
)
def test_a_callable_is_its_code_and_its_values(make):
    assert hashed(make(1)) == hashed(make(1)) != hashed(make(2))


def test_a_notebook_cell_run_again_is_the_same_model(tmp_path):
    cell = """
import dataclasses, numba
@dataclasses.dataclass
class Rates:
    recovery: float = {}
@numba.njit
def twice(x):
    return 2 * x
def model(params, seed):
    return {{"y": twice(Rates().recovery), "z": "a" in {{"a", "b", "c"}}}}
"""

    def described(text, cell_name):
        exec(compile(text, cell_name, "exec"), notebook := {"__name__": "__main__"})
        with open_pool(model_source(notebook["model"], tmp_path, "test")) as pool:
            return pool.describe().fingerprint

    first = described(cell.format(1), "<cell 1>")
    assert described("\n\n" + cell.format(1), "<cell 2>") == first
    assert described(cell.format(2), "<cell 1>") != first
