import logging
import subprocess
import sys
import threading
import warnings
from dataclasses import replace

import numpy as np
import pytest
from sqlalchemy import Engine, event

from calib.errors import CalibError, InputError
from calib.results.posterior.result import load
from calib.workflows.fit import fit
from calib.workflows.project import project
from tests.calib.running.helpers import (
    assert_same_result,
    calls,
    file_model,
    repeated,
    stored,
    write_campaign,
)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "budget"), [("guided", 200), ("classic", 2000)])
def test_one_and_two_workers_give_identical_particles(tmp_path, method, budget):
    campaign = write_campaign(tmp_path, "assert a < 0.9", method=method, simulations=budget)
    fit(campaign, tmp_path / "one.db", workers=1)
    (tmp_path / "slow").write_text(str(2 / budget))
    fit(campaign, tmp_path / "two.db", workers=2)
    one = stored(tmp_path / "one.db")
    assert_same_result(one, stored(tmp_path / "two.db"))
    assert one.runs.failures and len(one.runs.numbers) == budget
    means = one.posterior.weights @ one.posterior.draws
    np.testing.assert_allclose(means, [0.6, 0.4], atol=0.05)


def test_pyabc_runs_no_git_and_is_left_as_it_was_found(tmp_path, monkeypatch, caplog):
    from pyabc.storage import history

    def in_another_users_repository():
        raise BrokenPipeError

    monkeypatch.setattr(history, "git_hash", in_another_users_repository)
    caplog.set_level(logging.INFO, "ABC")
    fit(write_campaign(tmp_path, simulations=40), tmp_path / "calib.db", workers=1)
    assert stored(tmp_path / "calib.db").status == "done" and not caplog.records
    assert logging.getLogger("ABC").level == logging.INFO
    assert history.git_hash is in_another_users_repository


def test_ctrl_c_while_pyabc_stores_a_population_stays_an_interrupt(tmp_path):
    def press_ctrl_c(cursor, statement, *_):
        if statement.startswith("INSERT INTO parameters"):
            raise KeyboardInterrupt

    event.listen(Engine, "do_execute", press_ctrl_c)
    try:
        with pytest.raises(KeyboardInterrupt):
            fit(write_campaign(tmp_path, simulations=40), tmp_path / "calib.db", workers=1)
    finally:
        event.remove(Engine, "do_execute", press_ctrl_c)


def test_the_budget_holds_for_a_target_out_of_reach_and_can_be_raised(tmp_path):
    db = tmp_path / "calib.db"
    campaign = write_campaign(tmp_path, targets="name,value\nsum,3.0\n", simulations=100)
    fit(campaign, db)
    fit(campaign, db)
    first = stored(db)
    assert len(calls(tmp_path)) == 100 + repeated(first) and not first.posterior.trusted
    fit(replace(campaign, simulations=160), db)
    assert len(set(calls(tmp_path))) == 160
    assert len(calls(tmp_path)) == 160 + repeated(first) + repeated(stored(db))
    np.testing.assert_array_equal(stored(db).runs.target_outputs[:100], first.runs.target_outputs)


@pytest.mark.parametrize("replicates", [1, 2])
def test_strata_that_only_the_model_names_cost_no_extra_run(tmp_path, capsys, replicates):
    rows = "[{'strata': {'Sex': 'M'}, 'value': a}, {'strata': {'Sex': 'F'}, 'value': b}]"
    targets = "name,Sex,Study,value,sd\ny,F,first,0.8,0.05\ny,M,second,0.2,0.05\n"
    campaign = write_campaign(
        tmp_path,
        f"assert b > 0.6 and a < 0.5; return {{'y': {rows}}}",
        targets,
        replicates=replicates,
        simulations=600 * replicates,
    )
    fit(campaign, tmp_path / "calib.db")
    result = stored(tmp_path / "calib.db")
    assert [str(target.label) for target in result.targets] == ["y[Sex=F]", "y[Sex=M]"]
    means = result.posterior.weights @ result.posterior.draws
    np.testing.assert_allclose(means, [0.2, 0.8], atol=0.03)
    assert len(calls(tmp_path)) == 600 * replicates + repeated(result) and 0 in result.runs.failures
    assert 'the column "Study" is not used.' in capsys.readouterr().err


