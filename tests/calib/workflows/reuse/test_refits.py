"""Edits to a campaign's files, refitted by the commands, against posteriors that are known."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import softmax

import calib
from benchmarks.ordinary.scoring import compare
from calib.cli import main
from calib.inference.fit import infer
from calib.inputs.reading import read_campaign
from tests.calib.cli.commands import complaint, printed_json
from tests.calib.inference.exact import Exact
from tests.calib.inference.test_earlier_runs import MOVED, SDS, SEEN, expected
from tests.calib.storage.test_released import RELEASED

NOISE = 0.7  # the model's own, in errors
OUTPUTS = [f"y[{time}]" for time in range(5)]
MODEL = f"""
import random
from math import exp, sin

def model(params, seed):
    a, b, c = (params[name] + params.get("bias", 0) for name in "abc")
    means = [a + b**2, exp(b - c), c * (1 + a), sin(2 * a + c), a * b + c]
    gauss, sds = random.Random(seed).gauss, {(NOISE * SDS).tolist()}
    return {{"y": [{{"time": t, "value": gauss(means[t], sds[t])}} for t in range(5)]}}

model.revision = "1"
"""
ROLES = ("fit", "fit", "fit", "fit", "validate")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CALIB_DB", raising=False)


def write(b=(0, 1), seen=SEEN, sds=SDS, roles=ROLES, more=""):
    """`b` is its prior's bounds or its fixed value. An empty role drops a target."""
    is_free = isinstance(b, tuple)
    bounds = [("a", 0, 1), ("b", *b), ("c", 0, 1)] if is_free else [("a", 0, 1), ("c", 0, 1)]
    priors = pd.DataFrame(bounds, columns=["name", "low", "high"]).assign(distribution="uniform")
    priors.to_csv("priors.csv", index=False)
    targets = pd.DataFrame({"name": "y", "time": range(5), "value": seen, "sd": sds, "role": roles})
    targets[targets.role != ""].to_csv("targets.csv", index=False)
    Path("model.py").write_text(MODEL)
    files = 'model = "model.py:model"\npriors = "priors.csv"\ntargets = "targets.csv"\n'
    Path("c.toml").write_text(
        f"{files}simulations = 1000\n{f'fixed.b = {b}' * (not is_free)}{more}"
    )


def run(capsys, name, simulations, *reuse):
    words = ["--name", name, "--simulations", simulations, *(f"--reuse={old}" for old in reuse)]
    return printed_json(capsys, "run", "c.toml", "--workers", 1, *words)


def assert_right(name, capsys):
    """By the files as they now are."""
    targets = pd.read_csv("targets.csv").query("role == 'fit'")
    sds = np.hypot(targets.sd, NOISE * SDS[targets.time]).to_numpy()

    def likelihood(theta):
        return stats.norm.logpdf(targets.value, expected(theta)[:, targets.time], sds).sum(axis=1)

    exact = Exact.of(likelihood, read_campaign("c.toml").priors)
    assert_near(name, capsys, list("abc"), exact.mean, exact.covariance)


def assert_near(name, capsys, columns, mean, covariance):
    assert main(["export", name, "-o", "draws.csv", "--draws", "4000"]) == 0
    draws = pd.read_csv("draws.csv")
    draws = np.column_stack([draws.eval(column) for column in columns]).astype(float)
    verdict = compare(draws, np.full(4000, 1 / 4000), mean, covariance)
    warnings = calib.load(name).warning_codes
    with capsys.disabled():
        print(name, verdict[0], np.round(verdict[1:], 2), warnings)
    assert verdict[0] == "right" and calib.load(name).trusted


def offered(capsys, command="run", *words):
    """The command that a refusal ends with."""
    refusal = complaint(capsys, 2, command, "c.toml", *words)
    program, *words = shlex.split(refusal.splitlines()[-1])
    assert program == "calib"
    return words


