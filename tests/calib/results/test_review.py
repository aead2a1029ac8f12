"""Sensitivity, comparison and ArviZ's densities, against a linear model's closed forms."""

import base64
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import calib
from calib.inference.records import Finding
from calib.results.posterior.result import Result
from priors import JointPrior, Prior, Relations
from targets import Target
from tests.calib.cli.commands import complaint, printed_json
from tests.calib.results import made_up

pytestmark = pytest.mark.filterwarnings("ignore")  # ArviZ's own, and of repeated draws

MODEL = """
import random

def model(p, seed):
    rng = random.Random(seed)
    y = [{"time": t, "value": p["a"] + t * p["b"] + rng.gauss(0, p["noise"])} for t in range(1, 5)]
    return {"x": p["a"] + rng.gauss(0, p["noise"]), "y": y}
"""
# x, then y at times 1 to 4, of which the last is held out.
DESIGN = np.array([[1, t] for t in range(5)])
VALUES, SDS = np.array([0.9, 0.7, 1.6, 1.5, 2.3]), np.array([0.15, 0.5, 0.5, 0.5, 0.5])
PRIOR_SDS, FITTED = np.array([1.0, 0.1]), [0, 1, 2, 3]


def exact(rows=FITTED, prior_sds=PRIOR_SDS, noise=0.0):
    """The posterior's mean and covariance, and the log evidence."""
    design, variances = DESIGN[rows], SDS[rows] ** 2 + noise**2
    covariance = np.linalg.inv(np.diag(prior_sds**-2) + design.T / variances @ design)
    marginal = stats.multivariate_normal(cov=design * prior_sds**2 @ design.T + np.diag(variances))
    return (
        covariance @ design.T @ (VALUES[rows] / variances),
        covariance,
        marginal.logpdf(VALUES[rows]),
    )


def left_out(row, rows=FITTED, **problem):
    """The log density of one target, given the others."""
    return exact([*{*rows, row}], **problem)[2] - exact([*{*rows} - {row}], **problem)[2]


def targets():
    labels = [("x", None), *(("y", time) for time in range(1, 5))]
    return [
        Target(*label, value=value, sd=sd, role="validate" if label[1] == 4 else "fit")
        for label, value, sd in zip(labels, VALUES, SDS, strict=True)
    ]


def priors(sds=PRIOR_SDS):
    return [Prior(name, "normal", mean=0, sd=sd) for name, sd in zip("ab", sds, strict=True)]


def ideal(name="ideal", sds=PRIOR_SDS, count=4000, **changes):
    """A stored campaign whose runs are draws of the exact posterior."""
    mean, covariance, evidence = exact(prior_sds=sds)
    draws = np.random.default_rng(1).multivariate_normal(mean, covariance, count)
    stored, numbers, outputs = (
        made_up.campaign(priors(sds), targets()),
        np.arange(count),
        draws @ DESIGN.T,
    )
    runs = replace(stored.runs, numbers=numbers, parameters=draws, target_outputs=outputs)
    runs = replace(runs, batches=1 + 0 * numbers, seeds=numbers, seconds=np.ones(count))
    stored = made_up.with_posterior(
        replace(stored, name=name, runs=runs),
        draws=draws,
        weights=np.full(count, 1 / count),
        sets=numbers,
        check_sets=numbers[:100],
        ess=count,
        predicted=outputs[:, FITTED],
        diagnostics={"log_evidence": evidence, "log_evidence_error": 0.03},
    )
    return replace(stored, **changes)


def changed_targets(**fields):
    return tuple(replace(target, **fields) if target.time else target for target in targets())


def assert_moves(table, change, of, shift_error, width_error, noise=0.0, **problem):
    rows = table[(table["change"] == change) & (table["of"] == of)]
    assert rows["answered"].all(), rows["reason"].iloc[0]
    (mean, before, _), (moved, after, _) = exact(noise=noise), exact(noise=noise, **problem)
    sds, new_sds = np.sqrt(np.diag(before)), np.sqrt(np.diag(after))
    print(
        change,
        of,
        rows["how"].iloc[0],
        (rows["mean"] - moved).values / new_sds,
        rows["sd"].values / new_sds,
    )
    np.testing.assert_allclose((rows["shift"] * sds - moved + mean) / new_sds, 0, atol=shift_error)
    np.testing.assert_allclose(rows["width"], new_sds / sds, width_error)


