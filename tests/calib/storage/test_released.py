"""Databases that released versions wrote must open whole, and go on."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pytest import approx

import calib
from calib.results.report.methods import paragraphs
from tests.calib.storage.making import query, read
from tests.calib.storage.released import make, model

RELEASED = Path(__file__).with_name("released")

# a + b is normal with variance 2, and is observed as 1 with variance 0.25 + 0.01 / 12.
POSTERIOR_TOTAL, POSTERIOR_SD = 0.889, 0.472
FIRST = ["0.1.0", "0.1.0-classic"]


@pytest.fixture(params=[*FIRST, "0.2.0", "0.2.0-classic"])
def kept(request, tmp_path):
    return shutil.copy(RELEASED / f"calib-{request.param}.db", tmp_path)


def assert_runs_are_the_models(stored, count):
    runs = stored.runs
    assert_array_equal(runs.numbers, range(count))
    assert set(runs.failures) == set(runs.numbers[runs.seeds % 25 == 0]) != set()
    for number, (a, b), seed in zip(runs.numbers, runs.parameters, runs.seeds, strict=True):
        if number in runs.failures:
            assert "total" in runs.failures[number]
        else:
            outputs = model.run({"a": a, "b": b}, int(seed))
            assert list(runs.target_outputs[number]) == [outputs["total"], outputs["gap"]]


def assert_posterior_is_right(stored):
    mean = np.average(stored.posterior.draws.sum(axis=1), weights=stored.posterior.weights)
    assert stored.status == "done"
    assert abs(mean - POSTERIOR_TOTAL) < POSTERIOR_SD / 2


def test_it_opens_whole(kept):
    finished, unfinished = read(kept, "finished"), read(kept, "unfinished")
    assert_runs_are_the_models(finished, 300)
    assert_posterior_is_right(finished)
    assert_runs_are_the_models(unfinished, 150)
    assert (unfinished.status, unfinished.budget, unfinished.seed) == ("stopped", 300, 1)
    assert [target.role for target in unfinished.targets] == ["fit", "validate"]
    for name in ("finished", "unfinished"):
        assert len(calib.load(name, db=kept).summary()) == 2


@pytest.mark.parametrize("kept", FIRST, indirect=True)
def test_reading_it_writes_nothing_and_claims_no_abc_population(kept, tmp_path):
    before = Path(kept).read_bytes()
    result = calib.load("finished", db=kept)
    assert "pyABC" not in " ".join(paragraphs(result._analysis))
    with pytest.raises(calib.InputError, match="no ABC population"):
        result.export(tmp_path / "last.csv", estimator="abc")
    assert Path(kept).read_bytes() == before


@pytest.mark.parametrize("kept", FIRST, indirect=True)
def test_its_projection_says_what_it_lacks(kept):
    old = calib.load("finished", db=kept).projections["scenarios"]
    assert "run calib project again" in " ".join(str(old).split())
    with pytest.raises(calib.InputError, match="earlier calib"):
        old.drivers()


def test_its_projection_opens_and_its_saved_states_serve_another(kept):
    def percent_averted(projection):
        return projection.summary().query("measure == 'percent_averted'").estimate.iloc[-1]

    assert percent_averted(calib.load("finished", db=kept).projections["scenarios"]) == approx(50)
    before = query(kept, "SELECT * FROM saved_states")
    options = {"draws": 4, "model": f"{RELEASED / 'model.py'}:run", "db": kept, "workers": 1}
    assert percent_averted(calib.project("finished", {"few": {"scale": 0.1}}, **options)) == approx(
        90
    )
    assert query(kept, "SELECT * FROM saved_states") == before != []


def test_a_scenario_table_gives_what_it_gave_in_0_1_0(tmp_path):
    db, table = shutil.copy(RELEASED / "calib-0.1.0.db", tmp_path), tmp_path / "table.csv"
    rows = ["reference,0,1.25,R5", "half,0,50%,X4", "late,2,-0.2,2x", "late,3.5,2,"]
    table.write_text("\n".join(["scenario,at,scale,strain", *rows]))
    options = {"draws": 4, "model": f"{RELEASED / 'model.py'}:run", "db": db, "workers": 1}
    projection = calib.project("finished", table, **options)
    means = projection.summary().query("measure == 'value'").estimate
    assert list(means) == approx([15.654304308948259, 6.261721723579303, 18.409461867323152])
    assert list(projection.simulations().strain.unique()) == ["R5", "X4", "2x"]
    assert any('"X4" has nothing to multiply' in text for text in projection.warnings)
    with pytest.raises(calib.InputError, match=r"row 1.*nothing to multiply.*TypeError"):
        calib.project("finished", {"half": {"scale": "x0.5"}}, **options)
    with pytest.raises(calib.InputError, match=r'nothing to multiply\. Did you mean "a"'):
        calib.project("finished", {"half": {"A": "x0.5"}}, **options)


@pytest.mark.filterwarnings("ignore:.*(ABC population|cannot be trusted)")
@pytest.mark.parametrize(
    ("name", "budget"), [("unfinished", 300), pytest.param("finished", 400, marks=pytest.mark.slow)]
)
def test_it_goes_on(kept, name, budget):
    before, method = read(kept, name).runs, read(kept, name).method
    calib.run(
        RELEASED / "campaign.toml", db=kept, workers=1, name=name, simulations=budget, method=method
    )
    after = read(kept, name)
    assert_runs_are_the_models(after, budget)
    assert_posterior_is_right(after)
    assert_array_equal(after.runs.seconds[: len(before.seconds)], before.seconds)  # not run again
    populations = [each.population for each in after.generations if each.population]
    assert populations[0].sets[0] < 5  # the stored runs serve pyabc too
    calib.load(name, db=kept).export(Path(kept).with_name("last.csv"), estimator="abc", draws=10)


@pytest.mark.parametrize("kept", ["0.2.0-wide"], indirect=True)
def test_every_kind_of_campaign_reads_as_it_did_and_goes_on(kept):
    now = make.contents(kept)
    for name, table in json.loads(
        (RELEASED / Path(kept).name).with_suffix(".json").read_text()
    ).items():
        assert now[name]["index"] == table["index"]
        for row, before in zip(now[name]["data"], table["data"], strict=True):
            before = dict(zip(table["columns"], before, strict=True))
            row = dict(zip(now[name]["columns"], row, strict=True))
            assert {column: row[column] for column in before} == approx(before)

    campaign = RELEASED / "wide" / "campaign.toml"
    batch = calib.ask(campaign, name="asked", db=kept)
    assert list(batch["run"]) == batch.attrs["missing"] != []

    before = query(kept, "SELECT count(*) FROM onward_runs")
    options = {"model": f"{campaign.with_name('model.py')}:run", "db": kept, "workers": 1}
    sweep = calib.sweep("first", {"scale": (0.5, 1)}, points=8, test_points=8, draws=4, **options)
    assert np.ravel(sweep.predict("total", {"scale": [0.75]}))[0] == approx(25)
    assert query(kept, "SELECT count(*) FROM onward_runs") == before
