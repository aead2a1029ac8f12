"""What old runs are worth, and that they are kept: in storage alone, with no model and no fit."""

import math
import shutil
from collections import Counter
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import calib
from calib.inference.records import Batch, Finding
from calib.inputs.campaign import ModelSource
from calib.inputs.reading import read_campaign
from calib.model.records import ModelDescription
from calib.model.seeds import run_seed
from calib.running.jobs import seed_of
from calib.storage.database import open_database
from calib.storage.records import FinishedRun
from calib.storage.writing import claim
from calib.workflows.reuse.advice import offering_reuse
from calib.workflows.reuse.taking import about_gaps, selected
from priors import Prior
from targets import Label, Target
from tests.calib.storage import making
from tests.calib.storage.making import CAMPAIGN, CASES, PEAK, POSTERIOR, query, read
from tests.calib.storage.test_released import RELEASED

MODEL = ModelDescription({}, {}, "", "abc")
BETA, DAYS = CAMPAIGN.priors
POPULATION = Prior("population", "uniform", 1, 5000)
DECLARING = replace(MODEL, parameters={"lag": {"default": 2}})


@pytest.fixture
def flu(tmp_path):
    making.finished(db := tmp_path / "calib.db")
    return db


@contextmanager
def reusing(db, *names, name="new", description=MODEL, base=CAMPAIGN, **changes):
    with open_database(db, write=True) as database:
        campaign = replace(base, name=name, reuse=names, **changes)
        campaign, selection = selected(campaign, description, database)
        with claim(database, campaign, description, 4, selection) as writer:
            yield writer


def taken(db, *names, **changes):
    with reusing(db, *names, **changes) as writer:
        return writer.campaign.earlier


def account(earlier):
    return [share[:3] for share in earlier.account.shares]


@pytest.mark.parametrize(
    ("changes", "use", "reason"),
    [
        ({"targets": (Target(*PEAK, value=9, sd=1),)}, "evidence", ""),
        ({"priors": (DAYS, replace(BETA, high=0.1))}, "evidence", ""),
        ({"fixed": {"population": 1000.0, "lag": 2}, "description": DECLARING}, "evidence", ""),
        ({"priors": (BETA, DAYS, POPULATION), "fixed": {}}, "evidence", "population = 1000"),
        ({"priors": (BETA, DAYS, replace(BETA, name="k")), "unpassed": ("k",)}, "evidence", ""),
        ({"priors": (BETA, DAYS, replace(BETA, name="lag"))}, "hints", "lag had in them"),
        ({"fixed": {"population": 2000}}, "hints", "was 1000 and is now 2000"),
        ({"fixed": {"population": 1000, "lag": 2}}, "hints", "lag was not set"),
        ({"priors": (BETA,), "fixed": {"population": 1000, "days": 5}}, "hints", "days varied"),
        ({"description": replace(MODEL, fingerprint="2")}, "hints", "model has changed"),
        ({"model": ModelSource("file", "other.py:run")}, "hints", "the model was model.py:run"),
        ({"replicates": 2}, "hints", "no set of 2 replicates"),
        ({"targets": (Target("new", value=1, sd=1),)}, "left out", "lack the output new"),
    ],
)
def test_what_changed_settles_what_the_runs_are_worth(flu, changes, use, reason):
    (share,) = taken(flu, "flu", **changes).account.shares
    assert (share.use, share.runs, bool(share.reason)) == (use, 8, bool(reason))
    assert reason in share.reason


def test_columns_follow_the_new_priors_and_targets(flu):
    priors = (POPULATION, DAYS, replace(BETA, name="lag"), BETA)
    targets = (Target("spare", value=0, sd=1), Target(*CASES, value=0, sd=1))
    changes = {"priors": priors, "targets": targets, "fixed": {}, "description": DECLARING}
    (part,) = taken(flu, "flu", **changes).parts
    beta, days = read(flu).runs.parameters.T
    assert_array_equal(part.parameters.T, [[1000] * 8, days, [2] * 8, beta])
    assert_array_equal(part.outputs.T, [-np.arange(8), 10 + np.arange(8)])


def test_runs_are_counted_once_keep_their_provenance_and_outlive_their_campaign(db):
    making.finished(db)
    before = [query(db, f"SELECT * FROM {view}") for view in ("runs", "run_outputs")]
    with reusing(db, "flu", name="edited", fixed={"population": 5}) as writer:
        writer.record([making.success(run.number) for run in making.plan(writer, 3)])
    for view, rows in zip(("runs", "run_outputs"), before, strict=True):
        assert Counter(query(db, f"SELECT * FROM {view} WHERE campaign = 'flu'")) == Counter(rows)
    assert len(query(db, "SELECT run FROM runs WHERE campaign = 'edited'")) == 3
    assert calib.load("edited", db).simulations().run.tolist() == [0, 1, 2]  # and no hint
    both = [("flu", "evidence", 8), ("edited", "hints", 3)]
    assert account(taken(db, "edited", "flu")) == both
    seeds = read(db).runs.seeds
    with open_database(db) as database:
        database.delete("flu")
    assert account(taken(db, "edited", name="third")) == both
    runs = calib.load("third", db).simulations()
    assert runs.seed.tolist() == seeds.tolist()
    assert runs.spare.tolist() == (-runs.reused_run).tolist() == list(range(0, -8, -1))
    assert {*runs.reused_from, *runs.purpose} == {"flu", "reused"}


