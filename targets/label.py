"""What an output or a target is called."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

Time = int | float | str | None
Strata = tuple[tuple[str, str], ...]

_MONTH = re.compile(r"(\d{4})-(0?[1-9]|1[0-2])")


class Label(NamedTuple):
    """A name, with the time and strata that pick one number out of a series."""

    name: str
    time: Time = None  # a number, or text such as an ISO date
    strata: Strata = ()  # (column, label), sorted

    def __str__(self) -> str:
        parts = [] if self.time is None else [str(plain_time(self.time))]
        parts += [f"{column}={label}" for column, label in self.strata]
        return f"{self.name}[{', '.join(parts)}]" if parts else self.name


def plain_time(time: Time) -> Time:
    """A time as a built-in type, with whole numbers as integers: 2010.0 is 2010."""
    if time is None or isinstance(time, str):
        return time
    return int(time) if float(time).is_integer() else float(time)


class Place(NamedTuple):
    """A time as a number of its own units. A plain number counts as years."""

    position: float
    unit: str = "years"


def place_in_time(time: Time) -> Place:
    """A period of years stands at its middle."""
    if isinstance(time, int | float):
        return Place(time)
    text = time or ""
    if found := re.fullmatch(r"(\d{4})[-\u2013/](\d{4})", text):
        return Place((int(found[1]) + int(found[2])) / 2)
    if found := re.fullmatch(r"(\d{4})-Q([1-4])", text):
        return Place(int(found[1]) * 4 + int(found[2]), "quarters")
    if found := _MONTH.fullmatch(text):
        return Place(int(found[1]) * 12 + int(found[2]), "months")
    if season := _season(text):
        return season
    try:
        day = date.fromisoformat(text).toordinal()
    except ValueError:
        raise ValueError(
            "a correlation needs times that are numbers, or like 2023-01-31, 2023-W05 (an ISO "
            "week), 2023-01, 2023-Q1 or 2022-23" + f', not "{text[:80]}"' * bool(text)
        ) from None
    return Place(day / 7, "weeks") if "W" in text else Place(day, "days")


def places_in_time(series: Sequence[Time]) -> list[Place]:
    """2011-12 is a season, unless it stands among months."""
    if any(_MONTH.fullmatch(str(time)) and not _season(str(time)) for time in series):
        return list(map(place_in_time, series))
    return [_season(str(time)) or place_in_time(time) for time in series]


def _season(text: str) -> Place | None:
    """The middle of two years in a row, such as 2019-20."""
    found = re.fullmatch(r"(\d{4})[-\u2013/](\d\d)", text)
    if found and (int(found[1]) + 1) % 100 == int(found[2]):
        return Place(int(found[1]) + 0.5)
    return None
