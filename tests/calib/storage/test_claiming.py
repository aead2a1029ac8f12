import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from calib.errors import InputError
from calib.inputs.campaign import TargetRow
from calib.storage import claiming
from calib.storage.database import open_database
from calib.storage.reading import find
from calib.storage.records import FinishedRun
from targets import Target
from tests.calib.storage import making
from tests.calib.storage.making import CAMPAIGN, plan, read, success, writing

BETA, DAYS = CAMPAIGN.priors
CASES, DEATHS, PEAK = CAMPAIGN.targets

REFUSED = {
    "the prior beta: high was 1.0 and is now 2.0": {"priors": (replace(BETA, high=2), DAYS)},
    "the prior days (distribution gamma, mean 5.0, sd 1.0) was removed": {"priors": (BETA,)},
    "the fitted target cases[2020, Sex=F]: sd was 2.0 and is now 3.0": {
        "targets": (replace(CASES, sd=3), DEATHS, PEAK)
    },
    "the fitted target deaths[2020-03-01] was added": {
        "targets": (CASES, replace(DEATHS, role="fit"), PEAK)
    },
    "the model model.py:run changed": {"fingerprint": "xyz"},
    "the fixed value population was 1000 and is now 2000": {"fixed": {"population": 2000}},
    "the fixed value years was not set and is now 5": {"fixed": {"population": 1000, "years": 5}},
    f"seed was {2**100 + 1} and is now {2**100}": {"seed": 2**100},
    'method was "guided" and is now "classic"': {"method": "classic"},
    "replicates was 1 and is now 2": {"replicates": 2},
    "batch_size was 4 and is now 5": {"batch_size": 5},
    "already has 4 simulations run or planned": {"simulations": 3},
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "calib.db"


def test_changed_inputs_are_refused_by_name_and_change_nothing(db):
    making.half_run(db)
    before = repr(read(db))
    for words, changes in REFUSED.items():
        with pytest.raises(InputError) as refusal, writing(db, **changes):
            pass
        assert words in str(refusal.value)
        assert "--name" in str(refusal.value)
    assert repr(read(db)) == before


def test_what_enters_no_arithmetic_may_change(path):
    fixed = {"n": 1000, "start": date(2020, 1, 1), "gap": np.nan, "ages": np.array([1, 2])}
    making.half_run(path, fixed=fixed)
    with writing(
        path,
        priors=(DAYS, replace(BETA, source="A new citation")),
        targets=(PEAK, CASES, DEATHS),
        fixed=fixed | {"n": 1000.0, "ages": (1, 2)},
        description="Reworded",
        default_batch_size=99,
    ) as writer:
        assert [prior.name for prior in writer.campaign.priors] == ["beta", "days"]
        assert writer.campaign.fitted_targets == (CASES, PEAK)
        assert (writer.campaign.batch_size, writer.notices) == (4, ())
        writer.record([success(3)])
    stored = read(path)
    assert (stored.description, stored.priors[0].source) == ("Reworded", "A new citation")
    assert stored.targets == (CASES, PEAK, DEATHS)
    assert_array_equal(stored.runs.target_outputs[2:], [[12, 0.2, 1], [13, 0.3, 1]])


def test_held_out_targets_may_change_and_meet_the_stored_runs(path):
    making.finished(path)
    spare = Target("Spare", value=-3, sd=1, role="validate")
    with writing(path, targets=(spare, CASES, PEAK)) as writer:
        assert writer.done
        assert "held-out target Spare was added" in writer.notices[1]
    stored = read(path)
    assert (stored.status, stored.targets) == ("done", (spare, CASES, PEAK))
    assert_array_equal(stored.runs.target_outputs[5], [-5, 15, 0.5])
    with closing(sqlite3.connect(path)) as connection:
        ((changes,),) = connection.execute("SELECT changes FROM attempts WHERE number = 1")
    assert "deaths[2020-03-01] (value 1.0, kind poisson" in json.loads(changes)[0]
    unmet = (replace(spare, name="spore"), CASES, PEAK)
    with pytest.raises(InputError, match="no output for the target"), writing(path, targets=unmet):
        pass


def test_a_larger_budget_reopens_a_done_campaign(db):
    making.finished(db)
    before = repr(read(db))
    with writing(db) as writer:
        assert writer.done
    assert repr(read(db)) == before
    with writing(db, simulations=12) as writer:
        assert not writer.done
        assert (read(db).status, read(db).posterior) == ("running", None)
        assert plan(writer)[0].number == 8
        writer.finish(replace(making.POSTERIOR, ess=1.5))
    assert (read(db).budget, read(db).posterior.ess) == (12, 1.5)


def test_a_campaign_without_one_success_starts_afresh(db):
    with writing(db) as writer:
        plan(writer)
        writer.record([FinishedRun(0, None, 0, "NameError")])
    with writing(db, fingerprint="mended", priors=(BETA,)) as writer:
        assert writer.batches() == writer.pending() == []
        assert "Starting afresh" in writer.notices[0]
    stored = read(db)
    assert (stored.model_fingerprint, stored.priors) == ("mended", (BETA,))
    assert stored.runs.parameters.shape == (0, 1)


def test_strata_that_only_the_model_names_are_settled_again_on_resuming(path):
    unsettled = {
        "targets": (replace(CASES, strata=()),),
        "target_rows": (TargetRow("targets.csv", 2, (("Sex", "F"),)),),
    }
    with writing(path, targets=(CASES,)) as writer:
        plan(writer)
        writer.record([success(0)])
    with writing(path, **unsettled) as writer:
        assert writer.campaign.targets == read(path).targets == (CASES,)
        assert_array_equal(writer.runs().target_outputs, [[10]])


def test_new_library_versions_are_recorded_and_mentioned(path, monkeypatch):
    making.half_run(path)
    newer = claiming.library_versions() | {"numpy": "99.0"}
    monkeypatch.setattr(claiming, "library_versions", lambda: newer)
    with writing(path) as writer:
        assert "version of numpy" in writer.notices[0]
    assert read(path).versions["numpy"] == f"{np.__version__}, 99.0"


def test_repeated_and_pooled_targets_meet_the_stored_runs_in_any_order(path):
    first, second = (Target("x", 1, value=value, sd=1) for value in (5, 6))
    pooled = Target("x", "1-3", value=9, sd=1, pool="sum")
    with writing(path, targets=(second, pooled, first)) as writer:
        plan(writer)
        writer.record([FinishedRun(0, {("x", t, ()): 10.0**t for t in range(5)}, 0)])
    with writing(path, targets=(first, second, pooled)) as writer:
        assert writer.campaign.targets == read(path).targets == (second, pooled, first)
        assert_array_equal(writer.runs().target_outputs, [[10, 1110, 10]])
    with pytest.raises(InputError, match=r"x\[1\] #2 .* was removed"):
        writing(path, targets=(first, pooled)).__enter__()
    with open_database(path) as database, database.snapshot() as connection:
        others = [Target("X", "3-4", value=1, pool="mean"), Target("x", 9, value=1)]
        found = find(connection, "flu", "").outputs.at_targets(np.array([0]), others)
    assert_array_equal(found, [[5500, np.nan]])