def test_a_refusal_offers_the_runs_that_refits_have_added(flu):
    for name, old in [("flu-2", "flu"), ("flu-3", "flu-2"), ("aside", "flu")]:
        with reusing(flu, old, name=name) as writer:
            writer.record([making.success(run.number) for run in making.plan(writer, 3)])
    edited = replace(CAMPAIGN, targets=(Target(*PEAK, value=9, sd=1),))
    with (
        open_database(flu, write=True) as database,
        pytest.raises(calib.InputError) as refusal,
        offering_reuse(edited, MODEL, database),
        claim(database, edited, MODEL, 4),
    ):
        pass
    assert "name='flu-4', reuse=['flu-3', 'aside'], simulations=0" in str(refusal.value)


def test_two_campaigns_that_made_the_same_runs_count_once(flu):
    making.finished(flu, name="twin")
    assert account(taken(flu, "flu", "twin")) == [("flu", "evidence", 8), ("twin", "left out", 8)]


def test_runs_that_one_campaign_left_out_serve_the_next(flu):
    taken(flu, "flu", targets=(Target("new", value=1, sd=1),))
    assert account(taken(flu, "new", name="third")) == [("flu", "evidence", 8)]


def test_replicates_are_gathered_anew(tmp_path):
    with making.writing(db := tmp_path / "x.db", replicates=3, simulations=60) as writer:
        writer.record([making.success(run.number) for run in making.plan(writer, 2)])
    peak = (Target(*PEAK, value=0, sd=1),)
    (singles,) = taken(db, "flu", targets=peak).parts
    assert singles.outputs.ravel() == pytest.approx(np.arange(6) / 10)
    pairs = taken(db, "flu", name="pairs", targets=peak, replicates=2)
    assert pairs.parts[0].outputs.ravel() == pytest.approx([0.05, 0.35])
    assert account(pairs) == [("flu", "evidence", 4), ("flu", "left out", 2)]


def test_a_failure_stays_one_only_if_it_would_be_one_now(tmp_path):
    errors = ["ValueError: no", "The output peak is NaN.", "The model timed out after 5 s."]
    with making.writing(db := tmp_path / "x.db") as writer:
        making.plan(writer, 6)
        writer.record(FinishedRun(n, None, 1, error) for n, error in enumerate(errors))
        spare = Label("spare")
        outputs = [{PEAK: 1.0}, {spare: math.nan}, {spare: 7.0}]
        writer.record(FinishedRun(n, each, 1) for n, each in enumerate(outputs, 3))
    earlier = taken(db, "flu", targets=(Target("spare", value=0, sd=1),), timeout_seconds=60)
    assert_array_equal(earlier.parts[0].outputs.ravel(), [math.nan, math.nan, 7])
    assert list(read(db, "new").runs.failures.values()) == [errors[0], "The output spare is NaN."]
    assert len(earlier.account.gaps) == earlier.account.runs("left out") == 3


def test_unknown_outcomes_within_the_posterior_are_distrusted(flu):
    earlier = taken(flu, "flu")
    known = [Batch("reused", np.tile([0.15, 5.5], (30, 1)))]

    def codes(gaps):
        campaign = replace(
            CAMPAIGN, earlier=replace(earlier, account=replace(earlier.account, gaps=gaps))
        )
        return [finding.code for finding in about_gaps(campaign, known, POSTERIOR)]

    assert codes(([0.15, 5.5],) * 6) == ["reuse_gaps"]
    assert codes(([0.9, 5.5],) * 6) == []


def test_runs_that_interfered_are_only_hints(tmp_path):
    with making.writing(db := tmp_path / "x.db") as writer:
        writer.record([making.success(run.number) for run in making.plan(writer, 8)])
        writer.finish(replace(POSTERIOR, findings=(Finding("runs_interfered", "", "distrust"),)))
    assert account(taken(db, "flu")) == [("flu", "hints", 8)]


def test_a_new_run_never_has_an_old_seed(flu):
    with reusing(flu, "flu") as writer:
        campaign = writer.campaign
    assert campaign.stream_seed != campaign.seed
    assert campaign.earlier.seeds == set(range(100, 108))
    old = frozenset(run_seed(campaign.stream_seed, number) for number in range(0, 50, 2))
    campaign = replace(campaign, earlier=replace(campaign.earlier, seeds=old))
    assert len({seed_of(campaign, number) for number in range(50)} - old) == 50


def test_a_false_start_keeps_what_it_took(db):
    making.finished(db)
    with reusing(db, "flu", method="classic") as writer:
        assert writer.campaign.method == "guided"
        assert "guided and not classic" in writer.campaign.notices[-1]
        writer.record(
            [FinishedRun(run.number, None, 0, "no licence") for run in making.plan(writer)]
        )
    with open_database(db) as database:
        database.delete("flu")
    assert account(taken(db, "flu")) == [("flu", "evidence", 8)]
    assert read(db, "new").runs.failures == {}


def test_what_is_reused_is_settled_when_a_campaign_begins(flu):
    making.finished(flu, name="other")
    with reusing(flu, "flu", simulations=0) as writer:
        writer.finish(POSTERIOR)
    with reusing(flu, simulations=40) as writer:
        assert (writer.campaign.earlier.sets, writer.campaign.batch_size) == (8, 4)
    with pytest.raises(calib.InputError, match='it reused "flu"'):
        taken(flu, "other", simulations=40)


@pytest.mark.parametrize(("moved", "use"), [(False, "evidence"), (True, "hints")])
def test_a_revision_of_the_first_release_vouches_only_for_the_same_file(tmp_path, moved, use):
    db = shutil.copy(RELEASED / "calib-0.1.0.db", tmp_path)
    campaign = read_campaign(RELEASED / "campaign.toml")
    model = replace(campaign.model, folder=tmp_path / "another" if moved else tmp_path)
    description = replace(MODEL, fingerprint="1", code="unknown then")
    earlier = taken(
        db, "finished", "unfinished", base=campaign, model=model, description=description
    )
    assert account(earlier) == [("finished", use, 300), ("unfinished", "left out", 150)]
