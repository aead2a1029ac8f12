"""A database on a PostgreSQL server. Its password appears in no message."""

import hashlib
import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from sqlalchemy import URL, Connection, NullPool, create_engine, event, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError, OperationalError

from calib.errors import CalibError, InputError
from calib.storage import schema, views

# Both ends notice a vanished machine within about a minute, which frees its lock.
_CLIENT_DEFAULTS = {
    "connect_timeout": "10",
    "client_encoding": "utf8",
    "application_name": "calib",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
}
_SESSION_SETTINGS = (
    "SET extra_float_digits = 3; SET tcp_keepalives_idle = 30; "
    "SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3"
)
_HOLDER_SETTINGS = "SET LOCAL idle_in_transaction_session_timeout = 0"
_IS_LOCKED = text("""
    SELECT count(*) > 0 FROM pg_locks
    WHERE locktype = 'advisory' AND granted AND objsubid = 1
      AND (classid::bigint << 32 | objid::bigint) = :key
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
""")
# The schema that holds our tables, which is not the first on every colleague's search path.
_OUR_SCHEMA = text("""
    SELECT coalesce((
        SELECT nspname FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
        WHERE pg_class.oid = to_regclass('calib_schema')
    ), current_schema())
""")
_UNPREPARED = {"prepare_threshold": None}  # a pooler may give each transaction another session
_DISK_FULL, _NOT_PERMITTED = "53100", "42501"
_SHUTTING_DOWN_OR_UNREACHABLE = ("57P", "08")


class PostgreSQL:
    folder = Path()

    def __init__(self, address: str) -> None:
        url = _parsed(address)
        self._holders: dict[Connection, Connection] = {}  # of each writer's lock
        self._role = url.username or "ROLE"
        self._secrets = [url.password] if url.password else []
        for option, values in url.normalized_query.items():
            self._secrets += filter(None, values) if "password" in option.lower() else []
        self.location = URL.create(
            "postgresql", url.username, None, url.host, url.port, url.database
        ).render_as_string()
        url = url.set(drivername="postgresql+psycopg", query=_CLIENT_DEFAULTS | dict(url.query))
        try:
            self._engine = create_engine(
                url, poolclass=NullPool, hide_parameters=True, connect_args=_UNPREPARED
            )
        except ImportError:
            raise InputError(
                'PostgreSQL needs its driver. Install it with: pip install "psycopg[binary]"'
            ) from None
        except (ArgumentError, ValueError):
            raise _unreadable_url() from None

    def exists(self) -> bool:
        return True

    def doubt(self) -> str | None:
        return None

    def connect(self, *, write: bool) -> Connection:
        connection = self._engine.connect()
        with connection.begin():
            connection.exec_driver_sql(_SESSION_SETTINGS)
        if write:
            return connection.execution_options(isolation_level="READ COMMITTED")
        return connection.execution_options(
            isolation_level="REPEATABLE READ", postgresql_readonly=True
        )

    def close_writer(self, connection: Connection) -> None:
        # Closing frees the lock too, but a moment later than the caller may look.
        if holder := self._holders.pop(connection, None):
            with suppress(DBAPIError), holder:
                holder.rollback()
        with suppress(DBAPIError):
            connection.close()

    def has_room(self, tables: set[str]) -> bool:
        return not tables & {*schema.metadata.tables, *views.NAMES}

    def lock_schema(self, connection: Connection) -> None:
        connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _key("schema")})
        if ours := connection.scalar(_OUR_SCHEMA):  # so that an upgrade's new tables join the old
            path = text("SELECT set_config('search_path', quote_ident(:ours), true)")
            connection.execute(path, {"ours": ours})

    def lock(self, connection: Connection, campaign: str) -> bool:
        """In a transaction that stays open, whose session no pooler can lend to another client."""
        with connection.begin():
            key = _campaign_key(connection, campaign)
        if connection not in self._holders:
            self._holders[connection] = self.connect(write=True)
        holder = self._holders[connection]
        holder.exec_driver_sql(_HOLDER_SETTINGS)
        if not holder.exec_driver_sql(f"SELECT pg_try_advisory_xact_lock({key:d})").scalar():
            return False
        event.listen(connection, "begin", lambda _: holder.exec_driver_sql("SELECT 1"))  # still?
        return True

    def is_locked(self, campaign: str) -> bool:
        with self.connect(write=False) as connection:
            return bool(connection.scalar(_IS_LOCKED, {"key": _campaign_key(connection, campaign)}))

    def is_outage(self, error: DBAPIError) -> bool:
        state = getattr(error.orig, "sqlstate", None)
        if state is None:
            return error.connection_invalidated or isinstance(error, OperationalError)
        return error.connection_invalidated or state.startswith(_SHUTTING_DOWN_OR_UNREACHABLE)

    def explain(self, error: DBAPIError) -> CalibError:
        cause = str(error.orig).strip().partition("\n")[0]
        for secret in self._secrets:
            cause = cause.replace(secret, "***")
        if getattr(error.orig, "sqlstate", None) == _DISK_FULL:
            cause += (
                ". The server's disk is full. Everything stored so far is safe: "
                "make room, then give the same command again."
            )
        if getattr(error.orig, "sqlstate", None) == _NOT_PERMITTED:
            lacked = re.search(r"for schema (\S+)", cause)
            grant = (
                f"USAGE, CREATE ON SCHEMA {lacked[1]}"
                if lacked
                else "ALL ON ALL TABLES IN SCHEMA public"
            )
            cause += f'. Ask the owner of the database to run: GRANT {grant} TO "{self._role}"'
        return CalibError(f"{self.location}: {cause}")


def _parsed(address: str) -> URL:
    """Parse with care: a password cut in the wrong place would be shown as the host's name."""
    scheme, _, rest = address.partition("://")
    credentials, at, place = rest.rpartition("@")
    if re.search(r"[?&]\w+=", credentials) or "/" in credentials.partition(":")[0]:
        raise _unreadable_url()
    try:
        return make_url(f"{scheme}://{quote(credentials, safe=':%')}{at}{place}")
    except (ArgumentError, ValueError):
        raise _unreadable_url() from None


def _unreadable_url() -> InputError:
    return InputError(
        "The database URL cannot be read. Write it as postgresql://USER:PASSWORD@HOST:PORT/NAME, "
        "with %40 for any other @, and %3F for a ? in the password."
    )


def _campaign_key(connection: Connection, campaign: str) -> int:
    return _key(f"{connection.scalar(_OUR_SCHEMA)}\0{campaign}")


def _key(name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"calib {name}".encode(errors="replace")).digest()[:7])
