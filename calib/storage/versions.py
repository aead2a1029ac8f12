"""Recognising our schema, creating it, and bringing an older one up to date."""

from pathlib import Path

from sqlalchemy import Connection, inspect, select

from calib.errors import InputError
from calib.storage import schema, views
from calib.storage.backend import Backend, not_ours


def stored_revision(connection: Connection, backend: Backend) -> str | None:
    """The schema's revision, or None where it may be created. Anything else is refused."""
    inspector = inspect(connection)
    tables = {*inspector.get_table_names(), *inspector.get_view_names()}
    if schema.calib_schema.name not in tables:
        if backend.has_room(tables):
            return None
        raise not_ours(backend.location)
    revision = connection.scalar(select(schema.calib_schema.c.version_num)) or "base"
    if revision not in ("base", *schema.REVISIONS):
        raise InputError(
            f"{backend.location} was written by a newer release of calib (its schema is "
            f"{revision}; this release reads up to {schema.REVISIONS[-1]}), and was left "
            "untouched. Upgrade calib to open it."
        )
    return revision


def make_current(connection: Connection, backend: Backend) -> None:
    """Create or upgrade the schema, within the caller's transaction."""
    backend.lock_schema(connection)
    revision = stored_revision(connection, backend)
    if revision == schema.REVISIONS[-1]:
        return
    if revision is None:
        schema.metadata.create_all(connection, checkfirst=False)
        connection.execute(schema.calib_schema.insert(), {"version_num": schema.REVISIONS[-1]})
    else:
        views.drop_views(connection)
        _migrate(connection)
    views.create_views(connection)


def _migrate(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    folder = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", folder.replace("%", "%%"))
    command.upgrade(config, "head")
