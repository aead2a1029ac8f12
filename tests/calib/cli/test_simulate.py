import json

import pytest

from calib.cli import main
from tests.calib.cli.commands import complaint, printed_json

MODEL = """
def model(params, seed):
    return {"y": params["a"] * params["b"] + seed, "series": {2020: 1, 2021: float("nan")}}

model.description = "A product"
model.outputs = {"y": "a times b, plus the seed"}
model.parameters = {"a": 2, "b": {"default": 3, "unit": "days", "basis": "assumed", "high": 9}}
"""
SIMULATE = ("simulate", "--workers", 1, "mine.py:model")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MODEL)
    monkeypatch.chdir(tmp_path)


def test_defaults_values_seeds_and_series(capsys):
    runs = printed_json(capsys, *SIMULATE, "--set", "a=.5", "--seed", 7, "--replicates", 2)
    assert [(run["seed"], run["outputs"]["y"]) for run in runs] == [(7, 8.5), (8, 9.5)]
    assert runs[0]["outputs"]["series"][1] == {"time": 2021, "strata": {}, "value": None}
    assert main(["simulate", "mine:model", "--replicates", "3", "--workers", "1"]) == 0
    assert ["y", "8", "1", "7", "9"] in map(str.split, capsys.readouterr().out.splitlines())


def test_an_undefined_output_is_counted_and_spoils_no_mean(tmp_path, capsys):
    answer = '{"share": seed if seed % 2 else float("nan"), "never": None}'
    (tmp_path / "mine.py").write_text(f"def model(params, seed): return {answer}")
    assert main([*map(str, SIMULATE), "--replicates", "5"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[-2:] == ["share 3 2 1 5 2 of 5", "never nan nan nan nan 5 of 5"]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("sets.csv", "a,seed\n0.5,10\n1.5,20\n"),
        ("sets.csv", "My sets\n\nseed;a\n10;0,5\n20;1,5\n"),
        ("sets.json", json.dumps([{"a": 0.5, "seed": 10}, {"params": {"a": 1.5}, "seed": 20}])),
    ],
)
def test_parameter_sets_from_a_file(tmp_path, capsys, name, content):
    (tmp_path / name).write_text(content)
    runs = printed_json(capsys, *SIMULATE, "--params", name, "--set", "b=2")
    assert [run["outputs"]["y"] for run in runs] == [11, 23]


def test_a_row_alone_is_as_it_is_in_the_whole_table(tmp_path, capsys):
    (tmp_path / "sets.csv").write_text("a\n0.5\n1.5\n2.5\n")
    words = (*SIMULATE, "--params", "sets.csv", "--replicates", 2)
    whole, alone = printed_json(capsys, *words), printed_json(capsys, *words, "--row", 2)
    assert [run["outputs"] for run in alone] == [run["outputs"] for run in whole[2:4]]
    assert "no row 4. Its sets are rows 1 to 3" in complaint(capsys, 2, *words, "--row", 4)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--set", "aa=1"], 'no parameter "aa". Did you mean "a"?'),
        (["--set", "a"], "NAME=VALUE"),
        (["--set", "a=0,5"], "must be a number"),
        (["--set", "b=10"], "must lie between"),
        (["--seed", "-1"], "whole number"),
        (["--row", "1"], "--params"),
        (["--params", "gone.csv"], "no such file"),
    ],
)
def test_bad_requests(capsys, words, cause):
    assert cause in complaint(capsys, 2, *SIMULATE, *words)


def test_models_shows_each_inputs_basis(capsys):
    shown = printed_json(capsys, "models", "mine.py:model")
    assert [(p["name"], p["default"], p["basis"]) for p in shown["parameters"]] == [
        ("a", 2, None),
        ("b", 3, "assumed"),
    ]
    assert main(["models", "mine.py:model"]) == 0
    assert "Parameters (1 assumed)" in capsys.readouterr().out


def test_models_lists_what_is_bundled(capsys):
    shown = printed_json(capsys, "models")
    assert "atlanta" in [model["name"] for model in shown["models"] if model["description"]]
    assert "atlanta-quick" in [campaign["name"] for campaign in shown["campaigns"]]
