"""Campaigns that were stored before their built-in model was corrected."""

import sqlite3
import sys
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import calib
from calib.cli import main
from calib.errors import InputError
from calib.inference.records import Batch
from calib.inputs.campaign import ModelSource
from calib.inputs.reading import read_campaign
from calib.model.loading import load
from calib.model.records import ModelDescription, Recipe
from calib.running.opening import open_pool
from calib.storage.database import open_database
from calib.storage.records import FinishedRun
from calib.storage.writing import claim
from calib.workflows.projection.staging import staged
from priors import Prior
from simulator.path2 import model
from targets import Target
from tests.calib.storage.making import query
from tests.calib.workflows.projection.fitted import rows, store

NOW = ModelDescription({}, {}, "", model.revision)


def small(**changes):
    """The bundled campaign, as a release with other tables and another budget might have had it."""
    bundled = replace(read_campaign("path2"), prior_rows=(), target_rows=())
    then = {"priors": bundled.priors[:1], "targets": bundled.targets[:1], "simulations": 4}
    return replace(bundled, **then | {"fixed": {"population": 500, "years": 1}} | changes)


def stored(folder, campaign, revision="1", **more):
    def run(_, params, seed):
        return model(params, seed)

    draws = np.linspace(0.7, 0.8, 4)
    return store(str(folder / "calib.db"), campaign, run, revision, draws, **more)


def outdated(db, campaign):
    with open_database(db, write=True) as database, claim(database, campaign, NOW, 40) as writer:
        assert writer.done
        return writer.outdated


def test_a_finished_one_is_printed_with_the_way_to_refit_it(tmp_path, capsys):
    db = stored(tmp_path, small())
    before = [query(db, f"SELECT * FROM {table}") for table in ("priors", "targets", "attempts")]
    assert main(["run", "path2", "--db", db, "--workers", "1"]) == 0
    printed = capsys.readouterr()
    assert "bisexual_female_share" in printed.out and "done with 4 runs" in printed.out
    assert "has since been corrected" in printed.err
    assert f"calib run path2 --name path2-revision-{model.revision}" in printed.err
    assert before == [query(db, f"SELECT * FROM {t}") for t in ("priors", "targets", "attempts")]
    assert "Nothing was run" in outdated(db, small(simulations=2))


def test_other_inputs_of_the_users_own_are_still_refused(tmp_path):
    own = small(files=())
    db = stored(tmp_path, own)
    assert "another name" in outdated(db, own)
    for campaign in (replace(own, fixed={}), small(seed=2)):
        with pytest.raises(InputError, match="inputs have changed"):
            outdated(db, campaign)


@pytest.mark.parametrize(
    ("kind", "name", "revision"), [("builtin", "path2", "99"), ("module", "mine:model", "1")]
)
def test_only_a_later_revision_of_a_built_in_is_a_correction(tmp_path, kind, name, revision):
    campaign = small(model=ModelSource(kind, name))
    with pytest.raises(InputError, match=f"the model {name} changed"):
        outdated(stored(tmp_path, campaign, revision), campaign)


def test_an_unfinished_one_cannot_go_on(tmp_path):
    db, then = str(tmp_path / "calib.db"), replace(NOW, fingerprint="1")
    with open_database(db, write=True) as database, claim(database, small(), then, 40) as writer:
        writer.start_batch(Batch("check", np.array([[0.7]])), [1])
        writer.record([FinishedRun(0, {small().targets[0].label: 1.0}, 0.0)])
    with pytest.raises(InputError, match=r"corrected.*unfinished.*--name"):
        outdated(db, small())


def test_a_projection_is_untrusted_and_uses_no_run_or_state_of_the_earlier_revision(tmp_path):
    db = stored(tmp_path, small(), model.revision, real_runs=True)
    later = small(
        name="later",
        after=("path2",),
        priors=(Prior("goal_suppressed", "uniform", 0.6, 0.9),),
        targets=(Target("diagnosed", value=0.8, sd=0.1),),
    )
    table = {"better": {"goal_diagnosed": 0.95, "goal_from_year": 2008}}
    options = {"draws": 2, "years": 1, "name": "goals", "db": db, "workers": 1, "progress": False}
    with open_pool(later.model, workers=1) as pool:
        stage, _ = staged(later, db, pool, progress=False, burn_ins=2)
        stored(tmp_path, stage, model.revision, real_runs=True)
        before = calib.project("later", table, **options)
        assert not any("corrected" in text for text in before.warnings)
        runs, states = rows(db, "onward_runs"), rows(db, "saved_states")
        with closing(sqlite3.connect(db)) as connection, connection:
            connection.execute("UPDATE campaigns SET model_fingerprint = '1'")
            connection.execute("UPDATE saved_states SET arrays = x'00'")  # so that using one fails
        with pytest.raises(InputError, match=r"corrected.*No new stage"):
            staged(replace(later, name="another"), db, pool, progress=False)

    after = calib.project("later", table, **options)
    assert not after.trusted and "has since been corrected" in after.warnings[0]
    assert not any("fail" in text or "the same when run" in text for text in after.warnings)
    assert (rows(db, "onward_runs"), rows(db, "saved_states")) == (2 * runs, 2 * states)
    names = query(db, "SELECT name FROM projections ORDER BY name")
    assert [name for (name,) in names] == ["goals", f"goals-revision-{model.revision}"]


def test_a_model_that_wraps_a_built_in_changes_with_its_revision(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(sys, "argv", [*sys.argv])
    code = "def run(p, s):\n    from simulator.path2 import model\n    return model(p, s)"
    (tmp_path / "wrapper.py").write_text(code)

    def fingerprint():
        description = load(Recipe("file", "wrapper.py:run", "wrapper.py:run", tmp_path))[1]
        del sys.modules["wrapper"]
        return description.fingerprint

    before = fingerprint()
    monkeypatch.setattr("simulator.baltimore.model.revision", "99")
    assert fingerprint() == before
    monkeypatch.setattr(model, "revision", "99")
    assert fingerprint() != before
