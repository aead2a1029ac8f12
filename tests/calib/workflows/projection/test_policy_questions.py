"""Factors, uncertain cells, contrasts, discounting, drivers and exports, against closed forms."""

import json
import shutil
import subprocess
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import calib
from calib.results.figures import panel, time_series, variance_shares
from calib.results.scenarios import drivers_text
from calib.results.scenarios.drivers import Share
from calib.results.scenarios.projection import Projection
from calib.results.scenarios.time_series import over_time
from calib.running.opening import open_pool
from calib.workflows.projection.staging import staged
from priors import Prior
from targets import Target
from tests.calib.cli.commands import complaint, printed_json
from tests.calib.results.needs import program
from tests.calib.workflows.projection import policy
from tests.calib.workflows.projection.fitted import campaign_in, rows, store

TABLE = """scenario,at,hazard,efficacy
same,0,x1,x1
double,0,x2,
pause,0,x0.5,
pause,2,x1,
half,0,,0.5
=vaccine,0,,0.8 (0.7 - 0.9)
both,0,x2,0.8 (0.7 - 0.9)
"""
YEARS, NOISE, DRAWS = 4, 6.0, 100
# The posterior is a grid, on which hazard and size are independent.
HAZARD, SIZE = np.transpose([*product(np.linspace(0.07, 0.13, 15), np.linspace(850, 1150, 15))])
IDLE = np.random.default_rng(0).permutation(len(SIZE)) / len(SIZE)
RATE = HAZARD * SIZE
PRIORS = (
    Prior("hazard", "uniform", 0, 0.2),
    Prior("size", "uniform", 800, 1200),
    Prior("idle", "uniform", 0, 1),
)


def project(db, scenarios, name="first", **options):
    return calib.project(name, scenarios, db=db, progress=False, workers=1, **options)


def found(projection, *keys):
    return projection.summary().set_index(["scenario", "output", "measure"]).loc[keys]


def assert_near(row, value, column="estimate", most_error=None):
    assert abs(row[column] - value) <= 3 * row.mc_error <= 3 * (most_error or 0.04 * abs(value))


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    folder = tmp_path_factory.mktemp("policy")
    (folder / "table.csv").write_text(TABLE)
    targets = (Target("rate", value=100, sd=20), Target("cases", value=500, sd=100))
    settings = {"priors": PRIORS, "targets": targets, "fixed": {"years": 5, "noise": NOISE}}
    campaign = campaign_in(folder, module=policy, simulations=len(SIZE), **settings)
    db, draws = str(folder / "calib.db"), np.column_stack([HAZARD, SIZE, IDLE])
    diagnostics = {"uninformed": ["size", "idle"]}
    store(db, campaign, lambda _, *run: policy.whole(*run), "1", draws, diagnostics=diagnostics)
    project(db, folder / "table.csv", draws=DRAWS)
    return db


@pytest.fixture(scope="module")
def projection(db):
    return calib.load("first", db).projections["table"]


@pytest.fixture
def copied(db, tmp_path):
    return str(shutil.copytree(db.removesuffix("calib.db"), tmp_path / "moved") / "calib.db")


def test_a_factor_multiplies_each_draws_own_value(projection):
    assert found(projection, "same", "cases", "averted").verdict == "none"
    assert (found(projection, "same", "cases", "averted")[["estimate", "low", "high"]] == 0).all()
    assert_near(found(projection, "double", "cases", "averted"), -YEARS * RATE.mean())
    assert_near(found(projection, "pause", "cases", "averted"), RATE.mean())  # x1 undoes x0.5
    assert "x2 0.20" in " ".join(str(projection).split()) and not projection.warnings[1:]


def test_each_run_has_its_own_parameters(projection):
    runs = projection.simulations()
    assert list(runs.columns[-4:]) == ["hazard", "size_", "idle", "efficacy"]  # size is an output
    assert np.allclose(runs.rate, runs.hazard * runs.size_ * (1 - runs.efficacy), 1e-12)


