"""A model's outputs as labelled numbers, and the way back.

Simulation workers import this, so labels are plain tuples and pandas is imported only on demand.
"""

import math
import re
import reprlib
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time
from numbers import Real
from typing import Any

Time = int | float | str | None
Strata = tuple[tuple[str, str], ...]
OutputLabel = tuple[str, Time, Strata]
Outputs = Mapping[OutputLabel, float]

MOST_VALUES = 1_000_000
LAYOUTS_KEPT = 8  # lists of labels that a cache may hold: some models have a new one in each run

_TIME_NAME = re.compile(r"(time|year|date|day|week|month|step)s?|t|timevec|timestep", re.I)
_R_SPECIALS = {"NA": math.nan, "NaN": math.nan, "Inf": math.inf, "-Inf": -math.inf}
_FORMS = 'a number, a pandas Series, or a list of {"time", "strata", "value"}'


class MalformedOutput(ValueError):
    """What a model returned cannot be read as labelled numbers."""


def flatten(outputs: object) -> Outputs:
    """Every number that a model returned, by (name, time, strata). What is missing is NaN."""
    if outputs is None:  # a failed run like any other, whether or not it is the first
        raise ValueError("The model returned None, and not its outputs by name.")
    named: Any = _columns(outputs) if _is_pandas(outputs, "DataFrame") else outputs
    if not (isinstance(named, Mapping) or _is_pandas(named, "Series")) or len(named) == 0:
        raise MalformedOutput(
            f"The model returned {_shown(outputs)}, but must return its outputs by name, "
            'as in {"prevalence": 0.1}.'
        )
    flat: dict[OutputLabel, float] = {}
    for name, output in named.items():
        if not isinstance(name, str):
            raise MalformedOutput(f"An output is named {_shown(name)}, but names must be text.")
        try:
            for when, strata, value in _entries(output):
                label = (str(name), when, strata)
                if label in flat:
                    raise ValueError(f"has two values at {_shown((when, *strata))}")
                if len(flat) == MOST_VALUES:
                    raise ValueError(f"takes the run past the limit of {MOST_VALUES:,} values")
                flat[label] = _number(value)
        except (ValueError, OverflowError) as error:
            raise MalformedOutput(f'The output "{name}" {error}.') from None
    return flat


def is_void(outputs: Outputs) -> bool:
    """Such a run says nothing of which outputs the model has."""
    return bool(outputs) and not any(map(math.isfinite, outputs.values()))


def to_json(outputs: Mapping[OutputLabel, float]) -> dict[str, Any]:
    """Each output as a number, or as a list of {"time", "strata", "value"}."""
    entries = defaultdict(list)
    for (name, when, strata), value in outputs.items():
        entries[name].append({"time": when, "strata": dict(strata), "value": value})
    return {
        name: outputs[name, None, ()] if len(rows) == 1 and (name, None, ()) in outputs else rows
        for name, rows in entries.items()
    }


def _columns(frame: Any) -> dict[Any, Any]:
    """A data frame's columns of numbers, labelled by its index and its other columns."""
    if not frame.columns.is_unique:
        raise MalformedOutput("The model's data frame has two columns with the same name.")
    if len(frame) == 0:
        raise ValueError("The model returned a data frame with no rows.")
    first = {name: next(iter(column.dropna().tolist()), None) for name, column in frame.items()}
    texts = [name for name, cell in first.items() if isinstance(cell, str)]
    dates = [name for name, cell in first.items() if _is_date(cell)]
    timely = [name for name in first if _TIME_NAME.fullmatch(str(name))]
    is_numbered = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    if (
        is_numbered
        or _time_level(frame.index.names, frame.index.to_frame().iloc[0].tolist()) is None
    ):
        labels = list(dict.fromkeys([*(timely + dates)[:1], *texts]))
        if timely and is_numbered and frame.duplicated(labels).any():  # a week beside the year
            labels = list(dict.fromkeys(labels + timely))
    else:
        labels = texts
    if labels:
        counts_rows = bool(timely or dates) or not frame.duplicated(labels).any()
        frame = frame.set_index(labels, append=not (is_numbered and counts_rows))
    elif is_numbered and frame.index.tolist() == [0]:
        return {name: column.iloc[0] for name, column in frame.items()}
    if not frame.index.is_unique:
        raise MalformedOutput(
            "The model's data frame has two rows with the same labels. Put its times and strata "
            'in its index, as in frame.set_index(["year", "age"]).'
        )
    outputs = {name: column for name, column in frame.items() if name not in dates}
    if list(outputs) == ["value"] and "name" in frame.index.names:  # shaped like a targets table
        return {
            name: rows.droplevel("name") if rows.index.nlevels > 1 else rows.iloc[0]
            for name, rows in outputs["value"].groupby(level="name", sort=False)
        }
    return outputs


