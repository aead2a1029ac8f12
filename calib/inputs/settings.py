"""A campaign's settings, from a TOML file or from keywords: every key and value is checked."""

import math
import numbers
import tomllib
from collections.abc import Callable, Mapping
from datetime import date, time
from functools import partial
from pathlib import Path
from typing import Any

from calib.errors import InputError, suggestion
from calib.inputs import prior_table
from calib.inputs.observations import shapes
from calib.inputs.tables import files, limits
from calib.inputs.tables.cells import quoted
from calib.inputs.tables.hints import Hints
from calib.methods import FIT_TO, METHODS

SEEDS = range(2**31)
_NAME_CHARACTERS = 100
_Checks = dict[str, Callable[[Any], Any]]


def read_toml(path: Path) -> dict[str, Any]:
    text = files.decode(files.read_bytes(path, limits.CAMPAIGN_BYTES), str(path), [])
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = " Write paths with / in place of \\." if "\\" in text else ""
        raise InputError(f"{path}: this is not a valid TOML file: {error}.{hint}") from None


def checked(settings: Mapping[str, Any], where: str) -> dict[str, Any]:
    """The settings in plain types. `model`, `priors` and `targets` are left to their readers."""
    known = [*_CHECKS, "model", "priors", "targets"]
    clean = {}
    for key, value in settings.items():
        if key in _ENTRY_CHECKS and key not in known:
            file = settings["targets"] if isinstance(settings.get("targets"), str) else "who.xlsx"
            advice = Hints(settings={}, entries=[{"file": file}]).advice(
                "In its place", **{key: value}
            )
            raise InputError(f"{where}: {key} belongs to one file of targets.{advice}")
        if key not in known:
            raise InputError(
                f"{where}: there is no setting {quoted(key)}.{suggestion(key.lower(), known)} "
                f"The settings are {', '.join(sorted(known))}; a model's own go under [fixed]."
            )
        clean[key] = checked_value(key, value, where) if key in _CHECKS else value
    for key in ("model", "priors", "targets"):
        late = ": it must come above [fixed]" if key in clean.get("fixed", ()) else ""
        if key not in clean and (late or key != "model"):
            raise InputError(f'{where}: the setting "{key}" is missing{late}.')
    return clean


def checked_entry(entry: Mapping[str, Any], where: str) -> dict[str, Any]:
    """One of the campaign's files of targets, with its own settings."""
    clean = {}
    for key, value in entry.items():
        if key != "file" and key not in _ENTRY_CHECKS:
            known = ["file", *_ENTRY_CHECKS]
            raise InputError(
                f"{where}: an entry of targets has no setting {quoted(key)}."
                f"{suggestion(str(key).lower(), known)} Its settings are {', '.join(known)}."
            )
        clean[key] = value if key == "file" else checked_value(key, value, where, _ENTRY_CHECKS)
    if "file" not in clean:
        raise InputError(f'{where}: an entry of targets needs its file, as in file = "who.csv".')
    return clean


def checked_value(key: str, value: object, where: str, checks: _Checks | None = None) -> Any:
    try:
        return (checks or _CHECKS)[key](value)
    except ValueError as error:
        raise InputError(f"{where}: {key} {error}.") from None


def misplaced(settings: Mapping[str, Any]) -> list[str]:
    """Fixed values that look like settings written below the [fixed] line by mistake."""
    return [key for key in settings.get("fixed", ()) if key in _CHECKS and key not in settings]


def _refusal(value: object, wanted: str) -> ValueError:
    return ValueError(f"is {repr(value)[:80]}, but must be {wanted}")


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise _refusal(value, "text in quotation marks")
    return value.strip()


def _name(value: object) -> str:
    name = _text(value)
    if not (0 < len(name) <= _NAME_CHARACTERS and name.isprintable()):
        raise _refusal(value, f"one line of 1 to {_NAME_CHARACTERS} characters")
    return name


def _whole(allowed: range, value: Any) -> int:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and allowed.start <= value < allowed.stop and value == int(value)):
        raise _refusal(value, f"a whole number from {allowed.start} to {allowed[-1]:,}")
    return int(value)


def _seconds(value: Any) -> float:
    if isinstance(value, bool) or not (isinstance(value, numbers.Real) and 0 < float(value) <= 1e6):
        raise _refusal(value, "a number of seconds above 0, and at most 1,000,000")
    return float(value)


def _one_of(choices: tuple[str, ...], value: object) -> str:
    if not isinstance(value, str) or value.strip().lower() not in choices:
        raise _refusal(value, " or ".join(map(quoted, choices)))
    return value.strip().lower()


def _names(value: object) -> tuple[str, ...]:
    return tuple(map(_name, value if isinstance(value, list | tuple) and value else [value]))


def _headings(value: object) -> tuple[str, ...]:
    headings = [value] if isinstance(value, str) else value
    if not (isinstance(headings, list | tuple) and all(isinstance(h, str) for h in headings)):
        raise _refusal(value, 'a list of column names, such as ["Sex", "AgeBin"]')
    return tuple(headings)


