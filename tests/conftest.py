"""Databases for tests: SQLite files, and a PostgreSQL server that lives for one test session."""

import os
import shutil
import socket
import subprocess
import tempfile
import uuid
from pathlib import Path

import pytest


class PostgresServer:
    """A throw-away cluster on loopback. It asks for a password, as real ones do."""

    user = "tester"
    password = "s3cret-of-the-tests"

    def __init__(self, binaries, folder):
        self._binaries = binaries
        self._folder = folder
        self._owner = "postgres" if os.name == "posix" and os.geteuid() == 0 else None
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.url = None  # of the current test's own database
        self.is_up = False

    def create(self):
        (self._folder / "password").write_text(self.password)
        if self._owner:  # PostgreSQL refuses to run as root
            shutil.chown(self._folder, self._owner)
            shutil.chown(self._folder / "password", self._owner)
        self._run(
            *("initdb", "-D", "data", "-U", self.user, "--pwfile=password", "--auth=md5"),
            *("--encoding=UTF8", "--locale=C", "--no-sync"),
        )
        with (self._folder / "data" / "postgresql.conf").open("a") as settings:
            settings.write(
                f"listen_addresses = '127.0.0.1'\nport = {self.port}\n"
                "unix_socket_directories = ''\nfsync = off\nshared_buffers = 16MB\n"
            )

    def start(self):
        if not self.is_up:
            self._run("pg_ctl", "start", "-D", "data", "-l", "log", "--wait")
            self.is_up = True

    def stop(self, mode="fast"):
        """The mode "immediate" is a crash."""
        if self.is_up:
            self._run("pg_ctl", "stop", "-D", "data", "-m", mode, "--wait")
            self.is_up = False

    def restart(self, mode="fast"):
        self.stop(mode)
        self.start()

    def new_database(self):
        """The URL of a new, empty database."""
        import psycopg

        name = f"test_{uuid.uuid4().hex}"
        server = f"postgresql://{self.user}:{self.password}@127.0.0.1:{self.port}"
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{server}/{name}"

    def _run(self, program, *arguments):
        finished = subprocess.run(
            [self._binaries / program, *arguments],
            cwd=self._folder,
            user=self._owner,
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert finished.returncode == 0, finished.stdout + finished.stderr


def _postgres_binaries():
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = installed[-1] if installed else shutil.which("initdb")
    return Path(initdb).parent if initdb else None


def _unavailable(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@pytest.fixture(scope="session")
def _postgres_cluster():
    try:
        import psycopg  # noqa: F401
    except ImportError:
        _unavailable("psycopg is not installed (the extra `postgres`)")
    if not (binaries := _postgres_binaries()):
        _unavailable("no PostgreSQL server is installed (Debian's package `postgresql`)")
    # Not under tmp_path, which the user postgres cannot enter.
    with tempfile.TemporaryDirectory(prefix="calib-postgres-") as folder:
        server = PostgresServer(binaries, Path(folder))
        server.create()
        try:
            yield server
        finally:
            server.stop("immediate")


@pytest.fixture
def postgres_server(_postgres_cluster):
    """A running server, whose `url` is an empty database made for this test."""
    _postgres_cluster.start()
    _postgres_cluster.url = _postgres_cluster.new_database()
    return _postgres_cluster


@pytest.fixture(params=["sqlite", "postgresql"])
def db(request, tmp_path):
    """What to pass as --db, once for each engine."""
    if request.param == "sqlite":
        return str(tmp_path / "calib.db")
    return request.getfixturevalue("postgres_server").url


@pytest.fixture(autouse=True)
def _no_database_from_the_environment(monkeypatch):
    """A developer's own CALIB_DB must never receive a test's campaigns."""
    monkeypatch.delenv("CALIB_DB", raising=False)
