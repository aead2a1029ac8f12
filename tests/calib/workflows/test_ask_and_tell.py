"""A campaign that is asked and told is the campaign that is run."""

import itertools
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import calib
from calib.cli import main
from calib.inference.records import MISSING
from calib.inputs.reading import read_campaign
from calib.running.opening import describe
from calib.running.stored_journal import StoredJournal
from calib.storage.database import open_database
from calib.storage.writing import claim
from tests.calib.cli.commands import complaint, printed_json

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # small budgets are not trusted

MODEL = """
import random

def model(params, seed):
    if params["a"] > 1:
        raise ValueError("too high")
    rng = random.Random(seed)
    rows = [(2020, "F", params["a"]), (2020, "M", params["a"] + 1e5 * params["b"] * params["k"])]
    y = [{"time": t, "strata": {"sex": s}, "value": v + rng.gauss(0, 0.1)} for t, s, v in rows]
    return {"y": y, "other": rng.random() / 3}
"""
SETTINGS = 'priors = "priors.csv"\ntargets = "targets.csv"\nsimulations = 100\nmethod = "classic"\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_campaign()


def write_campaign():
    Path("model.py").write_text(MODEL)
    Path("priors.csv").write_text("name,dist,low,high,mean,sd\na,normal,,,0,1\nb,uniform,0,1e-5,,")
    # Only the model's outputs can show that sex is a stratum, and that lab is none.
    Path("targets.csv").write_text("name,time,sex,lab,value,sd\ny,2020,M,North,0.8,0.3\n")
    Path("c.toml").write_text(f'model = "model.py:model"\n{SETTINGS}[fixed]\nk = 2')
    Path("bare.toml").write_text(SETTINGS)


def made(batch):
    """A table of results, made with no help from calib."""
    scope, rows = {}, []
    exec(MODEL, scope)
    for row in batch.to_dict("records"):
        try:
            outputs = scope["model"](row | {"k": 2}, row["seed"])
            series = {f"y[2020, sex={e['strata']['sex']}]": e["value"] for e in outputs["y"]}
            rows.append({"run": row["run"], **series, "other": outputs["other"]})
        except ValueError as error:
            rows.append({"run": row["run"], "failure": str(error)})
    return pd.DataFrame(rows)


def assert_same_fit(one, other):
    first, second = (result._analysis.stored for result in (one, other))
    assert (one.status, other.status) == ("done", "done")
    assert first.targets == second.targets
    for field in ("draws", "weights", "tolerance", "check_sets"):
        np.testing.assert_array_equal(*(getattr(s.posterior, field) for s in (first, second)))
    for field in ("numbers", "batches", "seeds", "parameters", "target_outputs"):
        np.testing.assert_array_equal(*(getattr(s.runs, field) for s in (first, second)))
    assert first.posterior.findings == second.posterior.findings


def contents():
    with closing(sqlite3.connect("calib.db")) as connection:
        return list(connection.iterdump())


def told_in_pieces(campaign, **settings):
    """Each round leaves some results out, and tells the others shuffled, and some twice."""
    rng = np.random.default_rng(1)
    while len(batch := calib.ask(campaign, **settings)):
        results = made(batch).sample(frac=1, random_state=rng)[: int(0.9 * len(batch)) + 1]
        results[::2].to_csv("even.csv", index=False)
        results[1::2].to_csv("odd.csv", index=False)
        calib.tell(campaign, "even.csv", db=settings.get("db"))
        calib.tell(campaign, results[:3], *["odd.csv"][: len(results) - 1], db=settings.get("db"))


@pytest.mark.slow
def test_told_in_pieces_with_no_model_it_is_exactly_the_fit_that_is_run(db):
    told_in_pieces("bare.toml", db=db, replicates=2, simulations=160)
    straight = calib.run("c.toml", db=db, replicates=2, simulations=160, workers=1, progress=False)
    assert straight._analysis.stored.runs.failures
    assert straight._analysis.stored.targets[0].strata == (("sex", "M"),)
    assert_same_fit(calib.load("bare", db), straight)


