import pytest

from calib.errors import InputError
from calib.inputs.models import model_source
from tests.calib.running.helpers import command_model, is_gone, run_each, value, wait_until

PROGRAM = """
    import json, os, subprocess, sys, time
    request = json.load(sys.stdin)
    exec(request["params"].get("do", ""))
    print(json.dumps({"y": request["seed"], "words": len(sys.argv)}, indent=1))
"""


def test_arguments_meet_no_shell(tmp_path):
    (outcome,) = run_each(command_model(tmp_path / "my folder", PROGRAM, "a b; touch c", "*"), {})
    assert value(outcome, "words") == 3
    assert not (tmp_path / "my folder/c").exists()


def test_a_log_may_come_before_the_answer(tmp_path):
    deed = "print('Loading {1 of 2}'); print('x' * 300_000, file=sys.stderr)"
    assert value(*run_each(command_model(tmp_path, PROGRAM), {"do": deed}, echo=False)) == 0


@pytest.mark.parametrize(
    ("deed", "words", "malformed"),
    [
        ("sys.exit('no licence')", "status 1.\nno licence", False),
        ("sys.exit(0)", "without an answer", False),
        ("os.abort()", "signal 6", False),
        ("print('[1] 0.3'); sys.exit()", "[1] 0.3", True),
        ("""print('{"y": 1, "y": 2}'); sys.exit()""", '"y" twice', True),
        ("while True: print('x' * 10**6)", "limit of 20 MB", True),
    ],
)
def test_a_failure_costs_one_simulation(tmp_path, deed, words, malformed):
    failed, after = run_each(command_model(tmp_path, PROGRAM), {"do": deed}, {})
    assert words in failed.error and failed.malformed == malformed
    assert value(after) == 1


def test_a_program_killed_from_outside_is_run_again(tmp_path):
    deed = "os.path.exists('hit') or (os.mkdir('hit'), os.kill(os.getpid(), 9))"
    assert value(*run_each(command_model(tmp_path, PROGRAM), {"do": deed})) == 0


def test_the_time_limit_ends_children_too(tmp_path):
    deed = (
        "child = subprocess.Popen(['sleep', '600'], start_new_session=True); "
        "open('pid', 'w').write(str(child.pid)); time.sleep(600)"
    )
    (outcome,) = run_each(command_model(tmp_path, PROGRAM), {"do": deed}, timeout_seconds=2)
    assert "timed out" in outcome.error
    wait_until(lambda: is_gone(int((tmp_path / "pid").read_text())), 10)


def test_a_missing_program_is_bad_input(tmp_path):
    with pytest.raises(InputError, match=r'"no-such-program" was not found.*PATH'):
        run_each(model_source({"command": ["no-such-program"]}, tmp_path, "test"))


def test_a_program_that_answers_and_leaves_a_child_behind_has_succeeded(tmp_path):
    deed = "open('pid', 'w').write(str(subprocess.Popen(['sleep', '600']).pid))"
    assert value(*run_each(command_model(tmp_path, PROGRAM), {"do": deed}, timeout_seconds=60)) == 0
    wait_until(lambda: is_gone(int((tmp_path / "pid").read_text())), 10)


def test_a_launcher_may_leave_the_answer_to_its_child(tmp_path):
    deed = """subprocess.Popen('sleep 0.2; echo \\'{"y": 7}\\'', shell=True); sys.exit()"""
    assert value(*run_each(command_model(tmp_path, PROGRAM), {"do": deed})) == 7