def test_reweighting_gives_the_posterior_under_another_prior():
    table = calib.sensitivity(Result(ideal()), only="a", progress=False).summary()
    assert set(table["how"]) == {"reweighted"}
    assert_moves(table, "widened", "a", 0.02, 0.02, prior_sds=PRIOR_SDS * [2, 1])
    assert_moves(table, "narrowed", "a", 0.02, 0.02, prior_sds=PRIOR_SDS * [0.5, 1])


def test_the_command_names_what_it_can_change(command):
    status, out, _ = command("sensitivity", "real", "--only", "level/base", "--json")
    assert status == 0 and [c["change"] for c in json.loads(out)["changes"]] == [
        "widened",
        "narrowed",
    ]
    status, _, err = command("sensitivity", "real", "--only", "death")
    assert status == 2 and '"deaths"' in err
    with pytest.raises(calib.InputError, match="no finished fit"):
        calib.sensitivity(Result(made_up.unfinished(made_up.campaign(), range(20))))


def test_campaigns_with_the_same_targets_are_ranked():
    wide = np.array([1, 0.5])
    others = ideal("other", targets=changed_targets(value=1.0))
    comparison = calib.compare(Result(ideal()), Result(ideal("wide", wide)), Result(others))
    scores = comparison.summary()
    assert scores.loc["wide", "log_evidence_difference"] == pytest.approx(
        exact(prior_sds=wide)[2] - exact()[2]
    )
    assert scores.loc["wide", "log_evidence_difference_error"] == pytest.approx(0.03 * 2**0.5)
    for name, sds in (("ideal", PRIOR_SDS), ("wide", wide)):
        score, error = scores.loc[name, ["held_out", "held_out_error"]]
        assert abs(score - left_out(4, prior_sds=sds)) < 3 * error < 0.1
    assert scores.loc["other", ["log_evidence", "held_out"]].isna().all()
    assert "No log evidence: no other campaign here has the same fitted" in str(comparison)


def test_other_errors_are_another_model_of_the_same_data_but_counts_out_of_n_are_not():
    def is_ranked(*rows):
        pair = (Result(ideal(targets=(row, *targets()[1:]))) for row in rows)
        return calib.compare(*pair).summary()["log_evidence"].notna().all()

    assert is_ranked(Target("x", value=0.9, sd=0.1), Target("x", value=0.9, sd=0.2, df=4))
    assert not is_ranked(Target("x", value=0.9, sd=0.1), Target("x", value=0.9, n=10))


def test_a_fit_that_is_in_doubt_has_no_score():
    doubted = made_up.with_posterior(ideal(), findings=(Finding("unstable", "No.", "distrust"),))
    widened = made_up.with_posterior(ideal(), sets=None, tolerance=np.ones(4))
    found = calib.compare(*map(Result, (ideal(fit_to="mean"), doubted, widened)))._as_json()
    assert [each["log_evidence"] for each in found["campaigns"]] == [exact()[2], None, None]
    assert [each["held_out"] is None for each in found["scores"]] == [True, True, False]


def test_posteriors_are_drawn_over_each_other_by_name(tmp_path):
    other = made_up.result(made_up.PRIORS[::-1], name="$<b>")
    comparison = calib.compare(Result(ideal()), other)
    a, b = comparison.figure().axes
    assert a.get_title("left") == "a" and len(a.patches) == len(b.patches) == 2
    heights, edges, _ = a.patches[0].get_data()
    assert (heights * np.diff(edges)) @ (edges[1:] + edges[:-1]) / 2 == pytest.approx(
        exact()[0][0], abs=0.02
    )
    page = comparison.save(tmp_path / "both.html").read_text(encoding="utf-8")
    assert "$&lt;b&gt;" in page and "<b>" not in page
    with pytest.raises(calib.InputError, match="must end in"):
        comparison.save(tmp_path / "both.csv")