def test_an_uncertain_cell_is_drawn_once_for_each_draw(projection):
    efficacy = projection.simulations().pivot(index="draw", columns="scenario", values="efficacy")
    assert efficacy["=vaccine"].equals(efficacy["both"]) and efficacy["both"].nunique() == DRAWS
    assert_near(found(projection, "=vaccine", "cases", "percent_averted"), 80)


def test_any_two_scenarios_are_paired_by_draw(projection):
    against = projection.view(against="half")
    row = found(against, "double", "cases", "averted")
    assert_near(row, -1.5 * YEARS * RATE.mean())
    paired = np.sqrt((1.5 * YEARS) ** 2 * RATE.var() + 2 * YEARS * NOISE**2) / np.sqrt(DRAWS)
    assert row.mc_error == pytest.approx(paired, rel=0.12) and row.against == "half"
    assert_near(found(against, "reference", "cases", "percent_averted"), -100)
    assert "attributable" in str(projection) and "attributable" not in str(against)
    with pytest.raises(calib.InputError, match='Did you mean "half"'):
        projection.view(against="halve")


def test_totals_are_discounted_year_by_year(projection):
    present = projection.view(discount=0.25)
    annuity = (1 - 0.8**YEARS) / (1 - 0.8)
    assert_near(found(present, "reference", "cases", "value"), annuity * RATE.mean())
    assert_near(found(present, "pause", "cases", "averted"), (1 + 0.8) / 2 * RATE.mean())
    level, undiscounted = (found(p, "half", "rate", "value") for p in (present, projection))
    assert (level.estimate, level.discount) == (undiscounted.estimate, 0)
    assert "doses" not in set(present.summary().output) and "doses" in present.warnings[-1]
    with pytest.raises(calib.InputError, match=r"0\.03 for 3%"):
        projection.view(discount=3)


def test_variance_shares_match_their_closed_forms(projection):
    shares = projection.drivers().query("scenario == 'half' and measure == 'averted'")
    shares, slope = shares.set_index("source"), YEARS / 2
    parts = {
        "hazard": (slope * SIZE.mean()) ** 2 * HAZARD.var(),
        "size": (slope * HAZARD.mean()) ** 2 * SIZE.var(),
        "idle": 0,
        "chance or unexplained": 2 * YEARS * NOISE**2,
    }
    for source, part in parts.items():
        whole = slope**2 * RATE.var() + parts["chance or unexplained"]
        assert_near(shares.loc[source], part / whole, "share", most_error=0.08 if part else 0.02)
    assert list(shares.kind[:3]) == ["fitted", "uninformed", "uninformed"]
    hazard = shares.loc["hazard"]
    rise = hazard.effect_at_high - hazard.effect_at_low
    assert abs(rise - slope * SIZE.mean() * (hazard.high - hazard.low)) < 3 * hazard.rise_mc_error
    first = projection.drivers("cases").query("scenario == '=vaccine'").iloc[0]
    assert (first.source, first.kind) == ("efficacy = 0.8 (0.7 to 0.9)", "assumed")


def test_the_interval_is_chosen_alike_for_parameters_and_scenarios(db, capsys):
    result = calib.load("first", db).view(interval=0.6)
    assert result.summary().loc["idle", ["low", "high", "prior_low", "prior_high"]].tolist() == (
        pytest.approx([0.2, 0.8, 0.2, 0.8], abs=0.01)
    )
    projection = result.projections["table"]
    rates = np.sort(projection.simulations().query("scenario == 'half'").rate)
    row = found(projection, "half", "rate", "value")
    assert rates[19] <= row.low <= rates[20] and rates[79] <= row.high <= rates[80]
    assert "60% interval" in str(result) and "middle 60%" in " ".join(str(projection).split())
    printed = printed_json(capsys, "summary", "first", "--interval", "60%", "--db", db)
    assert printed["parameters"][2]["low"] == result.summary().low["idle"]
    assert "under 100%" in complaint(capsys, 2, "summary", "first", "--interval", "100", "--db", db)