@pytest.mark.slow
@pytest.mark.parametrize("replicates", [1, 2])
def test_the_guided_method_too(replicates):
    settings = {"method": "guided", "simulations": 200 * replicates, "replicates": replicates}
    told_in_pieces("bare.toml", **settings)
    straight = calib.run("c.toml", workers=1, progress=False, **settings)
    assert straight._analysis.posterior.estimator == "emulator"
    assert_same_fit(calib.load("bare"), straight)


@pytest.mark.slow
def test_tasks_that_share_a_file_are_caught_even_if_the_campaign_is_left_unfinished():
    for turn in itertools.count():
        if not len(batch := calib.ask("bare.toml", simulations=300)):
            break
        results = made(batch.assign(a=batch["a"].clip(upper=1)))
        overwritten = results.iloc[np.arange(len(batch)) // 2 * 2]
        calib.tell("bare.toml", overwritten.assign(run=batch["run"].to_numpy()))
        if turn == 4:
            assert calib.load("bare").status == "stopped"
            with pytest.raises(calib.InputError, match="they did not repeat"):
                calib.ask("bare.toml", name="next", reuse="bare", simulations=0)
    result = calib.load("bare")
    assert turn > 4 and "runs_interfered" in result.warning_codes and not result.trusted


def test_a_node_on_which_every_task_fails_is_named_and_spends_no_budget(capsys, monkeypatch):
    batch = calib.ask("c.toml", simulations=1000).query("a < 1")
    monkeypatch.setattr("socket.gethostname", lambda: "node-1")
    results = calib.simulate("c.toml", batch, workers=1)
    for run in results[::4]:
        run.update(host="node-4", outputs={}, error="no licence")
    results[1].update(outputs={}, error="its own failure")
    receipt = calib.tell("c.toml", results)
    assert 'Every run on node-4 failed ("no licence")' in capsys.readouterr().err
    lost = {run["run"] for run in results[::4]}
    assert (receipt["failed"], receipt["repeated"]) == (1, 0) and lost <= set(receipt["missing"])
    assert calib.tell("c.toml", results, keep_failures=True)["failed"] == len(lost)


def test_a_task_never_replaces_its_batch(capsys):
    printed_json(capsys, "ask", "c.toml", "-o", "batch.csv")
    task = ("simulate", "c.toml", "--params", "batch.csv", "--row", 1, "-o", "batch.csv")
    assert "is an input" in complaint(capsys, 2, *task)


def test_run_and_ask_take_turns(capsys):
    assert printed_json(capsys, "ask", "c.toml", "-o", "batch.csv")["wanted"] > 10
    lowest = pd.read_csv("batch.csv")["a"].argmin()  # the model fails at high ones
    task = ("simulate", "c.toml", "--params", "batch.csv", "--row", lowest + 1, "-o", "r.json")
    assert [run["run"] for run in printed_json(capsys, *task)] == [lowest]
    assert printed_json(capsys, "tell", "c.toml", "r.json")["stored"] == 1
    options = {"workers": 1, "progress": False}
    assert_same_fit(calib.run("c.toml", **options), calib.run("c.toml", name="b", **options))
    assert printed_json(capsys, "tell", "c.toml", "r.json")["repeated"] == 1
    assert printed_json(capsys, "ask", "c.toml", "-o", "batch.csv")["done"]
    assert Path("batch.csv").read_bytes() == b"run,seed,a,b\n"

    batch = calib.ask("c.toml", simulations=140)
    calib.tell("c.toml", calib.simulate("c.toml", batch, workers=1))
    longer = [calib.run("c.toml", name=n, simulations=140, **options) for n in ("c", "b")]
    assert_same_fit(*longer)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"run": 0}, "run 0 differs from what was told before: y[2020, sex=F] is"),
        ({"run": 0, "failure": "crashed"}, "it failed here, and succeeded there"),
        ({"run": 3}, "run 3 differs from "),
        ({"run": 999}, "run 999 was never asked for"),
        ({"run": None}, 'no "run" says which'),
        ({"seed": 5}, "has the seed 5"),
        ({"a": 0.123}, "has a = 0.123"),
        ({"y[2020, sex=M]": "high"}, "not a number"),
    ],
)
def test_one_bad_result_stores_none(capsys, change, cause):
    results = made(calib.ask("bare.toml"))
    calib.tell("bare.toml", results[:2])
    results[2:5].to_csv("good.csv", index=False)
    results[5:6].assign(**change).to_csv("bad.csv", index=False)
    before = contents()
    message = complaint(capsys, 2, "tell", "bare.toml", "good.csv", "bad.csv")
    assert "bad.csv, row 2" in message and cause in message
    assert contents() == before


