"""What a model declares, as its `projection`, about the outcomes of a scenario."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from calib.errors import InputError, suggestion

DEFAULT_YEARS = 10
YEARLY = "yearly_"  # the series yearly_deaths is the output deaths, year by year


class Event(NamedTuple):
    """An output that counts something to avert."""

    person_years: str | None = None  # the output that makes it an incidence
    effort: str | None = None  # the output that counts those treated or screened
    percent: bool = True  # whether a percentage averted means anything
    cause: str | None = None  # something that a share of these events is attributable to
    without_cause: dict[str, Any] | None = None  # the parameter values that remove it
    treated_years: str | None = None  # the output that counts person-years on a treatment
    treated_by: Sequence[str] = ()  # the parameters whose scenarios are judged by those years

    def totals(self) -> list[str]:
        """The other outputs that it names."""
        return [name for name in (self.person_years, self.effort, self.treated_years) if name]


class Outcomes(NamedTuple):
    years: float
    totals: tuple[str, ...] | None  # None if the model does not say which outputs add up
    events: dict[str, Event]
    show: tuple[str, ...]  # the outputs to print and draw; by default, the events
    series: dict[str, str]  # the outputs to draw over time, each with the words for its axis
    reporting: dict[str, Any]  # parameter values that add outputs, and change nothing else


def read_outcomes(declared: Mapping[str, Any]) -> Outcomes:
    """Events, their person-years and their effort are totals without being listed as such."""
    _refuse_unknown(declared, Outcomes._fields)
    years, totals = declared.get("years", DEFAULT_YEARS), declared.get("totals", [])
    events, show = declared.get("events", {}), declared.get("show", [])
    series, reporting = declared.get("series", {}), declared.get("reporting", {})
    if isinstance(series, list) and _are_names(series):
        series = dict.fromkeys(series, "")
    if not (isinstance(series, dict) and _are_names(list(series.values()))):
        raise _refusal('"series" must be like ["deaths"] or {"deaths": "deaths a year"}.')
    if not isinstance(reporting, dict):
        raise _refusal('"reporting" must be parameter values, like {"yearly": 1}.')
    if isinstance(events, list) and _are_names(events):
        events = {name: {} for name in events}
    if not isinstance(years, int | float) or not years > 0:
        raise _refusal(f'"years" is {years!r}, but must be a number above 0.')
    for key, names in (("totals", totals), ("show", show)):
        if not (isinstance(names, list) and _are_names(names)):
            raise _refusal(f'"{key}" must be a list of the names of outputs.')
    if not (isinstance(events, dict) and all(isinstance(e, dict) for e in events.values())):
        raise _refusal('"events" must be like {"infections": {"person_years": "years_at_risk"}}.')
    read = {name: _event(name, fields) for name, fields in events.items()}
    counts = [total for name, event in read.items() for total in (name, *event.totals())]
    says = "totals" in declared or bool(read)
    added = tuple(dict.fromkeys([*totals, *counts])) if says else None
    return Outcomes(years, added, read, tuple(show or read), series, reporting)


def _event(name: str, fields: dict[str, Any]) -> Event:
    _refuse_unknown(fields, Event._fields)
    event = Event(**fields)
    if not _are_names([*event.totals(), event.cause or ""]):
        raise _refusal(
            f'the treated_years, person_years, effort and cause of "{name}" must be text.'
        )
    is_listed = isinstance(event.treated_by, list) and _are_names(event.treated_by)
    if (event.treated_years or event.treated_by) and not (event.treated_years and is_listed):
        raise _refusal(
            f'"{name}" needs both treated_years, and a list of parameters as treated_by.'
        )
    if bool(event.cause) != (isinstance(event.without_cause, dict) and bool(event.without_cause)):
        raise _refusal(f'"{name}" needs both a cause, and parameter values as without_cause.')
    return event


def _are_names(values: list[Any]) -> bool:
    return all(isinstance(value, str) for value in values)


def _refuse_unknown(fields: Mapping[str, Any], known: tuple[str, ...]) -> None:
    for key in fields:
        if key not in known:
            raise _refusal(f'"{key}" is none of {", ".join(known)}.{suggestion(key, known)}')


def _refusal(cause: str) -> InputError:
    return InputError(f"In the model's `projection`, {cause}")