def test_a_series_runs_from_its_past_and_target_into_each_scenario(projection):
    (series,) = over_time(projection._comparison)
    assert series.past.times == [*range(2000, 2005)]
    assert series.futures["pause"].times == [*range(2005, 2009)]
    assert series.futures["pause"].mean / series.past.mean[0] == pytest.approx([0.5, 0.5, 1, 1])
    assert [mark[1:3] for mark in series.marks] == [(2004, 100)]
    assert [mark.series for mark in projection._plan.marks] == ["yearly_rate"]  # cases is a total
    plots = time_series.series_panels([series], projection._comparison.view)
    legends = [panel.alone(plot).axes[0].get_legend().get_texts() for plot in plots]
    assert {text.get_text() for each in legends for text in each} == set(series.futures)
    assert list(projection.figures()) == ["series", "effects", "drivers"]


def test_a_stage_keeps_the_earlier_past_targets_and_priors(copied, tmp_path):
    settings = {"name": "second", "after": ("first",), "fixed": {"years": 2}, "simulations": 6}
    settings |= {"priors": (Prior("efficacy", "uniform", 0, 1),)}
    settings |= {"targets": (Target("doses", value=3.5, sd=1),)}
    campaign = campaign_in(tmp_path, module=policy, **settings)
    with open_pool(campaign.model, workers=1) as pool:
        campaign, _ = staged(campaign, copied, pool, progress=False, burn_ins=6)

    def run(number, params, seed):
        return policy.whole(campaign.stage.origin_of(number).params | params, seed)

    store(copied, campaign, run, "1", np.full(6, 0.5))
    project(copied, {"slip": {"hazard": 5}}, "second", draws=4)
    projection = calib.load("second", copied).projections["scenarios"]
    (series,) = over_time(projection._comparison)
    assert series.past.times == [*range(2000, 2007)] and series.marks[0].time == 2004
    assert series.past.mean[-1] == pytest.approx(series.past.mean[0] / 2)
    assert any("hazard becomes 5.00, far outside its prior" in w for w in projection.warnings)


def test_the_psa_tables_line_up_and_are_equally_weighted(projection, tmp_path):
    runs = projection.simulations().query("scenario == 'reference'")
    weights = np.where(runs.hazard > 0.1, 1, 0.1)
    plan = replace(projection._plan, weights=weights.tolist())
    uneven = Projection(projection._analysis, projection._stored._replace(plan=plan))
    folder = uneven.export_psa(tmp_path / "psa")
    inputs, rates = (pd.read_csv(folder / f"{name}.csv") for name in ("parameters", "rate"))
    assert not inputs.duplicated().any() and len(inputs) == int(weights.sum())
    assert abs((inputs.hazard <= 0.1).sum() - weights[weights < 1].sum()) < 5  # and not about 50
    assert np.allclose(rates["'=vaccine"], inputs.hazard * inputs["size"] * (1 - inputs.iloc[:, 3]))
    (folder / "mine.csv").touch()
    for taken in (folder, tmp_path):
        with pytest.raises(calib.InputError, match="new"):
            uneven.export_psa(taken)


