import importlib
import json
import os
import subprocess
import sys

import numpy as np
import pytest

import calib
from calib.cli import COMMANDS, main, options
from tests.calib.cli.commands import complaint

MAIN = "import sys; from calib.cli import main; sys.exit(main())"


def python(code, *words, **options):
    return subprocess.run(
        [sys.executable, "-c", code, *words], stderr=subprocess.PIPE, text=True, **options
    )


def test_the_package_and_its_help_import_nothing_heavy():
    code = (
        "import sys, atexit, calib.cli\n"
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr))\n"
        "calib.cli.main(['--help'])"
    )
    done = python(code, stdout=subprocess.PIPE)
    assert all(command in done.stdout for command in COMMANDS)
    assert "calib.cli" in done.stderr.split()
    assert not {"numpy", "priors", "targets", "simulator"} & set(done.stderr.split())


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(capsys, command):
    with pytest.raises(SystemExit) as stop:
        main([command, "--help"])
    assert stop.value.code == 0
    assert f"usage: calib {command}" in capsys.readouterr().out


def test_a_misspelt_command(capsys):
    assert 'Did you mean "summary"' in complaint(capsys, 2, "sumary")


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (calib.InputError("bad row"), 2, "calib: bad row"),
        (calib.CalibError("no luck"), 1, "calib: no luck"),
        (OSError("disk full"), 1, "calib: disk full"),
        (KeyboardInterrupt(), 130, "calib: interrupted"),
    ],
)
def test_exit_statuses(capsys, monkeypatch, error, status, message):
    def fail(args):
        raise error

    monkeypatch.setattr(importlib.import_module("calib.cli.init"), "run", fail)
    assert complaint(capsys, status, "init", "x").strip() == message


@pytest.mark.skipif(os.name == "nt", reason="Windows reports a closed pipe in another way")
def test_a_closed_pipe_is_quiet(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = python(MAIN, "init", tmp_path, stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


def test_json_is_strict(capsys):
    options.print_json({"a": np.array([1, np.nan]), "b": (np.int64(2), float("inf"))})
    assert json.loads(capsys.readouterr().out) == {"a": [1, None], "b": [2, None]}


@pytest.mark.parametrize("name", ["priors", "targets", "simulator"])
def test_a_users_file_that_hides_our_package_is_named_with_the_cure(tmp_path, name):
    (tmp_path / f"{name}.py").write_text("mine = 1")
    done = python("import calib; print('in'); calib.run('atlanta')", cwd=tmp_path, stdout=-1)
    assert done.stdout == "in\n"
    assert f'{name}.py hides calib\'s own package "{name}"' in done.stderr
    assert "Rename it" in done.stderr


def test_as_a_module_it_is_not_hidden_by_the_users_files(tmp_path):
    (tmp_path / "targets.py").write_text("mine = 1")
    command = [sys.executable, "-m", "calib", "check", "ept", "--inputs-only"]
    assert b"Targets" in subprocess.check_output(command, cwd=tmp_path)