def test_what_is_no_result_is_not_stored_as_a_failure(capsys):
    assert "does not exist" in complaint(capsys, 2, "tell", "bare.toml", "priors.csv")
    assert not Path("calib.db").exists()
    assert main(["ask", "bare.toml", "-o", "batch.csv"]) == 0
    results = made(pd.read_csv("batch.csv"))
    assert "needs a column" in complaint(capsys, 2, "tell", "bare.toml", "batch.csv")
    calib.tell("bare.toml", results[:1])
    with pytest.raises(calib.InputError, match="no output for the target y"):
        calib.tell("bare.toml", results[1:].drop(columns="y[2020, sex=M]"))
    Path("killed.out").touch()
    assert printed_json(capsys, "tell", "bare.toml", "killed.out")["stored"] == 0
    Path("cut.out").write_text('[{"run": 1, "outputs": {"y"')
    assert "cut.out: this is not valid JSON" in complaint(capsys, 2, "tell", "bare.toml", "cut.out")

    outage = results[["run"]][1:].assign(failure="no licence")
    with pytest.raises(calib.InputError, match=r"may have stopped working\. Run 1: no licence"):
        calib.tell("bare.toml", outage)
    assert calib.tell("bare.toml", outage, keep_failures=True)["failed"] == len(outage)


def test_a_failed_row_is_a_result_and_an_edited_model_is_none(capsys):
    batch = calib.ask("c.toml")
    batch.to_csv("batch.csv", index=False)
    task = ("simulate", "c.toml", "--params", "batch.csv", "-o", "r.json", "--row")
    assert "too high" in complaint(capsys, 1, *task, batch["a"].argmax() + 1)
    assert printed_json(capsys, "tell", "c.toml", "r.json")["failed"] == 1
    Path("model.py").write_text(MODEL.replace("0.1", "0.2"))
    printed_json(capsys, *task, 1)
    assert json.loads(Path("r.json").read_text())[0]["run"] == 0
    assert "another model" in complaint(capsys, 2, "tell", "c.toml", "r.json")


def test_while_no_run_has_succeeded_targets_may_be_mended_but_not_priors(capsys):
    targets, priors = Path("targets.csv").read_text(), Path("priors.csv").read_text()
    Path("targets.csv").write_text(targets.replace("y,", "why,"))
    results = made(calib.ask("bare.toml"))
    with pytest.raises(calib.InputError, match="no output for the target why"):
        calib.tell("bare.toml", results)
    Path("targets.csv").write_text(targets)
    Path("priors.csv").write_text(priors.replace("1e-5", "2e-5"))
    assert "the prior b" in complaint(capsys, 2, "ask", "bare.toml", "-o", "batch.csv")
    assert calib.tell("bare.toml", results)["stored"] == len(results)
    assert '"model" is missing' in complaint(capsys, 2, "run", "bare.toml")
    assert "is an input" in complaint(capsys, 2, "ask", "bare.toml", "-o", "priors.csv")


