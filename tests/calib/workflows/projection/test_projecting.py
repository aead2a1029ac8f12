import csv
import json
import math
import shutil
import sys
from unittest import mock

import numpy as np
import pytest

import calib
from calib.cli import main
from calib.inference.records import Finding
from calib.inputs.campaign import ModelSource
from calib.results.scenarios.projection import as_json
from calib.storage.projection_store import ProjectionStore
from calib.workflows.projection.models import stored_model
from tests.calib.cli.commands import complaint, printed_json
from tests.calib.storage.making import query, read
from tests.calib.workflows.projection import cohort
from tests.calib.workflows.projection.fitted import HAZARDS, fitted, rows

TABLE = """scenario,at,coverage,cofactor,hazard
same,0,0,,
same,2,0,1,
half,0,0.5,,
late,2,0.5,,
stopped,0,,,0
slight,0,0.00001,,
=no_cofactor,0,,0.5,
"""
SUSCEPTIBLE = cohort.PEOPLE * np.exp(-HAZARDS)  # after the burn-in


def infections(years_at_full_hazard):
    return SUSCEPTIBLE * -np.expm1(-HAZARDS * years_at_full_hazard)


def project(db, scenarios, **options):
    return calib.project("first", scenarios, db=db, progress=False, **{"workers": 1} | options)


def indexed(projection):
    return projection.summary().set_index(["scenario", "output", "measure"]).sort_index()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("projected")
    (folder / "table.csv").write_text(TABLE)
    project(fitted(folder), folder / "table.csv")
    return folder


@pytest.fixture(scope="module")
def projection(folder):
    return calib.load("first", folder / "calib.db").projections["table"]


@pytest.fixture
def copied(folder, tmp_path):
    """Model and database together, somewhere else."""
    return str(shutil.copytree(folder, tmp_path / "moved") / "calib.db")


def test_outcomes_match_their_closed_forms(projection):
    found, total = indexed(projection), infections(4).mean()
    averted = total - infections(2).mean()
    expected = {
        ("reference", "value"): total,
        ("reference", "incidence"): 100 * HAZARDS.mean(),
        ("half", "incidence"): 50 * HAZARDS.mean(),
        ("half", "averted"): averted,
        ("half", "percent_averted"): 100 * averted / total,
        ("half", "number_needed"): 0.5 * cohort.PEOPLE * 4 / averted,
        ("late", "averted"): total - infections(3).mean(),
        ("=no_cofactor", "percent_attributable"): 100 * averted / total,
    }
    for (scenario, measure), value in expected.items():
        row = found.loc[scenario, "infections", measure]
        assert abs(row.estimate - value) < 3 * row.mc_error < 0.03 * value, (scenario, measure)
        assert row.low < value < row.high
    assert (found.index.get_level_values("measure") == "percent_attributable").sum() == 1


def test_an_output_that_is_no_total_is_taken_at_the_end(projection):
    found = indexed(projection).loc["reference", "infected", "value"]
    assert found.estimate == pytest.approx(1 - np.exp(-5 * HAZARDS).mean(), abs=0.003)


def test_a_scenario_equal_to_the_reference_averts_exactly_nothing(projection):
    same = indexed(projection).loc["same", "infections"]
    assert (same.loc["averted", ["estimate", "mc_error", "low", "high"]] == 0).all()
    assert same.verdict["averted"] == "none" and math.isnan(same.estimate["number_needed"])


def test_no_transmission_gives_no_infections(projection):
    assert indexed(projection).loc["stopped", "infections", "value"].high == 0


def test_the_text_marks_noise_and_names_the_attributable_share(projection):
    page = str(projection)
    assert "attributable to the cofactor" in page and "128 posterior draws" in page
    assert indexed(projection).verdict["half", "infections", "averted"] == "clear"
    assert 'any run of "same"' in " ".join(projection.warnings)


def test_nothing_is_run_twice_and_burn_ins_serve_other_tables(copied, projection):
    before = query(copied, "SELECT key, seconds FROM onward_runs ORDER BY key")
    again = project(copied, copied.replace("calib.db", "table.csv"))
    assert again.summary().equals(projection.summary())
    assert query(copied, "SELECT key, seconds FROM onward_runs ORDER BY key") == before
    project(copied, {"most": {"coverage": 0.9}}, draws=10)
    assert (rows(copied, "saved_states"), rows(copied, "onward_runs")) == (128, len(before) + 20)
    assert list(calib.load("first", copied).projections) == ["table", "scenarios"]


def test_an_interrupted_projection_goes_on_to_the_same_result(folder, projection, tmp_path, db):
    fitted(tmp_path, db=db)
    record = ProjectionStore.record

    def interrupted(store, runs):
        record(store, runs)
        if not runs[0].state:
            raise KeyboardInterrupt

    with (
        mock.patch.object(ProjectionStore, "record", interrupted),
        pytest.raises(KeyboardInterrupt),
    ):
        project(db, folder / "table.csv", draws=20)
    assert 20 < rows(db, "onward_runs") < 120 and not read(db, "first").projections
    resumed = project(db, folder / "table.csv", draws=20, workers=2).simulations()
    unbroken = projection.simulations().query("draw < 20").reset_index(drop=True)
    assert resumed.drop(columns="weight").equals(unbroken.drop(columns="weight"))


def test_a_dask_cluster_gives_the_same_runs(folder, projection, tmp_path):
    from distributed import Client

    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    options |= {"protocol": "tcp://", "host": "127.0.0.1"}
    with Client(processes=False, set_as_default=False, **options) as client:
        runs = project(fitted(tmp_path), folder / "table.csv", draws=2, scheduler=client)
    local = projection.simulations().query("draw < 2")
    assert list(runs.simulations().infections) == list(local.infections)


