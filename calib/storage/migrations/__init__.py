"""Alembic's scripts. `calib.storage.versions` runs them."""