def test_a_run_that_is_given_up_on_is_missing_and_not_failed(capsys):
    results = made(calib.ask("bare.toml"))
    assert calib.tell("bare.toml", results.drop([1, 2, 3, 7]))["missing"] == [1, 2, 3, 7]
    assert main(["ask", "bare.toml", "-o", "batch.csv"]) == 0
    assert "still missing: 4 runs (1-3 and 7)" in capsys.readouterr().out
    asked = printed_json(capsys, "ask", "bare.toml", "-o", "batch.csv", "--give-up")
    assert asked["given_up"] == [1, 2, 3, 7] and asked["wanted"]
    assert calib.tell("bare.toml", results[:2])["late"] == [1]
    campaign = read_campaign("bare.toml")
    with (
        open_database(write=True) as database,
        claim(database, campaign, describe(campaign.model), 1) as writer,
    ):
        outputs = StoredJournal(writer).outputs(8)
    assert np.flatnonzero(outputs == MISSING).tolist() == [1, 2, 3, 7]


@pytest.mark.slow
def test_a_fit_is_finished_without_the_runs_that_it_gave_up_on(capsys):
    results = made(calib.ask("bare.toml"))
    calib.tell("bare.toml", results.drop([1, 2, 3, 7]))
    calib.ask("bare.toml", give_up=True)
    calib.tell("bare.toml", results[:2])
    while len(batch := calib.ask("bare.toml")):
        calib.tell("bare.toml", made(batch[:-1] if len(batch) > 1 else batch))
        calib.ask("bare.toml", give_up=99 in batch["run"].values)
    summary, runs = printed_json(capsys, "summary", "bare"), calib.load("bare").simulations()
    assert (summary["status"], summary["simulations"]) == ("done", 96)
    assert summary["failed"] == (runs["a"] > 1).sum()


def test_a_batch_leaves_out_the_prior_of_an_error():
    Path("priors.csv").write_text(Path("priors.csv").read_text() + "\nsigma,uniform,0.1,1,,")
    Path("targets.csv").write_text(Path("targets.csv").read_text().replace("0.3", "sigma"))
    batch = calib.ask("bare.toml")
    assert list(batch) == ["run", "seed", "a", "b"]
    assert calib.tell("bare.toml", made(batch).merge(batch))["stored"] == len(batch)


def test_a_batch_gives_names_and_categories_as_the_model_knows_them():
    Path("priors.csv").write_text(
        "name,dist,low,high,values\n+a,uniform,0,1,\nb,categorical,,,+ve|-ve"
    )
    assert main(["ask", "bare.toml", "-o", "batch.csv"]) == 0
    batch = pd.read_csv("batch.csv")
    assert list(batch)[2:] == ["+a", "b"] and set(batch["b"]) == {"+ve", "-ve"}
    model = "def model(p, seed):\n    return {'y': p['+a'] + {'+ve': 1, '-ve': 0}[p['b']]}"
    Path("model.py").write_text(model)
    (run,) = calib.simulate("model.py:model", "batch.csv", row=1)
    assert (run["error"], run["params"]["b"]) == (None, batch["b"][0])
    batch.assign(**{"y[2020, sex=M]": batch["+a"]}).to_csv("results.csv", index=False)
    assert calib.tell("bare.toml", "results.csv")["stored"] == len(batch)


def test_a_category_that_is_a_formula_stays_text_in_a_batch_and_that_is_said(capsys):
    Path("priors.csv").write_text(
        "name,dist,low,high,values\na,uniform,0,1,\nb,categorical,,,=1+1|-SUM(A1)"
    )
    assert main(["ask", "bare.toml", "-o", "batch.csv"]) == 0
    assert set(pd.read_csv("batch.csv")["b"]) == {"'=1+1", "'-SUM(A1)"}
    assert "apostrophe" in capsys.readouterr().err
    Path("model.py").write_text("def model(p, seed):\n    return {'y': p['a']}")
    (run,) = calib.simulate("model.py:model", "batch.csv", row=1)
    assert run["params"]["b"] in ("=1+1", "-SUM(A1)")
