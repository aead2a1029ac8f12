"""The failures that users are told about in words, without a traceback."""

import difflib
import re
from collections.abc import Iterable

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class CalibError(Exception):
    """A failure whose message says all that the user needs. The command line exits with 1."""


class InputError(CalibError, ValueError):
    """Bad input: the message says where, what, and what to do. The command line exits with 2."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence to append to an error, naming the known word that was probably meant."""
    close = difflib.get_close_matches(word, list(known), n=1)
    return f' Did you mean "{close[0]}"?' if close else ""


def harmless(text: str) -> str:
    """Lines that cannot steer a terminal: colours are dropped, and other controls spelt out."""
    lines = re.sub(r"\r\n?", "\n", _COLOUR.sub("", text))
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], lines)
