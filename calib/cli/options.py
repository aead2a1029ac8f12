"""Options and output that several commands share."""

import argparse
import json
import math
from collections.abc import Mapping
from datetime import date
from typing import Any


def add_db(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--db", metavar="PATH_OR_URL", help="the results database (default: CALIB_DB, or calib.db)"
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only JSON")


def add_after(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--after", metavar="NAME", help="the stored campaign that this one follows")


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
    print(json.dumps(_plain(value), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):  # numpy's arrays and scalars
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.isoformat() if isinstance(value, date) else value
