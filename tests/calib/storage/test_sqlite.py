import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest

from calib.errors import CalibError, InputError
from calib.inference.records import Batch
from calib.storage import encoding
from calib.storage.database import open_database
from calib.storage.file_lock import uri_of
from calib.storage.records import FinishedRun
from priors import Prior
from targets import Target
from tests.calib.storage import making
from tests.calib.storage.making import plan, read, success, writing

posix_only = pytest.mark.skipif(os.name != "posix", reason="uses POSIX permissions and limits")


def execute(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def newer(path):
    making.finished(path)
    execute(path, "UPDATE calib_schema SET version_num = '9999'")


def cut_short(path):
    making.finished(path)
    os.truncate(path, 20000)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda path: path.write_text("x"), "not a calib database"),
        (lambda path: path.write_text("name,value\n" * 500), "not a calib database"),
        (lambda path: execute(path, "CREATE TABLE campaigns (x)"), "not a calib database"),
        (
            lambda path: execute(path, "PRAGMA journal_mode = WAL; CREATE TABLE patients (x)"),
            "not a calib database",
        ),
        (newer, "newer release"),
        (cut_short, "damaged"),
    ],
)
def test_a_file_that_we_cannot_use_is_refused_and_left_untouched(tmp_path, make, words):
    make(tmp_path / "x.db")
    before = contents(tmp_path)
    for use in (read, making.half_run):
        with pytest.raises(InputError, match=words):
            use(tmp_path / "x.db")
    assert contents(tmp_path) == before


def test_reading_a_missing_database_creates_nothing(tmp_path):
    with open_database(tmp_path / "x.db") as database:
        assert database.progress_of_all() == []
        with pytest.raises(InputError, match="does not exist"):
            database.delete("flu")
    with pytest.raises(InputError, match="its folder does not exist"):
        making.half_run(tmp_path / "missing" / "x.db")
    assert contents(tmp_path) == {}


def test_a_finished_campaign_is_one_file_that_reading_leaves_alone(tmp_path):
    folder = tmp_path / "données #1 100%"
    folder.mkdir()
    (folder / "a b.db").touch()  # as mktemp leaves it
    making.finished(folder / "a b.db")
    before = contents(folder)
    assert read(folder / "a b.db").status == "done"
    assert list(before) == ["a b.db"]
    assert contents(folder) == before


READ_ONLY_USER = """
import os, sys
from calib.errors import InputError
from tests.calib.storage import making
if os.geteuid() == 0:  # root may write anywhere
    making.read(sys.argv[1])  # loads modules from folders that may be root's alone
    os.setuid(65534)
for path in sys.argv[1:]:
    print(len(making.read(path).runs.numbers))
    try:
        making.half_run(path, name="new")
    except InputError as error:
        print("permissions" in str(error))
"""


@posix_only
def test_a_read_only_database_in_a_read_only_folder_can_be_read(tmp_path, pytestconfig):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        making.finished(folder / "plain.db")
        shutil.copy(folder / "plain.db", folder / "wal.db")
        execute(folder / "wal.db", "PRAGMA journal_mode = WAL")
        with writing(tmp_path / "killed.db") as writer:
            writer.record([success(run.number) for run in plan(writer)])
            shutil.copytree(tmp_path, folder, dirs_exist_ok=True)
        for path in [*folder.iterdir(), folder]:
            path.chmod(0o555)
        before = contents(folder)
        paths = [folder / name for name in ("plain.db", "wal.db", "killed.db")]
        command = [sys.executable, "-c", READ_ONLY_USER, *paths]
        printed = subprocess.check_output(command, cwd=pytestconfig.rootpath, text=True)
        assert printed.split() == ["8", "True", "8", "True", "4", "True"]
        assert contents(folder) == before


FULL_DISK = """
import resource, sys
from calib.errors import CalibError
from tests.calib.storage import making
try:
    with making.writing(sys.argv[1], simulations=1000) as writer:
        runs = making.plan(writer, 1000)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))
        for run in runs:
            writer.record([making.success(run.number)])
except CalibError as error:
    print(run.number, error)
"""


@posix_only
def test_a_full_disk_is_explained_and_loses_nothing(tmp_path, pytestconfig):
    command = [sys.executable, "-c", FULL_DISK, tmp_path / "x.db"]
    printed = subprocess.check_output(command, cwd=pytestconfig.rootpath, text=True)
    assert "Is the disk full" in printed
    saved = int(printed.split()[0])
    assert saved > 0
    with writing(tmp_path / "x.db", simulations=1000) as writer:
        assert [run.number for run in writer.pending()] == list(range(saved, 1000))


def test_a_pickle_in_the_database_is_not_loaded(tmp_path):
    np.savez(tmp_path / "objects.npz", draws=np.array([{}], dtype=object))
    with pytest.raises(CalibError, match="damaged"):
        encoding.arrays_from_bytes((tmp_path / "objects.npz").read_bytes())


def test_a_simulation_takes_under_a_kilobyte_until_it_is_deleted(tmp_path):
    path, count, rng = tmp_path / "x.db", 3000, np.random.default_rng(1)
    priors = tuple(Prior(f"p{i}", "uniform", 0, 1) for i in range(22))
    targets = tuple(Target(f"y{i}", value=1, sd=1) for i in range(14))
    labels = [target.label for target in targets]
    with writing(path, priors=priors, targets=targets, simulations=count) as writer:
        batch = Batch("prior", rng.random((count, 22)))
        writer.record(
            FinishedRun(run.number, dict(zip(labels, rng.random(14), strict=True)), rng.random())
            for run in writer.start_batch(batch, rng.integers(2**31, size=count))
        )
    assert path.stat().st_size < 1000 * count
    with open_database(path) as database:
        database.delete("flu")
    assert path.stat().st_size < 200_000


def test_a_windows_share_stays_part_of_the_path():
    share = PureWindowsPath(r"\\server\home\calib.db")
    assert uri_of(share, "mode=ro") == "file:////server/home/calib.db?mode=ro"
