"""Names, times and strata, spelt so that those which mean the same are equal."""

import re
from contextlib import suppress
from functools import lru_cache

from calib.inputs.tables.cells import folded, keyword, to_cell, unmarked
from calib.inputs.tables.times import iso_date, part_of_year
from targets.label import Label, Time


def plain_label(label: Label) -> Label:
    strata = sorted((keyword(column), plain_stratum(text)) for column, text in label.strata)
    return Label(plain_name(label.name), plain_time(label.time), tuple(strata))


def plain_name(name: str) -> str:
    return re.sub(r"[ _]+", "_", folded(to_cell(unmarked(name))))


def plain_time(time: Time) -> Time:
    if time is None:
        return None
    if not isinstance(time, str) or re.fullmatch(r"-?\d+(\.\d+)?", time.strip()):
        return round(float(time), 6)  # a clock that adds up steps drifts in the last digits
    return plain_stratum(time)


@lru_cache(maxsize=2**16)
def plain_stratum(label: str) -> str:
    label = unmarked(label)
    with suppress(ValueError):
        if date := iso_date(label) or part_of_year(label):
            return date
    text = folded(to_cell(label)).replace(" ", "").replace("_", "")
    text = re.sub(r"(?<=\d)\.0+(?![\d.])", "", text)  # 15.0 is 15
    if text.isdecimal():
        return text.lstrip("0") or "0"
    return re.sub(r"[:;]", ",", text) if text.startswith(("[", "(")) else text
