"""One campaign with every kind of prior, from its files to all that is made of it."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import calib
from calib.cli import main
from calib.storage import reading
from calib.storage.database import open_database
from tests.calib.cli.commands import complaint, printed_json
from tests.calib.inference.test_priors import misses

MODEL = """
def model(params, seed):
    assert type(params["doses"]) is int and not {"R0", "sigma"} & params.keys()
    assert params["latent"] < params["infectious"]
    growth = params["latent"] * {"random": 1, "<b>core": 3, "like": 1.3}[params["mixing"]]
    cover = params["doses"] * params["young"]
    return {"growth": growth, "cases": 20 * params["infectious"], "cover": cover}
"""
PRIORS = """name,distribution,low,high,mode,ci_low,ci_high,values,group,alpha
latent,pert,1,6,2,,,,,
infectious,lognormal,,,,1,6,,,
doses,integer,1,6,,,,,,
mixing,categorical,,,,,,random|<b>core|like,,
young,dirichlet,,,,,,,age,2
old,dirichlet,,,,,,,age,3
sigma,triangular,0.1,1,0.3,,,,,
"""
GROWTH = [3.1, 2.5, 3.4, 2.9]
TARGETS = "name,value\ncases,70\ncover,2\n" + "".join(f"growth,{each}\n" for each in GROWTH)
CAMPAIGN = """name = "mixed"
model = "model.py:model"
priors = "priors.csv"
targets = "targets.csv"
simulations = 300
constraints = ["latent < infectious"]

[derived]
R0 = "contacts * infectious"

[errors]
growth = { sd = "sigma" }
cases = { kind = "negative_binomial", dispersion = 20 }
cover = { kind = "student_t", sd = 0.4, df = 4 }