def _columns(value: object) -> dict[str, str]:
    if not (isinstance(value, Mapping) and all(isinstance(v, str) and v for v in value.values())):
        raise _refusal(value, 'a table that gives headings, such as value = "Rate"')
    known = {*prior_table.LAYOUT.fields, *shapes.LAYOUT.fields}
    ours = {"time" if key.lower() == "year" else key.lower(): v for key, v in value.items()}
    for key in ours:
        if key not in known:
            raise ValueError(
                f"has the key {quoted(key)}, which is none of our columns.{suggestion(key, known)} "
                'Our name goes on the left, as in value = "Rate"'
            )
    return ours


def _sheet(value: object) -> str:
    return _name(str(value) if isinstance(value, int) else value)  # a sheet may be called 2023


def _where(value: object) -> dict[str, Any]:
    wanted = 'a table of headings and labels, such as { Country = "Zambia", Year = [2019, 2020] }'
    if not isinstance(value, Mapping):
        raise _refusal(value, wanted)
    where = {
        str(h): _plain(list(v) if isinstance(v, range) else v, str(h)) for h, v in value.items()
    }
    for labels in where.values():
        if labels == [] or not all(
            isinstance(v, str | int | float)
            for v in (labels if isinstance(labels, list) else [labels])
        ):
            raise _refusal(value, wanted)
    return where


def _constraints(value: object) -> tuple[str, ...]:
    texts = [value] if isinstance(value, str) else value
    if not (isinstance(texts, list | tuple) and all(isinstance(text, str) for text in texts)):
        raise _refusal(value, 'a list of comparisons as text, such as ["latent < infectious"]')
    if len(texts) > limits.PARAMETERS:
        raise ValueError(f"has more than the limit of {limits.PARAMETERS}")
    return tuple(" ".join(text.split()) for text in texts)


def _derived(value: object) -> dict[str, str]:
    if not (isinstance(value, Mapping) and len(value) <= limits.PARAMETERS):
        wanted = f'a table of up to {limits.PARAMETERS} expressions, such as R0 = "beta * days"'
        raise _refusal(value, wanted)
    for name, text in value.items():
        if not isinstance(text, str):
            late = ". If it is a setting, move it above [derived]" if name in _CHECKS else ""
            raise ValueError(f"value {quoted(name)} must be an expression in quotation marks{late}")
    return {_name(name): " ".join(text.split()) for name, text in value.items()}


def _errors(value: object) -> dict[str, Any]:
    """Its entries are checked once the priors are known."""
    if not isinstance(value, Mapping):
        raise _refusal(value, 'a table by output, as in [errors] and then deaths = { sd = "10%" }')
    return {str(name): rule for name, rule in value.items()}


def _fixed(value: object) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise _refusal(
            value, "a table of names and values, or the path of a JSON file that holds one"
        )
    return {str(key): _plain(entry, str(key)) for key, entry in value.items()}


def _pilot(value: object) -> dict[str, Any]:
    """Empty for `false`, which is how a caller does without the file's pilot."""
    if value is False:
        return {}
    if not (isinstance(value, Mapping) and "simulations" in value):
        raise _refusal(value, "a table with simulations, and with fixed or model")
    checks: _Checks = {"simulations": _count, "fixed": _fixed, "model": lambda model: model}
    clean = {}
    for key, entry in value.items():
        if key not in checks:
            raise ValueError(
                f"has no setting {quoted(key)}.{suggestion(key, checks)} It takes simulations, "
                "model, and the model's own values as in fixed = { population = 1000 }"
            )
        try:
            clean[key] = checks[key](entry)
        except ValueError as error:
            raise ValueError(f"{key} {error}") from None
    return clean


def _plain(value: Any, key: str) -> Any:
    """As JSON holds it, since fixed values are stored, and sent to programs, in that form."""
    if type(value).__module__ == "numpy":
        value = value.tolist()
    if isinstance(value, Mapping) and all(isinstance(inner, str) for inner in value):
        return {inner: _plain(entry, key) for inner, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry, key) for entry in value]
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, str | int | None) or (isinstance(value, float) and math.isfinite(value)):
        return value
    raise ValueError(
        f"value {quoted(key)} must be a finite number, text, true or false, "
        "or a list or table of these"
    )


_count = partial(_whole, range(1, limits.SIMULATIONS + 1))

_CHECKS: _Checks = {
    "name": _name,
    "description": _text,
    "seed": partial(_whole, SEEDS),
    "simulations": partial(_whole, range(limits.SIMULATIONS + 1)),
    "method": partial(_one_of, tuple(METHODS)),
    "batch_size": _count,
    "replicates": _count,
    "timeout": _seconds,
    "after": _names,
    "reuse": lambda value: () if value in ([], ()) else tuple(dict.fromkeys(_names(value))),
    "pilot": _pilot,
    "strata": _headings,
    "ignore_columns": _headings,
    "decimal": partial(_one_of, (".", ",")),
    "columns": _columns,
    "fixed": _fixed,
    "constraints": _constraints,
    "derived": _derived,
    "errors": _errors,
    "fit_to": partial(_one_of, FIT_TO),
}
_ENTRY_CHECKS: _Checks = {"sheet": _sheet, "name": _name, "where": _where}
_ENTRY_CHECKS |= {key: _CHECKS[key] for key in ("columns", "strata", "ignore_columns", "decimal")}
