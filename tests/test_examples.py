"""The examples and the tutorial work as they are shipped."""

import importlib.util
import json
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import calib
from calib.cli import main
from tests.calib.cli.commands import printed_json

ROOT = Path(__file__).parents[1]
needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="Rscript is not installed")
needs_starsim = pytest.mark.skipif(
    not importlib.util.find_spec("starsim"), reason="Starsim is not installed"
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CALIB_DB", raising=False)
    monkeypatch.setenv("STARSIM_INSTALL_FONTS", "0")


@pytest.mark.slow
def test_the_school_outbreak_agrees_with_the_textbook_fit():
    result = calib.run(ROOT / "examples/sir", simulations=600, workers=1, progress=False)
    means = result.draws(1000).mean()
    # Murray, Mathematical Biology I, fits 0.00218 per pair-day and a threshold of 202 boys.
    assert means["transmission_rate"] == pytest.approx(0.00218 * 763, rel=0.15)
    assert means["infectious_days"] == pytest.approx(1 / (0.00218 * 202), rel=0.15)


@pytest.mark.parametrize(
    "example",
    [
        "sir",
        pytest.param("sir_r", marks=needs_r),
        pytest.param("starsim_sir", marks=[needs_starsim, pytest.mark.slow]),
    ],
)
def test_the_examples_run(example):
    result = calib.run(ROOT / "examples" / example, simulations=24, workers=1, progress=False)
    runs = result.simulations()
    assert (result.status, len(runs)) == ("done", 24)
    assert runs["ever_ill"].between(0, 763).all()
    assert runs["in_bed[1978-01-27]"].nunique() > 12


def test_the_hiv_example_runs_from_a_file_with_no_errors():
    result = calib.run(ROOT / "examples/hiv", simulations=40, workers=1, progress=False)
    targets = result.targets()
    assert (result.status, len(targets), targets["time"].nunique()) == ("done", 120, 30)
    assert (targets["error_sd"] > 0).all() and (targets["correlation"] == 0.8).all()
    assert result.simulations()["failure"].isna().all()


@pytest.mark.slow
def test_the_hiv_example_finds_the_values_that_made_its_estimates():
    result = calib.run(ROOT / "examples/hiv", workers=1, progress=False)
    found = result.summary()
    truth = [0.5, 11, 0.2, 0.004]
    assert result.trusted
    assert ((found["mean"] - truth).abs() < 3 * found["sd"]).all()
    assert (found["sd_ratio"] < 0.3).all()


@needs_r
def test_the_r_model_is_the_python_model(capsys):
    def peaks(example, replicates):
        words = ("simulate", ROOT / "examples" / example, "--replicates", replicates)
        runs = printed_json(capsys, *words, "--workers", 1)
        return pd.Series([max(day["value"] for day in run["outputs"]["in_bed"]) for run in runs])

    assert peaks("sir_r", 9).median() == pytest.approx(peaks("sir", 200).median(), rel=0.07)


def follow(page, capsys):
    """Save each file and give each command, yielding after it."""
    text = (ROOT / "docs" / page).read_text("utf-8")
    for file, language, code in re.findall(r"(?s)(?:as `([^`]+)`:\s+)?```(\w+)\n(.*?)```", text):
        if file:
            Path(file).write_text(code, "utf-8")
            continue
        if language == "toml":  # shown, and not part of the steps
            continue
        assert language == "sh"
        for line in code.splitlines():
            command, _, output = line.partition(" > ")
            program, *words = shlex.split(command, comments=True)
            capsys.readouterr()
            assert (program, main(words)) == ("calib", 2 if "# refused" in line else 0)
            if output:
                Path(output).write_text(capsys.readouterr().out)
            yield words


@pytest.mark.slow
def test_the_page_on_refitting(capsys):
    steps = follow("refitting.md", capsys)
    printed = [(" ".join(words), "".join(capsys.readouterr())) for words in steps]
    assert "piled against" in printed[1][1]
    assert printed[2][1].endswith(f"calib {printed[3][0]}\n")
    assert "do not cover" in printed[3][1]
    fits = [calib.load(name) for name in ("flu", "flu-2", "flu-3")]
    rates = pd.DataFrame([fit.summary().loc["transmission_rate"] for fit in fits])
    assert all(fit.trusted for fit in fits) and rates["sd"].iloc[2] < rates["sd"].iloc[1]
    assert rates["mean"].tolist() == pytest.approx([0.32, 0.36, 0.36], abs=0.01)


def test_the_tutorial(capsys):
    list(follow("tutorial.md", capsys))
    assert calib.load("clinic").trusted
    assert pd.read_csv("sets.csv").shape == (200, 2)
    runs = json.loads(Path("runs.json").read_text())
    in_2016 = pd.Series([run["outputs"]["prevalence"][6]["value"] for run in runs])
    assert (len(runs), in_2016.mean()) == (200, pytest.approx(0.11, abs=0.015))
