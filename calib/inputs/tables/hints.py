"""What a campaign says about one of its tables, and the lines that would make it say more."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from calib.inputs.tables.cells import keyword

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


@dataclass(frozen=True)
class Hints:
    columns: Mapping[str, str] = field(default_factory=dict)  # our column -> the file's heading
    strata: tuple[str, ...] = ()
    ignore_columns: tuple[str, ...] = ()
    decimal: str | None = None
    sheet: str | None = None
    name: str | None = None  # of the output that every row observes
    where: Mapping[str, Any] = field(
        default_factory=dict
    )  # heading -> the label, or labels, to keep
    # For advice: the campaign's settings, if there is a campaign, and which of its targets this is.
    settings: Mapping[str, Any] | None = None
    entries: Sequence[Mapping[str, Any]] = ()
    entry: int = 0
    taken: tuple[str, ...] = ()  # for the priors: the headings of the targets' tables

    def advice(self, purpose: str, **wanted: Any) -> str:
        """A sentence that begins with `purpose`, then the settings in use with these added."""
        if self.settings is None:
            return ""
        is_alone = len(self.entries) == 1 and len(self.entries[0]) == 1
        is_set = any(key in self.settings for key in wanted)
        fits_top = not ({"sheet", "name", "where"} & set(wanted) or (is_set and len(wanted) > 1))
        if self.entries and not (is_alone and fits_top):
            place, lines = "in place of the campaign's targets", self._targets_with(wanted)
        elif list(wanted) == ["columns"]:
            place = "under [columns]" if is_set else "at the end of the campaign file"
            lines = ["[columns]"] * (not is_set) + as_toml(wanted["columns"])
        else:
            place = (
                "in place of the campaign's own" if is_set else "at the top of the campaign file"
            )
            lines = as_toml({key: _merged(self.settings, wanted)[key] for key in wanted})
        return f"\n{purpose}, put this {place}:\n\n" + "\n".join(lines) + "\n"

    def advice_to_pick(self, labels: Sequence[tuple[str, str]]) -> str:
        """With the first of these headings and labels that is in words, and not a code."""

        def is_code(cell: tuple[str, str]) -> tuple[bool, bool]:
            is_called_one = re.search(r"(code|id|iso\d|fips)$", keyword(cell[0]))
            return not any(map(str.isalpha, cell[1])), bool(is_called_one)

        if not labels:
            return ""
        where = dict([min(labels, key=is_code)])
        return self.advice("To pick rows, by this label or another", where=where)

    def _targets_with(self, wanted: Mapping[str, Any]) -> list[str]:
        entries = list(self.entries)
        entries[self.entry] = _merged(entries[self.entry], wanted)
        if len(entries) == 1:
            return as_toml({"targets": entries})
        return [
            "targets = [",
            *(f"  {_value(e if len(e) > 1 else e['file'])}," for e in entries),
            "]",
        ]


def _merged(settings: Mapping[str, Any], wanted: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(settings)
    for key, value in wanted.items():
        if isinstance(value, dict):
            value = {**settings.get(key, {}), **value}
        elif isinstance(value, list):
            value = list(dict.fromkeys([*settings.get(key, ()), *value]))
        merged[key] = value
    return merged


def as_toml(settings: Mapping[str, Any]) -> list[str]:
    """A line for each."""
    return [
        f"{key if _BARE_KEY.fullmatch(key) else _value(key)} = {_value(value)}"
        for key, value in settings.items()
    ]


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(as_toml(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=not str(value).isprintable())
    return json.dumps(value) if isinstance(value, int | float) else "..."  # a data frame