def test_a_bound_is_compared_by_its_limits():
    rows = [Target("x", kind="at_least", low=low) for low in (0.5, 0.6)]
    page = str(calib.compare(*(Result(ideal(targets=(row, *targets()[1:]))) for row in rows)))
    assert "x at least 0.5 " in page and "x at least 0.6 " in page


def test_the_comparison_keeps_any_name_as_text(tmp_path):
    comparison = calib.compare(*(made_up.result(name=name) for name in ("_first", "男 $^$")))
    page = comparison.save(tmp_path / "both.html").read_text(encoding="utf-8")
    drawn = base64.b64decode(page.split("base64,")[1].split('"')[0]).decode()
    assert ">_first" in drawn and ">男 $^$" in drawn


def test_arviz_leaves_each_target_out_as_the_closed_form_does():
    data = Result(ideal()).to_arviz(4000)
    import arviz

    np.testing.assert_allclose(data.log_prior["b"], stats.norm(0, 0.1).logpdf(data.posterior["b"]))
    terms = data.log_likelihood["targets"]
    np.testing.assert_allclose(
        terms.sel(target="x"), stats.norm(data.posterior["a"], 0.15).logpdf(0.9)
    )
    found = arviz.loo(data, pointwise=True)
    pointwise = found.loo_i if hasattr(found, "loo_i") else found.elpd_i  # ArviZ 0 or 1
    np.testing.assert_allclose(pointwise[1:], [left_out(row) for row in (1, 2, 3)], atol=0.05)


def test_the_log_prior_holds_what_constraints_add():
    stored = ideal(priors=JointPrior(priors(), Relations(["a > 0"])))
    data = Result(stored).to_arviz(50)
    np.testing.assert_allclose(data.log_prior["joint"], math.log(2), atol=0.03)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [({"correlation": 0.5}, "correlated"), ({"sd": None, "kind": "exact"}, "no error")],
)
def test_where_there_is_no_pointwise_likelihood_it_says_why(real, fields, reason):
    data = Result(ideal(targets=changed_targets(**fields))).to_arviz(50)
    assert "log_likelihood" not in data and reason in data.posterior.attrs["why_no_log_likelihood"]
    assert "random" in real.result.to_arviz(50).posterior.attrs["why_no_log_likelihood"]


@pytest.fixture
def fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)

    def fitted(name, noise=0.0, rows=None, **settings):
        keys = ("name", "distribution", "low", "high", "mean", "sd")
        table = [{key: getattr(prior, key) for key in keys} for prior in rows or priors()]
        keys = ("name", "time", "value", "sd", "role")
        observed = [{key: getattr(target, key) for key in keys} for target in targets()]
        settings = {"simulations": 400, "workers": 1, "progress": False} | settings
        result = calib.calibrate(
            "model.py:model", table, observed, name=name, fixed={"noise": noise}, **settings
        )
        assert result.trusted, result.warnings
        return result

    return fitted


@pytest.mark.slow
@pytest.mark.parametrize(("noise", "simulations"), [(0, 400), (0.2, 1000)])
def test_every_change_moves_a_real_fit_as_the_closed_form_does(fit, noise, simulations):
    found = calib.sensitivity(fit("line", noise, simulations=simulations), progress=False)
    print(found)
    table, limits = found.summary(), (0.3, 0.25, noise)
    for column, name in enumerate("ab"):
        for change, factor in (("widened", 2), ("narrowed", 0.5)):
            sds = PRIOR_SDS * factor ** np.eye(2)[column]
            assert_moves(table, change, name, *limits, prior_sds=sds)
    assert_moves(table, "left out", "x", *limits, rows=[1, 2, 3])
    assert_moves(table, "left out", "y", *limits, rows=[0])
    assert_moves(table, "nothing changed", "", *limits)
    assert "targets of x left out" in found.rests_on["a"]
    assert "prior of b widened" in found.rests_on["b"]
    assert all("prior of a widened" not in titles for titles in found.rests_on.values())


