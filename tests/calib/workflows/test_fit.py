import logging
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from sqlalchemy import Engine, event

from calib.errors import CalibError, InputError
from calib.workflows.fit import fit
from tests.calib.running.helpers import assert_same_result, calls, stored, write_campaign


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
    assert len(calls(tmp_path)) == 100 and not first.posterior.trusted
    fit(replace(campaign, simulations=160), db)
    assert len(calls(tmp_path)) == len(set(calls(tmp_path))) == 160
    np.testing.assert_array_equal(stored(db).runs.outputs[:100], first.runs.outputs)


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
    assert len(calls(tmp_path)) == 600 * replicates and 0 in result.runs.failures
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