def test_burn_ins_that_died_out_are_left_out_and_reported(tmp_path):
    db = fitted(tmp_path, fixed={"years": 1, "dies_out": 0.7})
    projection = project(db, {"half": {"coverage": 0.5}}, draws=100)
    runs = projection.simulations().query("scenario == 'reference'")
    assert 15 < len(runs) < 45 and runs.infections.min() > 2000
    assert f"{100 - len(runs)} of 100 burn-ins ended far" in projection.warnings[0]
    assert f"effective number {len(runs)}" in str(projection)


def test_a_posterior_of_real_runs_goes_on_from_those_very_runs(tmp_path):
    db = fitted(tmp_path, real_runs=True)
    projection = project(db, {"stopped": {"hazard": 0}}, draws=120)
    ends = projection.simulations().query("scenario == 'stopped'").infected
    assert set(ends) == set(read(db, "first").runs.target_outputs[:, 0])
    assert rows(db, "saved_states") == 40 and not projection.warnings
    assert 38 < as_json(projection)["effective_draws"] <= 40


def test_the_closest_replicate_is_the_one_start(tmp_path):
    db = fitted(tmp_path)
    projection = project(db, {"stopped": {"hazard": 0}}, draws=30, closest=100)
    runs = projection.simulations().set_index("scenario")
    (start,) = set(runs.infected["stopped"])
    assert abs(start - 0.095) < 0.0003  # a tenth of one replicate's sd
    assert runs.infections["reference"].nunique() > 20 and rows(db, "saved_states") == 1
    assert "leave out all uncertainty" in projection.warnings[0]


def test_a_model_without_restarts_is_run_whole(tmp_path):
    db = fitted(tmp_path, "whole")
    projection = project(db, {"half": {"coverage": 0.5}, "slip": {"hazzard": 0}}, years=3)
    change = indexed(projection).loc["half", "infected", "change"]
    expected = (np.exp(-3 * HAZARDS) - np.exp(-1.5 * HAZARDS)).mean()
    assert abs(change.estimate - expected) < 3 * change.mc_error < 0.003
    assert any('Did you mean "hazard"' in warning for warning in projection.warnings)
    with pytest.raises(calib.InputError, match=r"row 1.*run whole"):
        project(db, [{"scenario": "late", "at": 1, "coverage": 0.5}])


def test_failed_runs_and_an_untrusted_fit_are_not_hidden(tmp_path):
    db = fitted(tmp_path, findings=(Finding("few", "Too few runs.", "distrust"),))
    projection = project(db, {"broken": {"coverage": 0.99}}, draws=3)
    assert not projection.trusted and "cannot be trusted" in str(projection)
    assert "Too few runs." in projection.warnings[0] and "out of stock" in projection.warnings[1]
    assert indexed(projection).loc["broken"].estimate.isna().all()


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("scenario,coverge\na,0.5", 'row 2: the model has no parameter "coverge"'),
        ("scenario,coverage\na,50", "row 2: coverage is 50"),
        (
            ".scenario.id,.at,coverage\na,7021,0.5",
            "starts 135 years in, but the projection lasts 4",
        ),
        ("scenario,years\na,3", "--years"),
    ],
)
def test_bad_tables_are_refused_before_any_run(folder, tmp_path, capsys, table, words):
    (tmp_path / "bad.csv").write_text(table)
    db = folder / "calib.db"
    before = rows(db, "onward_runs")
    assert words in complaint(
        capsys, 2, "project", "first", "--scenarios", tmp_path / "bad.csv", "--db", db
    )
    assert rows(db, "onward_runs") == before


def test_a_changed_model_is_refused(copied):
    with open(copied.replace("calib.db", "cohort.py"), "a") as file:
        file.write("model.revision = 'another'")
    with pytest.raises(calib.InputError, match="has changed"):
        project(copied, {"half": {"coverage": 0.5}})


def test_a_command_is_run_only_if_a_campaign_file_names_it(tmp_path):
    command = (sys.executable, "model.py")
    source = ModelSource("command", " ".join(command), tmp_path, command)
    stored = read(fitted(tmp_path, model=source), "first")
    with pytest.raises(calib.InputError, match="--model"):
        stored_model(stored, tmp_path)
    (tmp_path / "campaign.toml").write_text(f"model = {{ command = {json.dumps(command)} }}")
    assert stored_model(stored, tmp_path) == source


def test_the_command_prints_and_exports_the_same_numbers(folder, tmp_path, capsys):
    words = ("project", "first", "--scenarios", folder / "table.csv", "--db", folder / "calib.db")
    printed = printed_json(capsys, *words, "-o", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open() as file:
        written = list(csv.DictReader(file))
    assert [float(row["estimate"]) if row["estimate"] else None for row in written] == [
        row["estimate"] for row in printed["outcomes"]
    ]
    assert written[-1]["scenario"] == "'=no_cofactor" and printed["years"] == 4
    assert "is the scenario table" in complaint(capsys, 2, *words, "-o", folder / "table.csv")


def test_the_report_draws_it(folder, tmp_path):
    page = calib.load("first", folder / "calib.db").report(tmp_path / "report.html").read_text()
    section = page[page.index('<section id="projection-1"') :].partition("</section>")[0]
    assert "Plot of infections: % averted" in section and "attributable to the cofactor" in section


def test_deleting_projections_keeps_the_fit(copied, capsys):
    gone = printed_json(capsys, "delete", "first", "--projections", "--yes", "--db", copied)
    assert gone == {"projections": 1, "saved_states": 128}
    assert rows(copied, "onward_runs") == 0 and len(read(copied, "first").runs.numbers) == 40
    assert main(["delete", "first", "--yes", "--db", copied]) == 0
