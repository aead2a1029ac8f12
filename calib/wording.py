"""Numbers and lists as they are written for a reader."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

from calib.shown_targets import is_one_sided, shown_value
from priors import Prior
from targets import Target

MISSING = "-"


def number(value: float | None, spread: float | None = None) -> str:
    """Three significant digits, or as many more as it takes to show a change of `spread`."""
    if value is None or math.isnan(value):
        return MISSING
    if value == 0 or math.isinf(value):
        return f"{value + 0:g}"
    size = math.floor(math.log10(abs(value)))
    digits = 3
    if spread and math.isfinite(spread):
        digits = min(max(digits, size - math.floor(math.log10(abs(spread))) + 1), 9)
    if -5 <= size < 9:
        return f"{value:{_grouping(value, spread)}.{max(digits - size - 1, 0)}f}"
    return f"{value:.{digits - 1}e}"


def given(value: float) -> str:
    """A number from the user's own tables, to the digits they are likely to have typed."""
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:{_grouping(value)}.6g}"


def _grouping(value: float, spread: float | None = None) -> str:
    """None in what may be a year: a count varies by more."""
    return "" if 1800 <= value < 2200 and not (spread or 0) > 25 else ","


def span(low: float, high: float) -> str:
    if math.isnan(low) or math.isnan(high):
        return MISSING
    return f"{number(low, (high - low) / 4)} to {number(high, (high - low) / 4)}"


def whole_span(low: float, high: float) -> str:
    return MISSING if math.isnan(low) else f"{given(low)} to {given(high)}"


def percent(share: float) -> str:
    return MISSING if math.isnan(share) else f"{share:.0%}"


def gap(sds: float) -> str:
    if math.isnan(sds):
        return MISSING
    return (
        f"{round(sds, 1) + 0:+.1f}"
        if abs(sds) < 100
        else ("over +100" if sds > 0 else "under -100")
    )


def count(how_many: int, noun: str, plural: str = "s") -> str:
    return f"{how_many:,} {noun}{'' if how_many == 1 else plural}"


def listing(things: Iterable[object], most: int = 5) -> str:
    words = list(map(str, things))
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def number_ranges(numbers: Sequence[int], most: int = 20) -> str:
    """Such as "3, 7-12 and 40"."""
    in_order = enumerate(sorted(numbers))
    stretches = ([n for _, n in g] for _, g in groupby(in_order, lambda pair: pair[1] - pair[0]))
    words = [f"{each[0]}-{each[-1]}" if each[1:] else str(each[0]) for each in stretches]
    return listing(words[:most] + ["others"] * (len(words) > most), most + 1)


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.2f} seconds" if seconds >= 0.1 else f"{seconds * 1000:.2g} ms"


def prior_text(prior: Prior) -> str:
    stated = {"mean": prior.mean, "sd": prior.sd}
    parts = [f"{name} {given(value)}" for name, value in stated.items() if value is not None]
    parts += filter(None, [arguments_text(prior)])
    if prior.low is not None or prior.high is not None:
        parts.append(" to ".join(map(given, prior.support)))
    return f"{prior.distribution} {', '.join(parts)}".strip()


def arguments_text(prior: Prior) -> str:
    arguments = dict(prior.arguments)
    names = [name for name in prior.family.takes or arguments if name in arguments]
    return ", ".join(f"{name} {_stated(arguments[name])}" for name in names)


def _stated(value: Any) -> str:
    if isinstance(value, tuple):
        return "|".join(map(_stated, value))
    return given(value) if isinstance(value, float) else str(value)


def target_text(target: Target) -> str:
    """The value, with its 95% range."""
    if target.interval is None:
        return given(target.centre)
    if is_one_sided(target):
        return f"at {'most' if target.low is None else 'least'} {given(shown_value(target))}"
    if target.has_limits:
        return "within " + " to ".join(map(given, target.interval))
    return f"{given(target.centre)} ({span(*target.interval)})"


def printable(text: str) -> str:
    """Text that cannot steer a terminal: control characters are spelt out."""
    return "".join(
        c if c.isprintable() or (c.isspace() and c > "\x9f") else repr(c)[1:-1] for c in text
    )


def unused_name(name: str, taken: set[str]) -> str:
    """`name`, with underscores added until it is not taken. It is then added to `taken`."""
    while name in taken:
        name += "_"
    taken.add(name)
    return name
