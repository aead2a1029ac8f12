"""Programs that some tests need."""

import os
import shutil

import pytest


def program(*names):
    """Its path. Without it the test is skipped, except in CI, which has to install it."""
    if found := next(filter(None, map(shutil.which, names)), None):
        return found
    stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    return stop(f"{names[0]} is not on PATH")
