import os
import shutil
import socket
import tempfile
import threading
import traceback

import pytest
from sqlalchemy import make_url

from calib.errors import CalibError, InputError
from calib.storage import schema
from calib.storage import writing as writing_module
from calib.storage.database import open_database
from tests.calib.results import needs
from tests.calib.running.helpers import started, wait_until
from tests.calib.storage import making
from tests.calib.storage.making import plan, read, success, writing


def execute(url, statement):
    import psycopg

    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def cut_connections(url):
    execute(
        url,
        "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
        "WHERE application_name = 'calib' AND datname = current_database()",
    )


def test_the_writer_rides_out_a_crash_of_the_server(postgres_server):
    with writing(postgres_server.url) as writer:
        plan(writer)
        writer.record([success(0)])
        postgres_server.stop("immediate")
        restart = threading.Timer(0.3, postgres_server.start)
        restart.start()
        writer.record([success(1)])
        restart.join()
        stored = read(postgres_server.url)
    assert (stored.status, list(stored.runs.numbers)) == ("running", [0, 1])


def test_the_writer_gives_up_on_a_server_that_stays_away(postgres_server, monkeypatch):
    monkeypatch.setattr(writing_module, "OUTAGE_PATIENCE_SECONDS", 0.2)
    with writing(postgres_server.url) as writer:
        plan(writer)
        postgres_server.stop()
        with pytest.raises(CalibError, match="out of reach") as failure:
            writer.record([success(0)])
    assert postgres_server.password not in "".join(traceback.format_exception(failure.value))


@pytest.mark.parametrize("succeeded", [[], [0]], ids=["started afresh", "resumed"])
def test_a_writer_that_was_replaced_while_cut_off_stops(postgres_server, succeeded):
    url = postgres_server.url
    with writing(url) as writer:
        plan(writer)
        writer.record(map(success, succeeded))
        cut_connections(url)
        with writing(url):
            pass
        for _ in range(2):
            with pytest.raises(CalibError, match=r"took over|closed"):
                writer.record([success(1)])
    assert list(read(url).runs.numbers) == succeeded


def test_the_password_is_never_shown_or_stored(postgres_server):
    url, password = postgres_server.url, postgres_server.password
    place = url.rpartition("@")[2]
    making.finished(url.replace("postgresql://", "postgres://"))
    for table in schema.metadata.tables:
        assert password not in repr(execute(url, f"SELECT * FROM {table}"))
    for address in (url, f"postgresql://tester@{place}?password={password}"):
        with open_database(address) as database:
            assert (database.location, database.names()) == (
                f"postgresql://tester@{place}",
                ["flu"],
            )
    secret = "hunter2"
    for address in (
        f"postgresql://tester:{secret}@{place}",
        f"postgresql://tester:a@{secret}/#?@{place}",
        f"postgresql://{place}?user=tester&password=a@{secret}",
        f"postgresql://tester@{place}?password={secret}&misspelt=1",
        f"postgresql://tester:{secret}@127.0.0.1:port/x",
    ):
        with pytest.raises(CalibError) as failure:
            read(address)
        assert secret not in "".join(traceback.format_exception(failure.value))


def test_a_password_may_hold_any_sign(postgres_server):
    url, role = make_url(postgres_server.url), "reader_" + postgres_server.url[-8:]
    making.finished(postgres_server.url)
    execute(postgres_server.url, f"CREATE ROLE {role} LOGIN PASSWORD 'a@b/c:#?'")
    execute(postgres_server.url, f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}")
    for password in ("a@b/c:#?", "a%40b%2Fc%3A%23%3F"):
        address = f"postgresql://{role}:{password}@127.0.0.1:{url.port}/{url.database}"
        assert read(address).status == "done"  # and leave to read is enough


def test_other_tables_are_left_alone(postgres_server):
    url, tables = postgres_server.url, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"
    with open_database(url) as database:
        assert database.names() == execute(url, tables) == []
    execute(url, "CREATE TABLE targets (x int)")
    with pytest.raises(InputError, match="not a calib database"):
        making.half_run(url)
    assert execute(url, tables) == [("targets",)]
    execute(url, "ALTER TABLE targets RENAME TO patients")
    making.half_run(url)
    execute(url, "UPDATE calib_schema SET version_num = '9999'")
    with pytest.raises(InputError, match="newer release"):
        read(url)


def new_role(url):
    role = "colleague_" + url[-8:]
    execute(url, f"CREATE ROLE {role} LOGIN PASSWORD 'theirs'")
    return role, make_url(url).set(username=role, password="theirs").render_as_string(False)


def test_an_ordinary_role_is_told_a_cure_that_works(postgres_server):
    _, theirs = new_role(postgres_server.url)
    with pytest.raises(CalibError, match="permission denied for schema public") as refusal:
        making.finished(theirs)
    execute(postgres_server.url, str(refusal.value).partition("run: ")[2])
    making.finished(theirs)
    assert read(theirs).status == "done"


def test_a_colleague_with_a_schema_of_their_own_meets_the_same_lock(postgres_server):
    url, (role, theirs) = postgres_server.url, new_role(postgres_server.url)
    with writing(url):
        execute(url, f"CREATE SCHEMA AUTHORIZATION {role}")
        execute(url, f"GRANT ALL ON ALL TABLES IN SCHEMA public TO {role}")
        assert read(theirs).status == "running"
        with pytest.raises(InputError, match="already running"):
            making.half_run(theirs)


@pytest.mark.skipif(os.name != "posix", reason="PgBouncer")
def test_one_client_holds_the_lock_behind_pgbouncer_in_transaction_mode(postgres_server):
    server, program = postgres_server, needs.program("pgbouncer", "/usr/sbin/pgbouncer")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    url = make_url(server.url).set(port=port).render_as_string(False)

    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with tempfile.NamedTemporaryFile("w", suffix=".ini") as settings:
        settings.write(
            f"[databases]\n* = host=127.0.0.1 port={server.port} user={server.user} "
            f"password={server.password}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n"
            f"listen_port = {port}\nunix_socket_dir =\nauth_type = any\npool_mode = transaction\n"
        )
        settings.flush()
        if user := "postgres" if os.geteuid() == 0 else None:  # it refuses to run as root
            shutil.chown(settings.name, user)
        with started([program, "-q", settings.name], user=user):
            wait_until(is_listening, 20)
            with writing(url) as writer:
                for run in plan(writer, 8):
                    writer.record([success(run.number)])
                with pytest.raises(InputError, match="already running"), writing(url):
                    pass
                assert read(url).status == "running"
            assert (read(url).status, len(read(url).runs.numbers)) == ("stopped", 8)


def test_a_writer_whose_lock_alone_is_cut_takes_it_again(postgres_server):
    url, holders = postgres_server.url, "pg_locks WHERE locktype = 'advisory'"
    with writing(url) as writer:
        plan(writer)
        execute(url, f"SELECT pg_terminate_backend(pid, 5000) FROM {holders}")
        writer.record([success(0)])
        assert (read(url).status, read(url).runs.numbers.tolist()) == ("running", [0])