def _entries(output: Any) -> Iterator[tuple[Time, Strata, Any]]:
    if _is_pandas(output, "DataFrame"):
        raise ValueError("is a data frame. Return one of its columns, or the whole frame alone")
    if _is_pandas(output, "Series"):
        yield from _series_entries(output)
        return
    if hasattr(output, "tolist"):  # numpy's arrays and scalars
        output = output.tolist()
    if isinstance(output, Mapping):
        yield from ((_time(when), (), value) for when, value in output.items())
    elif not isinstance(output, list | tuple):
        yield None, (), output
    elif all(isinstance(row, Mapping) for row in output):
        yield from map(_json_entry, output)
    elif len(output) == 1:  # as R writes a single number
        yield None, (), output[0]
    else:
        raise ValueError(f"is {_shown(output)}, which has no labels. It must be {_FORMS}")


def _json_entry(row: Mapping[str, Any]) -> tuple[Time, Strata, Any]:
    strata = row.get("strata") or {}
    known_keys = "value" in row and set(row) <= {"time", "strata", "value"}
    if not (known_keys and isinstance(strata, Mapping)):
        raise ValueError(
            f"has the entry {_shown(row)}, but entries must be like "
            '{"time": 2020, "strata": {"sex": "F"}, "value": 0.1}'
        )
    when = row.get("time")
    return None if when is None else _time(when), _strata(strata), row["value"]


def _series_entries(series: Any) -> Iterator[tuple[Time, Strata, Any]]:
    index = series.index
    if len(index) == 0:
        return
    levels = [index.get_level_values(level).tolist() for level in range(index.nlevels)]
    names = list(index.names)
    times = [None] * len(index)
    if (position := _time_level(names, [level[0] for level in levels])) is not None:
        del names[position]
        times = levels.pop(position)
    if None in names or len(set(names)) < len(names):
        raise ValueError(
            "has index levels without names of their own. Name them after the columns of the "
            'targets, as in series.rename_axis(["year", "sex"])'
        )
    for when, value, *labels in zip(times, series.tolist(), *levels, strict=True):
        strata = _strata(dict(zip(names, labels, strict=True)))
        yield None if position is None else _time(when), strata, value


def _time_level(names: Sequence[Any], examples: Sequence[Any]) -> int | None:
    """The index level that is named like a time, or holds dates, or else has no name."""
    clues = (
        [bool(_TIME_NAME.fullmatch(str(name))) for name in names],
        list(map(_is_date, examples)),
        [name is None for name in names],
    )
    return next((clue.index(True) for clue in clues if any(clue)), None)


def _is_date(label: object) -> bool:
    return isinstance(label, date) or hasattr(label, "to_timestamp")


def _strata(labels: Mapping[Any, Any]) -> Strata:
    return tuple(sorted((str(column), str(_plain(label))) for column, label in labels.items()))


def _time(when: Any) -> Time:
    plain = _plain(when)
    if when is None or plain in ("NaT", "<NA>") or plain in (math.inf, -math.inf) or plain != plain:
        raise ValueError(f"has a value at the time {plain}")
    return plain


def _plain(label: Any) -> int | float | str:
    if isinstance(label, Real) and not isinstance(label, bool):
        return int(float(label)) if float(label).is_integer() else float(label)
    if isinstance(label, list) and len(label) == 1:  # as R writes a single label
        return _plain(label[0])
    if isinstance(label, datetime) and label == label and label.time() == time.min:
        return label.date().isoformat()
    return label.isoformat() if isinstance(label, date) else str(label)


def _number(value: Any) -> float:
    if isinstance(value, float | int):
        return float(value)
    if value is None or value is getattr(sys.modules.get("pandas"), "NA", None):
        return math.nan
    if isinstance(value, str) and value in _R_SPECIALS:
        return _R_SPECIALS[value]
    if isinstance(value, list) and len(value) == 1:
        return _number(value[0])
    if hasattr(value, "__float__") and not (
        hasattr(value, "__len__") or isinstance(value, complex)
    ):
        return float(value)
    raise ValueError(f"holds {_shown(value)}, but must be {_FORMS}")


def _is_pandas(value: object, kind: str) -> bool:
    return "pandas" in sys.modules and isinstance(value, getattr(sys.modules["pandas"], kind))


def _shown(value: object) -> str:
    return f"a {type(value).__name__}" if hasattr(value, "columns") else reprlib.repr(value)
