"""One run of the Atlanta model: begun or restored, run for some weeks, and saved."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from simulator import arrays
from simulator.atlanta import outputs
from simulator.atlanta.parameters import PARAMETERS, RUN
from simulator.atlanta.rules import make_mixing, make_rules
from simulator.atlanta.start import populate, redraw_future
from simulator.atlanta.week import run_weeks
from simulator.atlanta.world import STAY, YEAR, new_state, new_world
from simulator.calendars import LAST_WEEK, NEVER
from simulator.parameter import with_defaults
from simulator.streams import new_stream

STATE_FORMAT = 1

Saved = Mapping[str, np.ndarray]


class Simulation:
    week: int

    def __init__(self, params: Mapping[str, float], seed: int, saved: Saved | None = None) -> None:
        self.values = with_defaults(PARAMETERS, params)
        self.values["population"] = round(self.values["population"])
        self.seed = seed
        # The censuses of the last 53 weeks, each in the row of its week modulo 53.
        self.recent = np.zeros(YEAR + 1, outputs.CENSUS)
        if saved is None:
            self._begin()
        else:
            self._restore(saved, "population" in params)

    def run(self) -> dict[str, Any]:
        """Run for `years`, and return the outputs."""
        first, last = self.week, self.week + round(self.values["years"] * YEAR)
        year_ends = [*range(first + YEAR, last, YEAR), last] if self.values["yearly"] else []
        censuses = {first: self.recent[first % len(self.recent)].copy()}
        for week in sorted({*year_ends, *range(max(first + 1, last - YEAR), last + 1)}):
            self.run_to(week)
            censuses[week] = self._take_census()
        weeks = np.arange(max(last - YEAR, 0), last + 1)
        found = outputs.last_year(self.recent[weeks % len(self.recent)])
        found |= outputs.diagnostic_delays(self.state)
        found |= outputs.totals(censuses[first], censuses[last])
        if year_ends:
            yearly = np.array([censuses[week] for week in (first, *year_ends)])
            found |= outputs.yearly_series(yearly, np.array(year_ends) / YEAR)
        return found

    def run_to(self, week: int) -> None:
        if week > LAST_WEEK:
            raise ValueError(f"a run cannot last over {LAST_WEEK // YEAR} years, restarts included")
        run_weeks(self.world, self.week + 1, week)
        self.week = week

    def save(self) -> dict[str, np.ndarray]:
        scalars = {
            "format": STATE_FORMAT,
            "week": self.week,
            "seed": self.seed,
            "population": self.values["population"],
            "prep_week": self.world.rules["prep_week"],
            "prep_start_year": self.values["prep_start_year"],
            "parameters": self._rule_values(),
        }
        return {name: np.array(value) for name, value in scalars.items()} | arrays.save(
            self._parts()
        )

    def _begin(self) -> None:
        self.week = 0
        self._make_world(self._capacity(), self._planned_prep_week())
        populate(self.world, int(self.values["population"]))
        self._take_census()

    def _restore(self, saved: Saved, population_given: bool) -> None:
        if "format" not in saved or saved["format"] != STATE_FORMAT:
            raise ValueError(f"the saved state is not in the Atlanta model's format {STATE_FORMAT}")
        if population_given and self.values["population"] != saved["population"]:
            raise ValueError(f"population cannot change: the saved run has {saved['population']}")
        self.values["population"], self.week = int(saved["population"]), int(saved["week"])
        self._make_world(max(self._capacity(), len(saved["men.alive"])), self._prep_week(saved))
        arrays.restore(self._parts(), saved)
        if self.seed != saved["seed"]:
            self.state.stream[:] = new_stream(self.seed, self.week)
        if self.seed != saved["seed"] or not np.array_equal(
            self._rule_values(), saved["parameters"]
        ):
            redraw_future(self.world, self.week)

    def _make_world(self, capacity: int, prep_week: int) -> None:
        self.state = new_state(capacity, new_stream(self.seed))
        rules = make_rules(self.values, prep_week)
        self.world = new_world(self.state, rules, make_mixing(self.values))

    def _capacity(self) -> int:
        """The men there would be if none died, and eight standard deviations more."""
        men = self.values["population"] * max(1, self.values["arrival_rate"] * STAY)
        return math.ceil(men + 8 * math.sqrt(men)) + 64

    def _planned_prep_week(self) -> int:
        if self.values["prep_start"] == 0:
            return NEVER + YEAR
        return self.week + 1 + round(self.values["prep_start_year"] * YEAR)

    def _prep_week(self, saved: Saved) -> int:
        """PrEP begins once. A date still to come stands, unless `prep_start_year` is changed."""
        week = int(saved["prep_week"])
        stands = week < NEVER and saved["prep_start_year"] == self.values["prep_start_year"]
        return week if week <= self.week or stands else self._planned_prep_week()

    def _rule_values(self) -> list[float]:
        """The parameters that a pending event may have been drawn with."""
        read_when_used = {*RUN, "prep_start", "prep_start_year"}
        return [value for name, value in self.values.items() if name not in read_when_used]

    def _parts(self) -> dict[str, Any]:
        return self.state._asdict() | {"recent": self.recent}

    def _take_census(self) -> Any:
        census = self.recent[self.week % len(self.recent)] = outputs.take_census(
            self.world, self.week
        )
        return census
