"""Writing harms no input, and leaves nothing behind."""

import os
import subprocess
import sys

import pytest

import calib
from calib.errors import CalibError, InputError
from calib.results import files
from tests.calib.cli.commands import complaint
from tests.calib.running.helpers import write_campaign

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's files and limits")


@pytest.mark.filterwarnings("ignore:.*(trusted|repeat)")
def test_no_input_is_replaced(tmp_path, capsys):
    write_campaign(tmp_path, "open('data/contacts.csv').close()", simulations=20)
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "contacts.csv").write_text("opened only in a run")
    targets = (tmp_path / "targets.csv").rename(tmp_path / "data" / "observed.csv")
    (tmp_path / "link.csv").symlink_to(targets)
    (tmp_path / "plans.csv").write_text("scenario,a\nnone,0\n")
    db = tmp_path / "calib.db"
    result = calib.run(tmp_path, db=db, targets="data/observed.csv", workers=1)
    projection = calib.project("trial", tmp_path / "plans.csv", draws=2, db=db, workers=1)
    (tmp_path / "other.toml").write_text('priors = "wider.csv"')
    (tmp_path / "wider.csv").write_text("another campaign's")
    names = "data/observed.csv link.csv priors.csv plans.csv wider.csv model.py campaign.toml"
    for file in (tmp_path / name for name in (*names.split(), "data/contacts.csv")):
        before = file.read_bytes()
        for command in (["export", "--format=csv"], ["report"]):
            assert "is an input" in complaint(capsys, 2, *command, "trial", "--db", db, "-o", file)
        with pytest.raises(InputError, match=r"is an input|is the scenario table"):
            projection.export(file)
        assert file.read_bytes() == before
    with (tmp_path / "model.py").open("a") as model:
        model.write('def main(): import calib; calib.load("trial").export("sets.csv")')
    for count in (1, 2):  # an earlier export may be replaced, even by the model's own script
        assert (
            len(result.export(tmp_path / "sets.csv", best=count).read_text().splitlines()) > count
        )


@linux_only
@pytest.mark.slow
def test_netcdf_on_a_full_disk_is_explained(tmp_path, pytestconfig):
    script = """if True:
        import calib, resource, sys
        from tests.calib.results import made_up
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
        try:
            made_up.result().export(sys.argv[1])
        except calib.CalibError as error:
            print(error)
    """
    command = [sys.executable, "-B", "-c", script, tmp_path / "x.nc"]
    assert b"could not be written" in subprocess.check_output(command, cwd=pytestconfig.rootpath)
    assert not os.listdir(tmp_path)


@linux_only
def test_there_is_nothing_for_a_kill_to_leave_while_a_file_is_written(tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(os, "fsync", lambda _: seen.append(os.listdir(tmp_path)))
    files.write_whole(tmp_path / "x.csv", b"1")
    assert (seen, os.listdir(tmp_path)) == ([[]], ["x.csv"])


def test_a_file_that_another_program_holds_gets_its_cure(tmp_path, monkeypatch):
    def as_windows_does(*_):
        raise PermissionError(13, "Access is denied")

    monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    monkeypatch.setattr(files.Path, "replace", as_windows_does)
    with pytest.raises(CalibError, match="open in another program"):
        files.write_whole(tmp_path / "x.csv", b"1")
    assert not os.listdir(tmp_path)
