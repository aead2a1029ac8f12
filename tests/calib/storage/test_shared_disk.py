"""SQLite on a disk that several machines share, each with locks of its own."""

import os
import shutil
import subprocess
import sys

import pytest

from calib.errors import CalibError, InputError
from calib.storage import writer_marks
from tests.calib.results import needs
from tests.calib.storage import making
from tests.calib.storage.making import plan, read, success, writing

# A node whose locks nobody else sees, and which sees nobody else's.
LOCAL_LOCKS = """
#define fcntl the_real_one
#include <fcntl.h>
#undef fcntl
#include <sys/syscall.h>
#include <unistd.h>
int fcntl64(int file, int command, struct flock *lock) {
    if (command == F_GETLK) lock->l_type = F_UNLCK;
    if (command == F_GETLK || command == F_SETLK || command == F_SETLKW) return 0;
    return syscall(SYS_fcntl, file, command, lock);
}
int fcntl(int, int, struct flock *) __attribute__((alias("fcntl64")));
"""
OTHER_NODE = """
import socket, sys
from calib.storage import writer_marks
from tests.calib.storage import making
socket.gethostname = lambda: "node2"
writer_marks.BEAT_SECONDS = 0.05
with making.writing(sys.argv[1]) as writer:
    making.plan(writer)
    for number in range(3):
        writer.record([making.success(number)])
        print(flush=True)
        sys.stdin.readline()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="preloads a library")
def test_another_nodes_run_is_seen_spared_and_outlived(tmp_path, pytestconfig, monkeypatch):
    library, db = tmp_path / "locks.so", tmp_path / "home" / "calib.db"
    compiler = [needs.program("cc"), "-shared", "-fPIC", "-xc", "-", "-o", library]
    subprocess.run(compiler, input=LOCAL_LOCKS, text=True, check=True)
    db.parent.mkdir()
    monkeypatch.setattr(writer_marks, "BEAT_SECONDS", 0.05)

    def contents():
        return {path.name: path.read_bytes() for path in db.parent.iterdir()}

    with subprocess.Popen(
        [sys.executable, "-c", OTHER_NODE, db],
        cwd=pytestconfig.rootpath,
        env=os.environ | {"LD_PRELOAD": str(library)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
    ) as node:
        node.stdout.readline()
        before = contents()
        assert not any(writer_marks.FileLock(lock).is_held() for lock in db.parent.glob("*.lock"))
        assert (read(db).status, read(db).runs.numbers.tolist()) == ("running", [0])
        for name in ("flu", "another"):
            with pytest.raises(InputError, match=r"written from node2.*PostgreSQL"):
                making.half_run(db, name=name)
        assert contents() == before
        node.stdin.write(b"\n")
        node.stdout.readline()
        node.kill()
    monkeypatch.setattr(writer_marks, "STALE_SECONDS", 0.3)
    with writing(db) as writer:
        assert [run.number for run in writer.pending()] == [2, 3]
    assert list(contents()) == ["calib.db"]


def test_a_writer_that_was_taken_for_dead_stops(tmp_path):
    with writing(tmp_path / "calib.db") as writer:
        plan(writer)
        next(tmp_path.glob("*.writer")).unlink()
        with pytest.raises(CalibError, match="took over"):
            writer.record([success(0)])


def test_a_copy_without_its_log_says_so(tmp_path, caplog):
    with writing(tmp_path / "calib.db"):
        shutil.copy(tmp_path / "calib.db", tmp_path / "empty.db")
    making.half_run(tmp_path / "calib.db")
    with writing(tmp_path / "calib.db") as writer:
        writer.record([success(3)])
        shutil.copy(tmp_path / "calib.db", tmp_path / "behind.db")
    assert len(read(tmp_path / "calib.db").runs.numbers) == 4 and not caplog.text
    for _ in range(2):
        with pytest.raises(InputError, match=r"empty\.db-wal"):
            read(tmp_path / "empty.db")
    assert len(read(tmp_path / "behind.db").runs.numbers) == 3 and "behind.db-wal" in caplog.text


def test_a_kill_that_leaves_only_the_logs_header_stops_no_other_node(tmp_path):
    making.half_run(tmp_path / "calib.db")
    (killed := tmp_path / "killed").mkdir()
    with writing(tmp_path / "calib.db"):
        for name in ("calib.db", "calib.db-shm"):
            shutil.copy(tmp_path / name, killed)
        (killed / "calib.db-wal").write_bytes((tmp_path / "calib.db-wal").read_bytes()[:32])
    (mark := killed / "calib.db-node2+1.1+a.writer").touch()
    assert len(read(killed / "calib.db").runs.numbers) == 3
    os.utime(mark, (0, 0))
    with writing(killed / "calib.db") as writer:
        assert [run.number for run in writer.pending()] == [3]
