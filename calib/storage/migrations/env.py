"""Alembic runs this, within the transaction of the connection that it is handed."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], version_table="calib_schema")
context.run_migrations()
