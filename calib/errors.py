"""The failures that users are told about in words, without a traceback."""

import difflib
from collections.abc import Iterable


class CalibError(Exception):
    """A failure whose message says all that the user needs. The command line exits with 1."""


class InputError(CalibError, ValueError):
    """Bad input: the message says where, what, and what to do. The command line exits with 2."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence to append to an error, naming the known word that was probably meant."""
    close = difflib.get_close_matches(word, list(known), n=1)
    return f' Did you mean "{close[0]}"?' if close else ""
