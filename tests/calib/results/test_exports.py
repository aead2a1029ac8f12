import csv
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from calib.cli import main
from calib.errors import CalibError, InputError
from calib.inputs.parameter_sets import read_parameter_sets
from calib.results.posterior.result import Result
from priors import Prior
from targets import Target
from tests.calib.results import made_up, needs

pytestmark = pytest.mark.filterwarnings("ignore:These .* draws repeat")


def test_the_default_csv_is_equally_weighted_and_exact(tmp_path):
    result = made_up.result()
    file = result.export(tmp_path / "sets.csv")
    assert np.array_equal(np.loadtxt(file, delimiter=",", skiprows=1), result.draws(1000))
    table = pd.read_csv(file)
    assert table.a.mean() == pytest.approx(0.9 * 0.8025 + 0.05, abs=0.01)


def test_many_draws_of_few_particles_are_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="5,000 draws repeat only 200 distinct"):
        made_up.result().export(tmp_path / "sets.csv", draws=5000)


def test_draws_repeat_from_the_command_line(command, tmp_path):
    for name in ("a.csv", "b.csv"):
        assert command("export", "real", "-o", tmp_path / name, "--draws", 50)[0] == 0
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()
    assert pd.read_csv(tmp_path / "a.csv").shape == (50, 2)


def test_json_carries_the_campaign_with_its_draws(real, tmp_path):
    document = json.loads(real.result.export(tmp_path / "sets.json", draws=5).read_text())
    assert document["draws"] == real.result.draws(5).to_dict("records")
    assert document["campaign"]["trusted"] == real.result.trusted


def test_best_runs_are_ranked_by_fitted_targets_alone(tmp_path):
    targets = (*made_up.TARGETS, Target("z", value=40, sd=8))
    stored = made_up.campaign(targets=targets, failures={161: "boom"})
    x, _, z = stored.runs.outputs().values.T
    errors = ((x - 0.8) / 0.05) ** 2 + ((z - 40) / 8) ** 2
    with pytest.warns(UserWarning, match="Only 239 runs"):
        table = pd.read_csv(Result(stored).export(tmp_path / "best.csv", best=500))
    assert list(table.run) == list(np.argsort(errors)[:239])
    assert list(table.squared_error) == pytest.approx(np.sort(errors)[:239])
    assert table.note.str.contains("not a posterior sample").all()


@pytest.mark.parametrize("name", ["best.csv", "best.json"])
def test_simulate_repeats_the_best_runs_exactly(real, command, capsys, tmp_path, name):
    _, out, _ = command("export", "real", "-o", tmp_path / name, "--best", 3)
    assert "not a posterior sample" in out
    words = ["simulate", real.model, "--params", str(tmp_path / name), "--workers", "1", "--json"]
    assert main(words) == 0, capsys.readouterr().err
    again = json.loads(capsys.readouterr().out)
    stored = real.result.simulations().nsmallest(3, "squared_error")
    assert [run["seed"] for run in again] == list(stored.seed_)
    first = [run["outputs"]["prevalence"][0]["value"] for run in again]
    assert first == list(stored["prevalence[2010, Sex=F]"])


def test_no_cell_can_act_as_a_formula(tmp_path):
    priors = [Prior(name, "uniform", -2, -1) for name in ("=1+1", "+a", "-b", "@c", "rank")]
    result = made_up.result(priors, fixed={"label": " =SUM(A1)"})
    with result.export(tmp_path / "best.csv", best=1).open(newline="") as stream:
        (row,) = csv.DictReader(stream)
    assert list(row)[5:] == ["'=1+1", "'+a", "'-b", "'@c", "rank", "label"]
    assert (row["rank_"], row["label"]) == ("1", "' =SUM(A1)") and float(row["'-b"]) < 0


def test_a_name_kept_from_acting_as_a_formula_is_read_back(tmp_path):
    file = made_up.result([Prior("-a", "uniform", 0, 1)]).export(tmp_path / "best.csv", best=1)
    assert list(read_parameter_sets(file, {}, [])[0].params) == ["-a"]


def test_r_reads_the_csv(real, tmp_path):
    file = real.result.export(tmp_path / "sets.csv", draws=40)
    script = "x <- read.csv(commandArgs(TRUE)); cat(nrow(x), ncol(x), mean(x$seed))"
    out = subprocess.check_output([needs.program("Rscript"), "-e", script, file], text=True)
    expected = [40, 2, real.result.draws(40).seed.mean()]
    assert list(map(float, out.split())) == pytest.approx(expected)


def test_pyabc_opens_and_plots_the_history(real, tmp_path):
    import matplotlib.pyplot as plt
    import pyabc
    from pyabc import visualization

    plt.switch_backend("agg")
    history = pyabc.History(f"sqlite:///{real.result.export(tmp_path / 'h.db', draws=100)}")
    sets, weights = history.get_distribution()
    row = real.result.summary().loc["seed"]
    assert weights @ sets.seed == pytest.approx(row["mean"], abs=0.4 * row["sd"])
    assert history.total_nr_simulations == 300
    assert history.observed_sum_stat()["deaths"] == 75
    assert len(history.get_population().particles) == 100
    visualization.plot_kde_matrix(sets, weights)
    visualization.plot_credible_intervals(history)
    visualization.plot_epsilons(history)
    visualization.plot_sample_numbers(history)
    visualization.plot_effective_sample_sizes(history)
    plt.close("all")


def test_a_history_keeps_the_weights_and_may_be_written_again(tmp_path, monkeypatch):
    import pyabc

    monkeypatch.setattr("pyabc.storage.history.git_hash", lambda: pytest.fail("git was run"))
    result = made_up.result(batches=())
    result.export(tmp_path / "h.db", draws=1)
    history = pyabc.History(f"sqlite:///{result.export(tmp_path / 'h.db')}")
    sets, weights = history.get_distribution()
    assert weights @ sets.a == pytest.approx(0.9 * 0.8025 + 0.05) and weights.max() > 0.9


@pytest.mark.parametrize("suffix", ["", "-wal"])
@pytest.mark.parametrize("words", [("export", "--format=pyabc"), ("report",)])
def test_the_database_is_never_replaced(real, command, words, suffix):
    before = Path(real.db).read_bytes()
    status, _, err = command(*words, "real", "-o", real.db + suffix)
    assert status == 2 and "never replaced" in err and Path(real.db).read_bytes() == before


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "sets.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(CalibError, match="No space"):
        made_up.result().export(tmp_path / "sets.csv")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("sets.xyz", {}, "give a format"),
        ("sets.csv", {"format": "netcfd"}, 'Did you mean "netcdf"'),
        ("sets.csv", {"draws": 5, "best": 5}, "not both"),
        ("sets.csv", {"best": 0}, "whole number"),
        ("sets.nc", {"best": 5}, "no posterior"),
        ("missing/sets.csv", {}, "no folder"),
        (".", {"format": "csv"}, "not a file"),
    ],
)
def test_a_bad_request_is_refused(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        made_up.result().export(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