def test_a_model_that_never_answers_stops_though_labels_are_open(tmp_path):
    targets = "name,Study,value,sd\nsum,first,1,0.1\n"
    with pytest.raises(CalibError, match=r"(?s)first 80 simulations.*beta"):
        fit(write_campaign(tmp_path, "raise KeyError('beta')", targets), tmp_path / "calib.db")


def test_a_plain_fit_imports_neither_results_nor_projections(tmp_path):
    write_campaign(tmp_path, simulations=20)
    script = (
        "import sys; from calib.inputs.reading import read_campaign;"
        "from calib.workflows.fit import fit; fit(read_campaign('campaign.toml'), workers=1);"
        "assert not {'calib.results', 'calib.workflows.projection'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-P", "-c", script], cwd=tmp_path, check=True)


@pytest.mark.slow
def test_sixteen_workers_and_a_reader_do_not_block_each_other(tmp_path):
    db, campaign = tmp_path / "calib.db", write_campaign(tmp_path, simulations=60)
    fit(campaign, db, workers=1)
    finished, counts = threading.Event(), []

    def read():
        while not finished.wait(0.1):
            counts.append(len(stored(db).runs.numbers))

    reader = threading.Thread(target=read)
    reader.start()
    try:
        fit(replace(campaign, simulations=400), db, workers=16)
    finally:
        finished.set()
        reader.join()
    assert stored(db).status == "done" and any(60 < count < 400 for count in counts)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, 'no parameter "b".*"bb"'),
        ({"simulations": 50, "replicates": 5}, "at least 100"),
    ],
)
def test_bad_input_is_refused_before_any_simulation(tmp_path, settings, words):
    campaign = write_campaign(tmp_path, **settings)
    with (tmp_path / "model.py").open("a") as file:
        file.write("model.parameters = {'a': 0, 'bb': 0}")
    with pytest.raises(InputError, match=words):
        fit(campaign, tmp_path / "calib.db")
    assert not calls(tmp_path) and not (tmp_path / "calib.db").exists()


def test_a_revision_vouches_for_an_edit_or_a_move_but_not_for_another_model(tmp_path):
    db, campaign = tmp_path / "calib.db", write_campaign(tmp_path, simulations=20)
    text = (tmp_path / "model.py").read_text() + "model.revision = '1'\n"

    def as_file(name, code):
        return replace(campaign, model=file_model(tmp_path, code, name))

    fit(as_file("sir.py", text), db, workers=1)
    other = as_file("seir.py", text.replace("a + b", "a * b"))
    with pytest.raises(InputError, match=r"seir\.py:model replaced sir\.py:model"):
        fit(other, db)
    with pytest.raises(InputError, match="another model with the same revision"):
        project("trial", {"none": {"a": 0}}, db, source=other.model)
    fit(as_file("sir.py", text + "EDITED = True"), db)
    fit(as_file("moved/renamed.py", text + "EDITED = True"), db)
    assert stored(db).model == "moved/renamed.py:model" and len(set(calls(tmp_path))) == 20


@pytest.mark.parametrize("huge", ["float('inf')", pytest.param("1e308", marks=pytest.mark.slow)])
def test_infinite_and_huge_outputs_give_finite_figures_and_a_warning(tmp_path, huge):
    targets = "name,value,sd,role\nsum,1,0.1,fit\ngap,0.2,0.1,validate\n"
    extra = f"return {{'sum': {huge} if seed % 10 == 0 else a + b, "
    extra += f"'gap': {huge} if seed % 10 == 1 else a - b}}"
    fit(write_campaign(tmp_path, extra, targets), tmp_path / "calib.db", workers=1)
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        result = load("trial", tmp_path / "calib.db")
        assert (result.targets()[["mean", "sd", "gap"]].abs() < 10).all(axis=None)
        assert "infinite or huge output (gap and sum)" in " ".join(str(result).split())
        assert result.figures("targets", "drivers", "progress") and len(result.simulations()) == 200
