"""Errors from a campaign's settings, through a fit, to all that is made of it."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import calib
from calib.inputs.reading import read_campaign
from calib.results.posterior.agreement import agreement
from calib.results.report.methods import paragraphs
from calib.workflows import verify
from targets import Target
from tests.calib.cli.commands import printed_json

pytestmark = pytest.mark.filterwarnings("ignore:.*cannot be trusted")

MODEL = """
def model(params, seed):
    assert set(params) == {"slope", "shared"}, params
    return {"x": {t: params["slope"] * t for t in range(1, 7)}, "peak": 10 * params["slope"]}

model.parameters = {"slope": {"default": 2}, "shared": {"default": 1}}
"""
CAMPAIGN = """
name = "line"
model = "model.py:model"
priors = "priors.csv"
targets = "targets.csv"
simulations = 40
[errors]
x = { sd = "sigma", pool = "sum" }
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("errors")
    (folder / "model.py").write_text(MODEL)
    (folder / "campaign.toml").write_text(CAMPAIGN)
    (folder / "priors.csv").write_text(
        "name,distribution,low,high\nslope,uniform,1,3\nsigma,uniform,0.1,5\nshared,uniform,1,2"
    )
    (folder / "targets.csv").write_text(
        "name,time,value,sd,role\nx,1,2.3,,\nx,1,1.6,,\nx,2,4.4,,\nx,3-5,23.5,,\nx,6,>5,,\n"
        "x,5,10.2,,validate\npeak,,20,shared,\npeak,,>1,,validate"
    )
    return folder


@pytest.fixture(scope="module")
def result(folder):
    return calib.run(folder, db=folder / "calib.db", workers=1, progress=False)


def test_an_errors_prior_reaches_only_a_model_that_declares_it(folder, result, capsys):
    assert result.simulations()["failure"].isna().all()
    checked = printed_json(capsys, "check", folder, "--runs", 3, "--workers", 1)
    assert (checked["unpassed"], checked["trial"]["failed"]) == (["sigma"], 0)
    result.export(folder / "sets.csv", draws=2)
    runs = printed_json(capsys, "simulate", folder, "--params", folder / "sets.csv", "--workers", 1)
    assert [run["error"] for run in runs] == [None, None]
    options = {"db": folder / "calib.db", "draws": 2, "workers": 1, "progress": False}
    assert len(calib.project("line", {"half": {"slope": "x0.5"}}, **options).simulations()) == 4


def test_results_show_each_error_as_it_was_fitted(folder, result):
    rows, sigma = result.targets(), result.summary().loc["sigma", "q50"]
    assert rows["error_sd"][[0, 1, 2, 3, 5]].tolist() == approx([sigma] * 5)
    assert rows["mean"][3] == approx(12 * rows["mean"][0])
    assert (rows["value"][7], rows["gap"][7], pd.isna(rows["high"][7])) == (1, 0, True)
    assert "at least 5" in str(result)
    assert "Targets of x had fitted sd (sigma)" in paragraphs(result._analysis)[0]
    assert result.to_arviz().observed_data["x"].sel(time="1").values.tolist() == [2.3, 1.6]
    result.report(folder / "report.html")
    assert "posterior median of sigma and shared" in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("settings", "change"),
    [
        ({"fit_to": "mean"}, 'fit_to was "run" and is now "mean"'),
        ({"errors": {"x": {"sd": "sigma", "pool": "mean"}}}, 'pool was "sum" and is now "mean"'),
        ({"errors": {"x": {"sd": "sigma", "pool": "sum", "df": 4}}}, "df was not set"),
    ],
)
def test_a_changed_error_is_not_resumed(folder, result, settings, change):
    with pytest.raises(calib.InputError, match=change):
        calib.run(folder, db=folder / "calib.db", workers=1, **settings)


def test_a_gap_counts_each_runs_own_error():
    target = Target("x", value=0, sd=100, fitted=(("sd", "s"),))
    row = agreement(target, np.array([10, 10, 1e200]), 0, {"s": np.array([1.0, 7, 1000])})
    assert row.gap == approx(10 / 5)


def test_verify_makes_its_targets_from_the_mean_when_that_is_fitted(folder):
    rng, counts = np.random.default_rng(1), []

    def run(parameters):
        counts.append(len(parameters))
        return parameters[:, :1] + rng.normal(0, 0.06, (len(parameters), 1))

    targets = {"x": {"value": 2, "sd": 0.01}}
    run.campaign = read_campaign(folder, targets=targets, errors={}, fit_to="mean", simulations=500)
    worlds = [verify._made_up_world(run, rng) for _ in range(40)]
    assert np.std([seen[0].value - truth[0] for truth, seen in worlds]) == approx(0.01, rel=0.35)
    assert sum(counts) <= 40 * 500


def _overdispersed(rng, times):
    return {"value": rng.negative_binomial(8, 8 / (8 + 20 * times)), "kind": "poisson"}


def _persisting(rng, times):
    covariance = 25 * 0.9 ** np.abs(times - times[:, None])
    return {"value": rng.multivariate_normal(20 * times, covariance, method="cholesky"), "sd": 5}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("made", "code"), [(_overdispersed, "extra_scatter"), (_persisting, "correlated_misses")]
)
def test_the_setting_in_a_warning_cures_it_when_pasted(tmp_path, made, code):
    (tmp_path / "model.py").write_text(
        "def model(p, seed):\n    return {'new cases': {t: p['slope'] * t for t in range(1, 61)}}"
    )
    times = np.arange(1, 61)
    rows = {"name": "new cases", "time": times} | made(np.random.default_rng(1), times)
    pd.DataFrame(rows).to_csv(tmp_path / "targets.csv", index=False)

    def fitted(name, errors):
        priors = "name,distribution,low,high\nslope,uniform,10,30\n"
        (tmp_path / "priors.csv").write_text(priors + "k,loguniform,1,1000" * ('"k"' in errors))
        (tmp_path / "campaign.toml").write_text(CAMPAIGN.split("x = ")[0] + errors)
        options = {"db": tmp_path / "calib.db", "workers": 1, "progress": False}
        return calib.run(tmp_path, name=name, simulations=400, **options)

    first = fitted("first", "")
    setting = str(first).split("[errors]:\n")[1].splitlines()[0]
    assert list(tomllib.loads(setting)) == ["new cases"]
    second = fitted("second", setting)
    assert code in first.warning_codes and code not in second.warning_codes and second.trusted
    before, after = (r.summary().loc["slope"] for r in (first, second))
    assert after["sd"] > 2 * before["sd"] and abs(after["mean"] - 20) < 3 * after["sd"]
