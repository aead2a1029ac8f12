import csv
from dataclasses import replace

import numpy as np
import pytest

import calib
from calib.inference.records import Finding
from calib.inputs.stage import spread_picks
from calib.model.records import Job
from calib.results.scenarios.projection import as_json
from calib.running.opening import open_pool
from calib.workflows.fit import fit
from calib.workflows.projection.staging import staged
from priors import Prior
from targets import Target
from tests.calib.cli.commands import complaint, printed_json
from tests.calib.storage.making import read
from tests.calib.workflows.projection import cohort
from tests.calib.workflows.projection.fitted import (
    HAZARDS,
    INFECTED,
    campaign_in,
    fitted,
    rows,
    store,
)

# Over two more years, the risk is 1 - exp(-2 hazard (1 - coverage)).
RISK = Target("risk", value=1 - np.exp(-0.1), sd=0.001)
COVERAGES = 1 - 0.05 / HAZARDS  # so this is the posterior, but for noise


def second(folder, function="model", **settings):
    given = {
        "name": "second",
        "after": ("absent", "first"),
        "priors": (Prior("coverage", "uniform", 0.0, 0.9),),
        "targets": (RISK,),
        "fixed": {"years": 2},
    }
    return campaign_in(folder, function, **given | settings)


def prepared(campaign, db):
    with open_pool(campaign.model, workers=1) as pool:
        return staged(campaign, db, pool, progress=False)


def stored_second(folder, db):
    campaign, _ = prepared(second(folder), db)
    return store(db, campaign, lambda _, *run: cohort.whole(*run), "restarts", COVERAGES)


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """A real fit of the second stage."""
    folder = tmp_path_factory.mktemp("stages")
    db = fitted(folder)
    fit(second(folder, simulations=300), db, workers=1, progress=False)
    return db


def test_the_earlier_uncertainty_reaches_the_stage(both):
    result = calib.load("second", both)
    coverage = result.summary().loc["coverage"]
    sd = np.hypot(COVERAGES.std(), 0.5 * 0.0033 / 0.09)  # with binomial noise and the target's
    assert abs(coverage["mean"] - COVERAGES.mean()) < 0.35 * sd
    assert 0.7 < coverage["sd"] / sd < 1.35
    assert any('"first" is not updated' in note for note in result.notes)


def test_a_projection_starts_where_the_stage_ends(both):
    projection = calib.project(
        "second", {"stopped": {"hazard": 0}}, draws=20, db=both, workers=1, progress=False
    )
    runs = projection.simulations().set_index("scenario")
    assert runs.infected["stopped"].mean() == pytest.approx(1 - np.exp(-0.2), abs=0.005)
    assert runs.risk["reference"].mean() == pytest.approx(1 - np.exp(-0.2), abs=0.006)


def test_best_runs_carry_their_earlier_parameters(both, tmp_path):
    with pytest.warns(UserWarning, match="saved states"):
        path = calib.load("second", both).export(tmp_path / "best.csv", best=20)
    with path.open() as file:
        best = list(csv.DictReader(file))
    rates = [float(run["hazard"]) * (1 - float(run["coverage"])) for run in best]
    assert np.std(rates) < 0.0025 and np.mean(rates) == pytest.approx(0.05, abs=0.0015)
    assert {run["years"] for run in best} == {"2"}


def test_an_emulators_draws_are_paired_with_earlier_ones_that_suit_them(tmp_path):
    db = stored_second(tmp_path, fitted(tmp_path))
    options = {"draws": 60, "years": 2, "db": db, "workers": 1, "progress": False}
    projection = calib.project("second", {"all": {"coverage": 1}}, **options)
    reference = projection.simulations().query("scenario == 'reference'")
    assert as_json(projection)["effective_draws"] < 55  # some share an earlier burn-in
    at_random = 0.09 * np.sqrt(2) * HAZARDS.std() / HAZARDS.mean()
    noise = np.sqrt(0.095 * 0.905 / 8200)
    assert reference.risk.std() < 0.75 * np.hypot(at_random, noise)


def test_a_stage_keeps_its_draws_and_what_it_needs_cannot_be_deleted(both, tmp_path, capsys):
    assert prepared(second(tmp_path), both)[0].stage == read(both, "second").stage
    with pytest.raises(calib.InputError, match='comes after "first"'):
        prepared(second(tmp_path, after=("other",)), both)
    with pytest.raises(calib.InputError, match="now comes after nothing"):
        fit(second(tmp_path, after=(), simulations=300), both, workers=1)
    assert '"second"' in complaint(capsys, 2, "delete", "first", "--yes", "--db", both)


def test_without_restarts_a_run_takes_the_earlier_parameters(tmp_path):
    db = fitted(tmp_path, "whole", fixed={"years": 1, "cofactor": 1})
    _, from_earlier = prepared(second(tmp_path, "whole", replicates=2), db)
    jobs = [from_earlier(Job(number, {"years": 2}, 0)) for number in range(800)]
    hazards = np.array([job.params.pop("hazard") for job in jobs])
    assert all(job.params == {"years": 2, "cofactor": 1} and job.state is None for job in jobs)
    assert (hazards[::2] == hazards[1::2]).all() and set(hazards) == set(HAZARDS)
    assert rows(db, "onward_runs") == 0
    with pytest.raises(calib.InputError, match="undo that fit"):
        prepared(second(tmp_path, "whole", fixed={"hazard": 0.1}), db)


def test_distrust_is_inherited(tmp_path):
    db = fitted(tmp_path, findings=(Finding("few", "Too few runs.", "distrust"),))
    assert "earlier_untrusted" in calib.load("second", stored_second(tmp_path, db)).warning_codes


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"targets": (RISK, replace(INFECTED, name="Infected"))}, 'fitted in "first".*twice'),
        ({"after": ("second",), "targets": (INFECTED,)}, 'fitted in "first".*twice'),
        ({"fixed": {}}, "set years"),
        ({"after": ("absent",)}, "does not hold"),
    ],
)
def test_bad_stages_are_refused(both, tmp_path, settings, words):
    with pytest.raises(calib.InputError, match=words):
        prepared(second(tmp_path, name="third", **settings), both)


def test_check_tries_a_stage_and_verify_refuses_it(tmp_path, capsys):
    db, file = fitted(tmp_path), tmp_path / "second.toml"
    (tmp_path / "p.csv").write_text("name,distribution,low,high\ncoverage,uniform,0.49,0.51")
    (tmp_path / "t.csv").write_text(
        "name,value,sd,role\nrisk,0.1,0.01,\ninfected,0.2,0.01,validate"
    )
    lines = [
        'model = "cohort.py:model"',
        'priors = "p.csv"',
        'targets = "t.csv"',
        'after = "other"',
    ]
    file.write_text("\n".join([*lines, "fixed = { years = 2 }"]))
    shown = printed_json(capsys, "check", file, "--after", "first", "--db", db, "--workers", 1)
    assert shown["targets"][1]["trial"]["median"] == pytest.approx(1 - np.exp(-0.2), abs=0.015)
    assert "is a stage" in complaint(capsys, 2, "verify", file)
    assert "is a stage" in complaint(capsys, 2, "simulate", file)


def test_any_run_of_numbers_picks_in_proportion():
    counts = np.bincount(spread_picks(np.array([0.5, 3, 1.5]), np.arange(700, 800)))
    assert np.abs(counts - [10, 60, 30]).max() <= 2
