"""Options and output that several commands share."""

import argparse
import json
import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from calib.errors import InputError
from calib.strict_json import plain

MODEL_HELP = "a built-in, file.py:function, package.module:function, or a campaign"


def add_db(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--db", metavar="PATH_OR_URL", help="the results database (default: CALIB_DB, or calib.db)"
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only JSON")


def add_after(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--after", metavar="NAME", help="the stored campaign that this one follows")


def add_reuse(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--reuse",
        action="append",
        metavar="OLD",
        help="fit with the runs of this stored campaign too; it may be given more than once",
    )


def add_interval(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--interval",
        type=share,
        metavar="LEVEL",
        help="such as 80%% (default: 90%% for parameters, and 95%% for scenarios)",
    )


def share(text: str) -> float:
    """An argparse type, for which 3% is 0.03."""
    try:
        return round(float(text[:-1]) / 100, 12) if text.endswith("%") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f'"{text}" is not a number or a percentage') from None


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers",
        type=positive_integer,
        metavar="N",
        help="processes that run the model (default: one for each core)",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run the model on a Dask cluster")


def positive_integer(text: str) -> int:
    """An argparse type."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number of 1 or more')
    return int(text)


def budget(text: str) -> int:
    """An argparse type."""
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number of 0 or more')
    return int(text)


def command_line(*words: str, **options: Any) -> str:
    """A calib command that can be pasted into a shell. It never holds a database's password."""
    if options.get("db"):
        from calib.storage.database import safe_address

        options["db"] = safe_address(options["db"])
    for key, given in options.items():
        flag = f"--{key.replace('_', '-')}"
        for value in given if isinstance(given, list) else [given]:
            if isinstance(value, bool) or value is None:
                words += (flag,) * bool(value)
            else:
                words += (f"{flag}={value}",) if str(value)[:1] == "-" else (flag, str(value))
    return " ".join(["calib", *map(_quoted, words)])


def _quoted(word: str) -> str:
    is_windows = sys.platform == "win32"
    if re.fullmatch(r"[\w./\\:=-]+" if is_windows else r"[\w./:=@-]+", word):
        return word
    return f'"{word}"' if is_windows else shlex.quote(word)


@contextmanager
def showing_reuse(command: str, args: argparse.Namespace) -> Iterator[None]:
    """Turns the settings that a refusal offers into this same command, with those."""
    from calib.workflows.reuse.advice import Reusable

    try:
        yield
    except Reusable as error:
        given = dict(vars(args))
        line = command_line(command, given.pop("campaign"), **(given | error.settings))
        raise InputError(f"{error.refusal}\n\n  {line}") from None


def print_json(value: Any) -> None:
    """Print strict JSON, in which NaN and infinity are null."""
    print(json.dumps(plain(value), indent=2, allow_nan=False))
