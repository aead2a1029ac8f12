"""What an output or a target is called."""

from typing import NamedTuple

Time = int | float | str | None
Strata = tuple[tuple[str, str], ...]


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
