"""One run of a network model: begun or restored, run for some weeks, and saved."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import numpy as np

from simulator.core import arrays
from simulator.core.arrays import Saved
from simulator.core.calendars import LAST_WEEK
from simulator.core.parameter import Parameter, with_defaults
from simulator.core.streams import new_stream

YEAR = 52  # weeks


class Kernels(NamedTuple):
    """The compiled ways into a model. Each takes its world first."""

    populate: Callable[[Any, int], None]  # with so many men
    redraw_future: Callable[[Any, int], None]  # after a week
    run_weeks: Callable[[Any, int, int], None]  # from a first to a last


class NetworkRun(ABC):
    title: ClassVar[str]
    revision: ClassVar[int]  # raise it whenever the distribution of results changes
    state_format: ClassVar[int]  # no two models share one
    added_since_release: ClassVar[Collection[str]]  # the arrays and fields that 0.1.0 did not save
    parameters: ClassVar[Mapping[str, Parameter]]
    read_when_used: ClassVar[Collection[str]]  # the parameters behind no pending event
    census_layout: ClassVar[np.dtype]
    stay_weeks: ClassVar[int]  # from entry to exit
    kernels: ClassVar[Kernels]

    week: int
    state: Any
    world: Any

    def __init__(self, params: Mapping[str, float], seed: int, saved: Saved | None = None) -> None:
        self.values = with_defaults(self.parameters, params)
        self.values["population"] = round(self.values["population"])
        self.seed = seed
        # The censuses of the last 53 weeks, each in the row of its week modulo 53.
        self.recent = np.zeros(YEAR + 1, self.census_layout)
        if saved is None:
            self._begin()
        else:
            self._restore(saved, "population" in params)

    def run(self) -> dict[str, Any]:
        """Run for `years`, and return the outputs."""
        first, last = self.week, self.week + round(self.values["years"] * YEAR)
        year_ends = [*range(first + YEAR, last, YEAR), last] if self.values["yearly"] else []
        # Totals are cut at whole years, so that two stretches' parts of a year add up.
        cuts = [*range((first // YEAR + 1) * YEAR, last, YEAR), last] if year_ends else []
        censuses = {first: self.recent[first % len(self.recent)].copy()}
        for week in sorted({*year_ends, *cuts, *range(max(first + 1, last - YEAR), last + 1)}):
            self.run_to(week)
            censuses[week] = self._take_census()
        weeks = np.arange(max(last - YEAR, 0), last + 1)
        found = self._outputs(self.recent[weeks % len(self.recent)], censuses[first])
        if year_ends:
            import pandas as pd

            years = np.array(year_ends) / YEAR
            index = pd.Index(years if (years % 1).any() else years.astype(int), name="year")
            yearly = self._series(np.array([censuses[week] for week in (first, *year_ends)]))
            found |= {f"yearly_{name}": pd.Series(each, index) for name, each in yearly.items()}
            totals = [self._totals(censuses[a], censuses[b]) for a, b in pairwise([first, *cuts])]
            index = pd.Index([math.ceil(week / YEAR) for week in cuts], name="year")
            found |= dict(pd.DataFrame(totals, index).add_prefix("yearly_"))
        return found

    def run_to(self, week: int) -> None:
        if week > LAST_WEEK:
            raise ValueError(f"a run cannot last over {LAST_WEEK // YEAR} years, restarts included")
        if week > self.week and self._drawn_with != self._rule_values:
            self._redraw_future()
        self.kernels.run_weeks(self.world, self.week + 1, week)
        self.week = week

    def save(self) -> dict[str, np.ndarray]:
        scalars = {name: np.array(value) for name, value in self._scalars().items()}
        return scalars | arrays.save(self._parts())

    @abstractmethod
    def _make_world(self, capacity: int, saved: Saved | None) -> None:
        """Set `state` and `world`, with room for so many men and none in it."""

    @abstractmethod
    def _complete_released_state(self) -> None:
        """Fill in those of `added_since_release` that cannot start from 0."""

    @abstractmethod
    def _census(self) -> Any: ...

    @abstractmethod
    def _outputs(self, last_year: np.ndarray, start: Any) -> dict[str, Any]:
        """From the last year's weekly censuses, and the one at the start of the stretch."""

    @abstractmethod
    def _series(self, censuses: np.ndarray) -> dict[str, np.ndarray]:
        """The yearly outputs, with a value for each census but the first."""

    @abstractmethod
    def _totals(self, before: Any, after: Any) -> dict[str, float]:
        """The outputs that count what happened between two censuses."""

    def _begin(self) -> None:
        self.week, self._drawn_with = 0, self._rule_values
        self._make_world(self._capacity(), None)
        self.kernels.populate(self.world, int(self.values["population"]))
        self._take_census()

    def _restore(self, saved: Saved, population_given: bool) -> None:
        if not np.array_equal(saved.get("format", 0), self.state_format):
            raise ValueError(
                f"the saved state is not in the {self.title} model's format {self.state_format}"
            )
        for name in ("week", "seed", "population", "parameters", "men.alive"):
            if name not in saved:
                raise ValueError(f'the saved state is incomplete: it has no "{name}"')
        if population_given and self.values["population"] != saved["population"]:
            raise ValueError(f"population cannot change: the saved run has {saved['population']}")
        self.values["population"], self.week = int(saved["population"]), int(saved["week"])
        self._make_world(max(self._capacity(), len(saved["men.alive"])), saved)
        if "revision" in saved:
            arrays.restore(self._parts(), saved)
        else:
            arrays.restore(self._parts(), self._added_arrays() | dict(saved))
            self._complete_released_state()
        self._drawn_with = list(saved["parameters"])
        if self.seed != saved["seed"]:
            self.state.stream[:] = new_stream(self.seed, self.week)
            self._redraw_future()

    def _added_arrays(self) -> dict[str, np.ndarray]:
        blank, added = arrays.save(self._parts()), set(self.added_since_release)
        return {name: blank[name] for name in blank if added.intersection(name.split("."))}

    def _redraw_future(self) -> None:
        self.kernels.redraw_future(self.world, self.week)
        self._drawn_with = self._rule_values

    def _capacity(self) -> int:
        """The men there would be if none died, and eight standard deviations more."""
        men = self.values["population"] * max(1, self.values["arrival_rate"] * self.stay_weeks)
        return math.ceil(men + 8 * math.sqrt(men)) + 64

    @cached_property
    def _rule_values(self) -> list[float]:
        """All that a pending event may have been drawn with."""
        values = [value for name, value in self.values.items() if name not in self.read_when_used]
        return [*values, self.revision]

    def _scalars(self) -> dict[str, Any]:
        return {
            "format": self.state_format,
            "revision": self.revision,
            "week": self.week,
            "seed": self.seed,
            "population": self.values["population"],
            "parameters": self._drawn_with,
        }

    def _parts(self) -> dict[str, Any]:
        return self.state._asdict() | {"recent": self.recent}

    def _take_census(self) -> Any:
        census = self.recent[self.week % len(self.recent)] = self._census()
        return census


class NetworkModel:
    """What calib calls. A subclass names its kind of run, and declares its inputs and outputs."""

    simulation: ClassVar[type[NetworkRun]]

    def __call__(self, params: Mapping[str, float], seed: int) -> dict[str, Any]:
        return self.simulation(params, seed).run()

    def advance(
        self, params: Mapping[str, float], seed: int, state: Saved | None = None
    ) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """Run `years` more from a saved state, or from the start; return outputs and new state.

        The same seed and parameters go on exactly as an unbroken run would. Another seed gives
        another future, and other parameters take effect in the first week.
        """
        simulation = self.simulation(params, seed, state)
        return simulation.run(), simulation.save()
