"""Keeps pyabc from logging and from running git, for as long as calib is using it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quiet_pyabc() -> Iterator[None]:
    """Afterwards it is as it was, for those who also use pyabc themselves."""
    from pyabc.storage import history

    logger = logging.getLogger("ABC")
    level, git_hash = logger.level, history.git_hash
    logger.setLevel(logging.ERROR)
    # A new history asks git about the current folder. In a repository that belongs to another
    # user, git exits at once, and about every second time that raises BrokenPipeError.
    history.git_hash = lambda: ""
    try:
        yield
    finally:
        logger.setLevel(level)
        history.git_hash = git_hash