[fixed]
contacts = 0.5
"""
NAMES = ["latent", "infectious", "doses", "mixing", "young", "old", "sigma", "R0"]
MIXING = ["random", "<b>core", "like"]


def write(folder):
    texts = {"model.py": MODEL, "priors.csv": PRIORS, "targets.csv": TARGETS}
    for name, text in (texts | {"campaign.toml": CAMPAIGN}).items():
        (folder / name).write_text(text)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    write(folder := tmp_path_factory.mktemp("priors"))
    calib.run(folder, db=folder / "calib.db", method="classic", workers=1, progress=False)
    return folder


@pytest.fixture
def result(stored, monkeypatch):
    monkeypatch.chdir(stored)
    return calib.load("mixed", "calib.db")


def assert_well_formed(table):
    assert table["doses"].dtype.kind == "i" and set(table["mixing"]) <= set(MIXING)
    assert (table["latent"] < table["infectious"]).all()
    assert np.allclose(table["young"] + table["old"], 1)
    assert np.allclose(table["R0"], table["infectious"] / 2)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_tables_hold_whole_numbers_names_and_derived_values(result, capsys):
    assert result.simulations()["failure"].isna().all()
    for name in ("sets.csv", "sets.json"):
        result.export(name, draws=20)
    result.export("best.csv", best=5)
    for table in (
        result.simulations(),
        result.draws(50),
        *map(pd.read_csv, Path().glob("[bs]e*.csv")),
    ):
        assert_well_formed(table)
    rows = {row["name"]: row for row in printed_json(capsys, "summary", "mixed")["parameters"]}
    assert list(rows) == NAMES and list(rows["mixing"]["shares"]) == MIXING
    assert rows["R0"]["mean"] == pytest.approx(rows["infectious"]["mean"] / 2)
    runs = printed_json(capsys, "simulate", ".", "--params", "sets.csv", "--workers", 1)
    assert [run["params"]["mixing"] for run in runs] == list(pd.read_csv("sets.csv")["mixing"])


def test_batches_are_stored_with_what_their_weights_need(result):
    with open_database("calib.db") as database, database.snapshot() as connection:
        campaign = reading.find(connection, "mixed", database.location)
        priors, batches = campaign.priors(), campaign.batches()
    assert len(batches) > 2
    for batch in batches[:-1]:
        assert priors.from_scores(batch.scores) == pytest.approx(batch.parameters)
        assert batch.log_kept < 0


def test_a_set_that_breaks_a_constraint_is_not_simulated(result, capsys):
    assert "break latent < infectious" in complaint(
        capsys, 2, "simulate", ".", "--set", "latent=99"
    )


def test_scenarios_keep_types_and_work_out_derived_values(result):
    scenarios = {"more": {"doses": "x1.5", "infectious": "x2", "mixing": "like"}}
    projection = calib.project("mixed", scenarios, draws=8, workers=1, progress=False)
    runs = projection.simulations()
    assert_well_formed(runs)
    assert set(runs.loc[runs["scenario"] == "more", "mixing"]) == {"like"}
    for cells, cause in (({"R0": 1}, "R0"), ({"doses": 1.5}, "whole number")):
        with pytest.raises(calib.InputError, match=cause):
            calib.project("mixed", {"bad": cells}, workers=1, progress=False)


def test_a_stored_expression_is_never_run(result, tmp_path, capsys):
    trace, copy = tmp_path / "trace", tmp_path / "copy.db"
    with closing(sqlite3.connect("calib.db")) as source, closing(sqlite3.connect(copy)) as edited:
        source.backup(edited)
        edited.execute("update expressions set expression = ?", [f"open({str(trace)!r}, 'w')"])
        edited.commit()
    assert "not one of the functions" in complaint(capsys, 1, "summary", "mixed", "--db", copy)
    assert not trace.exists()


def test_a_changed_constraint_is_another_campaign(result):
    with pytest.raises(calib.InputError, match="the constraint latent < 2 was added"):
        calib.run(
            ".", method="classic", constraints=["latent < infectious", "latent < 2"], workers=1
        )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("old", ["mixed", "table"])
def test_reused_runs_keep_their_categories_by_name(result, old):
    before = result.simulations()
    if old == "table":
        before[["seed", *NAMES, "growth", "cases", "cover"]].to_csv("runs.csv", index=False)
        assert main(["import", ".", "runs.csv", "--name", old]) == 0
    Path("fewer.csv").write_text(PRIORS.replace("random|<b>core|like", "like|random"))
    settings = {"priors": "fewer.csv", "reuse": old, "simulations": 0, "progress": False}
    runs = calib.run(".", name=f"after-{old}", workers=1, **settings).simulations()
    assert len(runs) == (before["mixing"] != "<b>core").sum() and "R0_" not in runs
    factors = runs["mixing"].map({"random": 1, "like": 1.3})
    assert np.allclose(runs["growth"], runs["latent"] * factors)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_figure_and_export(result, capsys):
    scenarios = {"like": {"mixing": "like"}, "more": {"doses": "x2"}}
    projection = calib.project("mixed", scenarios, draws=64, workers=1, progress=False)
    projection.export("outcomes.nc")
    result = calib.load("mixed")
    result.report("report.html")
    page = Path("report.html").read_text()
    assert "&lt;b&gt;core" in page and "<b>core" not in page and "contacts * infectious" in page
    posterior = result.to_arviz(200).posterior
    assert list(posterior.data_vars) == NAMES
    assert (posterior["mixing"].sum("mixing_category") == 1).all()
    for form in ("netcdf", "epimodel", "pyabc"):
        assert main(["export", "mixed", "--format", form, "-o", f"export.{form}"]) == 0
    words = ["verify", ".", "--refits", 2, "--method", "classic", "--workers", 1]
    assert [row["name"] for row in printed_json(capsys, *words)["parameters"]] == NAMES


def exact_posterior():
    """Numpy's draws from the priors, weighted by scipy's densities."""
    rng, n = np.random.default_rng(0), 1_500_000
    latent = 1 + 5 * rng.beta(1.8, 4.2, n)
    infectious = rng.lognormal(np.log(6) / 2, np.log(6) / 3.92, n)
    others = rng.integers(1, 7, n), rng.integers(0, 3, n), rng.beta(2, 3, n)
    draws = np.column_stack([latent, infectious, *others, rng.triangular(0.1, 0.3, 1, n)])
    latent, infectious, doses, mixing, young, sigma = (draws := draws[latent < infectious]).T
    growth = latent * np.array([1, 3, 1.3])[mixing.astype(int)]
    likelihood = stats.norm.pdf(np.c_[GROWTH], growth, sigma).prod(axis=0)
    likelihood *= stats.nbinom.pmf(70, 20, 1 / (1 + infectious))
    likelihood *= stats.t.pdf(2, 4, doses * young, 0.4)
    return draws, likelihood / likelihood.sum()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_new_errors_and_new_priors_together_are_right(tmp_path):
    write(tmp_path)
    settings = {"simulations": 2000, "workers": 1, "progress": False}
    result = calib.run(tmp_path, db=tmp_path / "calib.db", **settings)
    table = result.draws(4000).drop(columns=["old", "R0"])
    draws = table.assign(mixing=table["mixing"].map(MIXING.index)).to_numpy(float)

    def compared(latent, infectious, doses, mixing, young, sigma):
        return [latent, np.log(infectious), doses, mixing == 0, young, sigma]

    shift, least, most = misses(compared, (draws, np.full(4000, 1 / 4000)), exact_posterior())
    print(np.round([shift, least, most], 2), result.warnings)
    assert shift < 0.3 and 0.67 < least <= most < 1.5
    assert result.trusted