@pytest.mark.slow
def test_it_says_so_where_no_run_went(fit, capsys):
    fit("cut", rows=[Prior("a", "uniform", -1, 0.7), priors()[1]])
    found = printed_json(capsys, "sensitivity", "cut", "--only", "a")
    widened = found["changes"][0]
    assert (widened["answered"], widened["reason_code"]) == (False, "uncovered")
    assert widened["parameters"] == []
    assert "no campaign" in complaint(capsys, 2, "sensitivity", "cat").lower()


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"noise": 0.2, "fit_to": "mean", "simulations": 1000}])
def test_real_fits_are_ranked_as_the_closed_form_ranks_them(fit, settings):
    both = {"narrow": PRIOR_SDS, "wide": np.array([1, 0.5])}
    results = {name: fit(name, rows=priors(sds), **settings) for name, sds in both.items()}
    data = {name: result.to_arviz(4000) for name, result in results.items()}
    import arviz

    scores = calib.compare(*both).summary()
    print(calib.compare(*both))
    for name, sds in both.items():
        assert scores.loc[name, "log_evidence"] == pytest.approx(exact(prior_sds=sds)[2], abs=0.3)
        found = arviz.loo(data[name], pointwise=True)
        pointwise = found.loo_i if hasattr(found, "loo_i") else found.elpd_i
        expected = [left_out(row, prior_sds=sds) for row in (1, 2, 3)]
        print(exact(prior_sds=sds)[2], left_out(4, prior_sds=sds), pointwise.values[1:] - expected)
        np.testing.assert_allclose(pointwise[1:], expected, atol=0.2)
        if not settings:
            score, error = scores.loc[name, ["held_out", "held_out_error"]]
            assert abs(score - left_out(4, prior_sds=sds)) < 3 * error < 0.6
    # Without x, which alone pins a: ArviZ warns that it cannot leave that out by reweighting.
    totals = {
        name: sum(left_out(r, prior_sds=sds) for r in (1, 2, 3)) for name, sds in both.items()
    }
    of_y = {name: each.isel(target=[1, 2, 3]) for name, each in data.items()}
    print(totals, arviz.compare(of_y))
    assert arviz.compare(of_y).index[0] == max(totals, key=totals.get)


MIXED = """
def model(p, seed):
    if p["rate"] > 4.5:
        raise ValueError("too fast")
    level = p["rate"] * (2 if p["mixing"] == "high" else 1)
    y = [{"time": t, "value": level + t * p["s1"]} for t in range(6)]
    return {"y": y, "n": p["k"] + p["s2"]}
"""


@pytest.mark.slow
def test_every_kind_of_prior_is_changed_and_drawn(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MIXED)
    rows = [
        {"name": "rate", "distribution": "loguniform", "low": 1, "high": 5},
        {"name": "mixing", "distribution": "categorical", "values": "low|high"},
        {"name": "k", "distribution": "integer", "low": 1, "high": 5},
        {"name": "sigma", "distribution": "lognormal", "meanlog": -1, "sdlog": 0.3},
        *({"name": s, "distribution": "dirichlet", "group": "s", "alpha": 8} for s in ("s1", "s2")),
    ]
    values = [3.1, 3.3, 4.4, 4.2, 5.3, 5.4]
    observed = [{"name": "y", "time": t, "value": v, "sd": "sigma"} for t, v in enumerate(values)]
    observed.append({"name": "n", "low": 2, "high": 4, "kind": "bounds"})
    settings = {"constraints": ["rate < 4.8"], "derived": {"twice": "2 * k"}, "replicates": 2}
    # Enough for the runs from the prior to cover the values of k that n rules out.
    result = calib.calibrate(
        "model.py:model", rows, observed, simulations=6000, workers=1, progress=False, **settings
    )
    found = calib.sensitivity(result, progress=False)
    print(result, found)
    assert "no width" in found.unanswered["prior of mixing widened"]
    table = found.summary().set_index(["change", "of", "parameter"])
    # Only n knows k, which is then 2 or 3. Only y knows the rest.
    assert table.loc[("left out", "n", "twice"), "sd"] == pytest.approx(2 * 2**0.5, rel=0.1)
    assert table.loc[("left out", "y", "s1"), "sd"] == pytest.approx(
        stats.beta(8, 8).std(), rel=0.1
    )
    data = result.to_arviz(100)
    assert list(data.log_likelihood["target"]) == [f"y[{t}]" for t in range(6)]
    assert np.isfinite(data.log_prior["joint"]).all()
    assert calib.compare(result, Result(ideal())).save("both.png").stat().st_size
