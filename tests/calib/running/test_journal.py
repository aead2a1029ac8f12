"""The journal with real workers and a real database, and batches made by hand."""

from contextlib import contextmanager

import numpy as np
import pytest

from calib.errors import CalibError, InputError
from calib.inference.records import Batch
from calib.running.journal import RunJournal
from calib.running.opening import open_pool
from calib.running.outages import HOPELESS_SETS
from calib.storage.database import open_database
from calib.storage.writing import claim
from calib.workflows.fit import fit
from tests.calib.running.helpers import calls, stored, wait_until, write_campaign

BREAKABLE = "assert not os.path.exists('broken'), 'no licence'"


@contextmanager
def journal_of(campaign, workers=1):
    with (
        open_pool(campaign.model, workers=workers) as pool,
        open_database(campaign.model.folder / "calib.db", write=True) as database,
        claim(database, campaign, pool.describe(), 50) as writer,
        RunJournal(writer, pool, show_progress=False) as journal,
    ):
        yield journal


def run(journal, sets):
    """Outputs so far, after one more batch: these values of a, or so many from the prior."""
    a = np.random.default_rng(1).random(sets) if isinstance(sets, int) else np.array(sets)
    journal.start(Batch("prior", np.column_stack([a, np.zeros_like(a)])))
    return journal.outputs(sum(len(each.parameters) for each in journal.batches()))


def test_runs_are_committed_while_an_earlier_one_hangs_and_nobody_asks(tmp_path):
    with journal_of(write_campaign(tmp_path, "a == 0 and time.sleep(600)"), workers=2) as journal:
        journal.start(Batch("prior", np.array([[0.0, 0], [0.1, 0], [0.2, 0]])))
        wait_until(lambda: stored(tmp_path / "calib.db").runs.numbers.tolist() == [1, 2])


def test_replicates_are_averaged_and_one_failure_spoils_its_set(tmp_path):
    third_call_fails = "assert len(open('calls.log').readlines()) != 3"
    with journal_of(write_campaign(tmp_path, third_call_fails, replicates=2)) as journal:
        outputs = run(journal, [0.1, 0.2])
    runs = stored(tmp_path / "calib.db").runs
    np.testing.assert_array_equal(outputs[0], runs.target_outputs[:2].mean(axis=0))
    assert np.isnan(outputs[1]).all() and list(runs.failures) == [2]
    assert len(set(runs.seeds)) == 4


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ("{'sum': float('nan'), 'gap': 0}", "output sum is NaN"),
        ("{'sum': 0, 'gap': float('inf')}", "output gap is inf"),
        ("{'sum': 0}", "no output for the target gap"),
        ("None", "returned None"),
    ],
)
def test_later_bad_answers_are_failed_runs(tmp_path, answer, words):
    with journal_of(write_campaign(tmp_path, f"if a > 0.5: return {answer}")) as journal:
        assert np.isnan(run(journal, [0.1, 0.9, 0.2])[:, 0]).tolist() == [False, True, False]
    assert words in stored(tmp_path / "calib.db").runs.failures[1]


def test_a_first_answer_of_none_is_a_failed_run_too(tmp_path):
    with journal_of(write_campaign(tmp_path, "if a > 0.5: return None")) as journal:
        assert np.isnan(run(journal, [0.9, 0.2])[:, 0]).tolist() == [True, False]


def test_a_held_out_target_cannot_fail_a_run(tmp_path):
    targets = "name,value,sd,role\nsum,1,0.1,validate\ngap,0,0.1,fit\n"
    campaign = write_campaign(tmp_path, "return {'gap': a, 'sum': float('nan')}", targets)
    with journal_of(campaign) as journal:
        assert run(journal, [0.1, 0.2]).tolist() == [[0.1], [0.2]]


@pytest.mark.parametrize(
    ("extra", "words"),
    [("return {'sum': [1, None, 'a']}", 'output "sum"'), ("return {'sum': 1}", "target gap")],
)
def test_a_bad_first_answer_stops_the_campaign(tmp_path, extra, words):
    campaign = write_campaign(tmp_path, f"a and time.sleep(600)\n    {extra}")
    with pytest.raises(InputError, match=words), journal_of(campaign) as journal:
        run(journal, [0.0, 0.1, 0.2])


@pytest.mark.parametrize(
    ("extra", "words"),
    [("raise KeyError('beta')", "KeyError: 'beta'"), ("a = float('nan')", "NaN.*sum")],
)
def test_a_model_that_always_fails_stops_with_its_own_error(tmp_path, extra, words):
    with (
        pytest.raises(CalibError, match=rf"(?s){words}.*a=0\.51.*Seed: \d+"),
        journal_of(write_campaign(tmp_path, extra, simulations=5000)) as journal,
    ):
        run(journal, HOPELESS_SETS)
    with journal_of(write_campaign(tmp_path)) as journal:  # mended, under the same name
        assert np.isfinite(run(journal, 3)).all()


def test_a_model_that_mostly_fails_survives(tmp_path):
    with journal_of(write_campaign(tmp_path, "assert a < 0.1", simulations=600), 2) as journal:
        outputs = run(journal, 600)
    runs = stored(tmp_path / "calib.db").runs
    np.testing.assert_array_equal(np.isnan(outputs[:, 0]), runs.parameters[:, 0] >= 0.1)
    assert len(runs.failures) == np.isnan(outputs[:, 0]).sum() > 500


@pytest.mark.parametrize(("resumed", "sets"), [(True, 2), (True, 100), (False, 100)])
def test_a_broken_environment_burns_no_budget(tmp_path, resumed, sets):
    campaign = write_campaign(tmp_path, BREAKABLE)
    stopped = pytest.raises(CalibError, match=r"(?s)stopped working.*no licence")
    with journal_of(campaign) as journal:
        run(journal, 20)
        (tmp_path / "broken").touch()
        if not resumed:
            with stopped:
                run(journal, sets)
    if resumed:
        with stopped, journal_of(campaign) as journal:
            run(journal, sets)
    assert len(stored(tmp_path / "calib.db").runs.numbers) == 20
    (tmp_path / "broken").unlink()
    with journal_of(campaign) as journal:
        assert np.isfinite(journal.outputs(20 + sets)).all()


def test_a_real_streak_of_failures_is_stored_after_a_control(tmp_path):
    with journal_of(write_campaign(tmp_path, "assert a <= 1")) as journal:
        run(journal, 20)
        assert np.isnan(run(journal, [2.0] * 30)[20:]).all()
    assert len(stored(tmp_path / "calib.db").runs.failures) == 30
    assert len(calls(tmp_path)) > len(set(calls(tmp_path))) == 50


def test_a_models_first_warning_is_shown(tmp_path, capsys):
    campaign = write_campaign(tmp_path, "__import__('warnings').warn(f'odd {a}')", simulations=20)
    fit(campaign, tmp_path / "calib.db", workers=1)
    assert capsys.readouterr().err.count("odd 0.") == 1