def hypercube(runs):
    theta = stats.qmc.LatinHypercube(3, seed=1).random(runs)
    outputs = np.random.default_rng(1).normal(expected(theta), NOISE * SDS)
    table = pd.DataFrame(np.column_stack([theta, outputs]), columns=[*"abc", *OUTPUTS])
    table.to_csv("runs.csv", index=False)
    assert main(["import", "c.toml", "runs.csv", "--name", "grid"]) == 0


@pytest.mark.slow
def test_the_edits_after_a_fit(capsys):
    write()
    run(capsys, "c", 1000)
    first = calib.load("c").simulations()
    edits = {
        "dropped": {"roles": ("fit", "fit", "fit", "", "validate")},
        "widened": {"sds": SDS * [3, 1, 1, 1, 1]},
        "promoted": {"roles": ["fit"] * 5},
        "narrowed": {"b": (0.6, 0.7)},
    }
    for name, edit in edits.items():
        write(**edit)
        found = printed_json(capsys, *offered(capsys), "--name", name)
        assert (found["simulations"], found["reused"], found["populations"]) == (0, 1000, [])
        assert_right(name, capsys)
    write(seen=MOVED)
    found = run(capsys, "moved", 0, "c")
    assert not found["trusted"] and "uncovered" in found["warning_codes"]
    pd.testing.assert_frame_equal(calib.load("c").simulations(), first)
    assert main(["delete", "c", "--yes"]) == 0
    found = run(capsys, "moved", 500, "c")
    assert (found["simulations"], found["reused"]) == (500, 1000)
    assert_right("moved", capsys)
    assert calib.load("moved").simulations().seed.nunique() == 1500


@pytest.mark.slow
@pytest.mark.parametrize("b", [(0, 0.5), 0.5], ids=["a prior widened", "a fixed value freed"])
def test_what_opens_new_ground_needs_300_runs(capsys, b):
    write(b)
    run(capsys, "c", 1000)
    write()
    assert not run(capsys, "wider", 0, "c")["trusted"]
    assert run(capsys, "wider", 300, "c")["hints"] == 0
    assert_right("wider", capsys)


@pytest.mark.slow
def test_an_imported_latin_hypercube_and_300_runs(capsys):
    write()
    hypercube(2000)
    found = run(capsys, "c", 300, "grid")
    assert (found["simulations"], found["reused"]) == (300, 2000)
    assert_right("c", capsys)
    for words in (["report", "-o", "c.html"], ["export", "-o", "c.nc"], ["export", "-o", "c.db"]):
        assert main([*words, "c", *["--format", "pyabc"] * words[-1].endswith("db")]) == 0


@pytest.mark.slow
def test_a_biased_pilot_gives_hints_and_leaves_no_campaign(capsys, monkeypatch):
    write(more="[pilot]\nsimulations = 300\nfixed.bias = 0.05")
    found = run(capsys, "c", 300)
    assert [found[key] for key in ("simulations", "reused", "pilot")] == [300, 0, 300]
    assert [each["name"] for each in printed_json(capsys, "list")] == ["c"]
    assert_right("c", capsys)
    assert run(capsys, "c", 300) == found

    journals = []

    def infer_noting_runs(problem, journal, **options):
        journals.append([(batch.purpose, len(batch.parameters)) for batch in journal.batches()])
        return infer(problem, journal, **options)

    monkeypatch.setattr("calib.inference.fit.infer", infer_noting_runs)
    monkeypatch.setattr("calib.inference.variations._KEPT_SHARE", {"widened": 2, "narrowed": 0})
    calib.sensitivity("c", only="a", progress=False)  # which must now refit, not reweight
    assert journals[0] == [("hint", 300), ("reused", 300)]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")  # a small budget is not trusted
def test_asking_with_the_hints_of_an_earlier_revision_is_running_with_them(capsys):
    write()
    hypercube(200)
    Path("model.py").write_text(MODEL.replace('revision = "1"', 'revision = "2"'))
    assert "needs new ones" in complaint(
        capsys, 2, "run", "c.toml", "--reuse=grid", "--simulations=0"
    )
    assert run(capsys, "run", 60, "grid")["hints"] == 200
    while len(batch := calib.ask("c.toml", reuse="grid", simulations=60)):
        calib.tell("c.toml", calib.simulate("c.toml", batch, workers=1))
    pd.testing.assert_frame_equal(calib.load("c").draws(100), calib.load("run").draws(100))
    write(seen=MOVED)
    assert offered(capsys, "ask", "-o", "batch.csv")[:2] == ["ask", "c.toml"]


