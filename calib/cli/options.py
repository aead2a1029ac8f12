"""Options and output that several commands share."""

import argparse
import json
from typing import Any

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


def print_json(value: Any) -> None:
    """Print strict JSON, in which NaN and infinity are null."""
    print(json.dumps(plain(value), indent=2, allow_nan=False))