def test_the_command_hands_discounted_draws_to_r_and_arviz(db, projection, tmp_path, capsys):
    import xarray as xr

    table, file = db.replace("calib.db", "table.csv"), tmp_path / "draws.nc"
    before = rows(db, "onward_runs")
    options = ("--against", "half", "--discount", "25%", "--psa", tmp_path / "psa", "-o", file)
    words = ("project", "first", "--scenarios", table, "--draws", DRAWS, "--workers", 1, "--db", db)
    printed = printed_json(capsys, *words, *options)
    assert (printed["against"], printed["discount"]) == ("half", 0.25)
    assert rows(db, "onward_runs") == before
    mean = found(projection.view(discount=0.25), "double", "cases", "value").estimate
    with xr.open_datatree(file, engine="h5netcdf") as tree:
        outputs, inputs = tree["predictions"].sel(scenario="double"), tree["posterior"]
        assert outputs["cases"].mean() == pytest.approx(mean)
        assert np.allclose(
            outputs["yearly_rate"].sel(time=2006), 2 * inputs["hazard"] * inputs["size"]
        )
    about = json.loads((tmp_path / "psa" / "about.json").read_text())
    assert about["files"]["cases.csv"] == {"output": "cases", "discount": 0.25}
    script = 'e <- as.matrix(read.csv("cases.csv")); cat(dim(e), mean(e[, "double"]))'
    said = subprocess.check_output([program("Rscript"), "-e", script], cwd=tmp_path / "psa")
    assert list(map(float, said.split())) == pytest.approx([DRAWS, 7, mean])


def test_arviz_summarises_the_draws(projection):
    data = projection.to_arviz()
    import arviz

    means = arviz.summary(data, "cases", group="predictions", kind="stats", round_to="none")["mean"]
    assert means["cases[half]"] == pytest.approx(
        found(projection, "half", "cases", "value").estimate
    )


def test_arviz_is_told_of_distrust_as_it_is_for_a_fit(projection, tmp_path):
    import xarray as xr

    plan = replace(projection._plan, budget=1)
    stale = Projection(projection._analysis, projection._stored._replace(plan=plan))
    with xr.open_datatree(stale.export(tmp_path / "draws.nc"), engine="h5netcdf") as tree:
        for attrs in (tree["posterior"].attrs, tree["predictions"].attrs):
            assert not attrs["trusted"] and attrs["campaign"] == "first"
            assert attrs["interval"] == 0.95
            assert "earlier_posterior" in json.loads(attrs["warning_codes"])


def test_one_projection_is_deleted_and_the_others_stay_whole(copied, capsys):
    table = [{"scenario": "twice", "hazard": "x2"}, {"scenario": "late", "at": 2, "efficacy": 0.1}]
    kept = project(copied, table, draws=3).summary()
    words = ("delete", "first", "--yes", "--db", copied, "--projection")
    assert 'Did you mean "table"' in complaint(capsys, 2, *words, "tabel")
    # "same" differs from the reference in its key alone, and "double" shares three runs.
    assert printed_json(capsys, *words, "table")["simulations"] == 6 * DRAWS - 3
    (left,) = calib.load("first", copied).projections.values()
    assert left.summary().equals(kept) and over_time(left._comparison)[0].past.times
    calib.delete("first", projection="scenarios", db=copied)
    assert not calib.load("first", copied).projections
    assert (rows(copied, "saved_states"), rows(copied, "onward_runs")) == (DRAWS, 2 * DRAWS)


def test_a_scenarios_own_parameter_is_drawn_and_named_however_small_its_share(projection):
    (found,) = [each for each in projection._drivers if each.scenario == "half"]
    inputs = [Share(f"p{i}", "fitted", 0.1 - i / 100, 0.2, 0, 1, 4, 5, 1) for i in range(9)]
    inputs[-1] = inputs[-1]._replace(source="efficacy", kind="uninformed")
    found = found._replace(inputs=inputs)
    (plot,) = variance_shares.share_panels([found])
    drawn = [label.get_text() for label in panel.alone(plot).axes[0].get_yticklabels()]
    assert drawn[:6] == ["p0", "p1", "p2", "p3", "p4", "efficacy"]
    whole, own, prior = drivers_text.of_attribution(projection._comparison, found)
    assert "close to their priors explain" in whole and "raise --draws" in whole
    assert own.startswith("As efficacy goes from 0 to 1.00, the % averted goes from 4.0 to 5.0")
    assert "The targets say little about efficacy" in prior
