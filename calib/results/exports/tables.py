"""Parameter sets as CSV and JSON. Numbers keep every digit."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

from calib.results.exports.selection import Ranked, Selection
from calib.results.posterior.analysis import Analysis
from calib.results.posterior.summary import summary_json
from calib.strict_json import plain
from calib.wording import unused_name

_FORMULA_SIGNS = ("=", "+", "-", "@")


def sets_csv(chosen: Selection) -> bytes:
    headings = list(chosen.sets[0])
    rows = [list(values.values()) for values in chosen.sets]
    if chosen.ranking:
        taken = set(headings)
        headings = [unused_name(field, taken) for field in Ranked._fields] + headings
        rows = [[*ranked, *row] for ranked, row in zip(chosen.ranking, rows, strict=True)]
    return csv_bytes([headings, *rows])


def sets_json(analysis: Analysis, chosen: Selection) -> bytes:
    document = {"contents": chosen.description, "campaign": summary_json(analysis)}
    if chosen.ranking:
        pairs = zip(chosen.ranking, chosen.sets, strict=True)
        sets = {"runs": [ranked._asdict() | {"params": values} for ranked, values in pairs]}
    else:
        sets = {"draws": chosen.sets}
    return (json.dumps(plain(document | sets), indent=1, allow_nan=False) + "\n").encode()


def csv_bytes(rows: Iterable[Sequence[Any]], *, for_model: bool = False) -> bytes:
    """A model compares text exactly, so its table keeps a mere word such as -ve as it is."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n" if for_model else "\r\n")
    writer.writerows([_cell(value, for_model) for value in row] for row in rows)
    return stream.getvalue().encode()


def needs_apostrophe(text: str, *, for_model: bool) -> bool:
    """A leading apostrophe makes a spreadsheet show the text rather than run it."""
    risky = text.lstrip().startswith(_FORMULA_SIGNS) or text.startswith(("\t", "\r"))
    return risky and not (for_model and re.fullmatch(r"[-+]\w*", text))


def _cell(value: Any, for_model: bool) -> Any:
    if isinstance(value, str):
        return f"'{value}" if needs_apostrophe(value, for_model=for_model) else value
    return json.dumps(value) if isinstance(value, bool | list | dict) else value