@pytest.mark.slow
def test_edits_to_categories_and_constraints_and_a_fitted_error_cost_no_runs(capsys):
    rng, shifts = np.random.default_rng(1), {"low": 0, "mid": 0.2, "high": 0.5}

    def draws(count, names):
        sets = pd.DataFrame(rng.random((count, 2)), columns=["a", "b"])
        sets = sets.assign(n=rng.integers(1, 5, count), level=rng.choice(names, count))
        outputs = {"x": sets.a + sets.level.map(shifts), "y": sets.b + 0.1 * sets.n}
        return sets.assign(**outputs, z=sets.a * sets.b)

    priors = "name,distribution,low,high,values\na,uniform,0,1,\nb,uniform,0,1,\nn,integer,1,4,\n"
    Path("priors.csv").write_text(f"{priors}level,categorical,,,low|mid|high\n")
    targets = "name,value,sd\nx,0.8,0.1\ny,0.7,0.1\nz,0.2,{}\n"
    Path("targets.csv").write_text(targets.format(0.1))
    Path("c.toml").write_text(files := 'priors = "priors.csv"\ntargets = "targets.csv"\n')
    runs = draws(3000, list(shifts))
    calib.import_runs("c.toml", runs, name="grid")
    edited = f"{priors}level,categorical,,,high|low\nsigma,uniform,0.05,0.3,\n"
    Path("priors.csv").write_text(edited)
    Path("targets.csv").write_text(targets.format("sigma"))
    Path("c.toml").write_text(f'{files}constraints = ["a + b < 1.1"]')
    assert calib.ask("c.toml", reuse="grid", simulations=0).empty
    reused = calib.load("c").simulations().set_index("reused_run")
    assert reused.level.to_dict() == runs.level[runs.level != "mid"].to_dict()

    truth = draws(400_000, ["high", "low"]).assign(sigma=rng.uniform(0.05, 0.3, 400_000))
    truth = truth.query("a + b < 1.1")
    terms = [(0.8, truth.x, 0.1), (0.7, truth.y, 0.1), (0.2, truth.z, truth.sigma)]
    weights = softmax(sum(stats.norm.logpdf(*term) for term in terms))
    columns = ["a", "b", "n", "level == 'high'", "sigma"]
    values = np.column_stack([truth.eval(column) for column in columns]).astype(float)
    assert_near("c", capsys, columns, weights @ values, np.cov(values.T, aweights=weights))


def test_the_first_releases_runs_give_a_fit_with_no_abc_population(capsys):
    shutil.copytree(RELEASED, ".", dirs_exist_ok=True)
    Path("calib-0.1.0.db").rename("calib.db")
    Path("campaign.toml").rename("c.toml")
    Path("targets.csv").write_text("name,value,sd\ntotal,1,0.5\ngap,0,1\n")
    found = printed_json(capsys, *offered(capsys, "run", "--name=finished", "--workers=1"))
    assert [found[key] for key in ("name", "simulations", "reused")] == ["finished-2", 0, 300]
    # Normal priors and errors: a + b has precision 1/2 + 4, and a - b has 1/2 + 1.
    total, gap = 1 / 4.5, 1 / 1.5
    covariance = np.array([[total + gap, total - gap], [total - gap, total + gap]]) / 4
    assert_near("finished-2", capsys, ["a", "b"], np.full(2, 2 * total), covariance)
    assert "no ABC-SMC population" in str(calib.load("finished-2"))
    for words in (["--estimator=abc"], ["--format=pyabc"]):
        assert "no ABC population" in complaint(
            capsys, 2, "export", "finished-2", "-ox.csv", *words
        )
