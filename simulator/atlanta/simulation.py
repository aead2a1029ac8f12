"""One run of the Atlanta model: its kernels, its outputs and the date of PrEP."""

from typing import Any

import numpy as np

from simulator.atlanta import outputs
from simulator.atlanta.parameters import PARAMETERS, RUN
from simulator.atlanta.rules import make_mixing, make_rules
from simulator.atlanta.start import populate, redraw_future
from simulator.atlanta.week import run_weeks
from simulator.atlanta.world import STAY, YEAR, new_state, new_world
from simulator.core.arrays import Saved
from simulator.core.calendars import NEVER
from simulator.core.streams import new_stream
from simulator.network.run import Kernels, NetworkRun


class Simulation(NetworkRun):
    title = "Atlanta"
    revision = 3
    state_format = 1
    added_since_release = (
        *("last_sex", "stopped_sex", "men_on_art"),
        *("programme_tests", "deaths", "aids_deaths", "art_weeks"),
    )
    parameters = PARAMETERS
    read_when_used = frozenset({*RUN, "prep_start", "prep_start_year"})
    census_layout = outputs.CENSUS
    stay_weeks = STAY
    kernels = Kernels(populate, redraw_future, run_weeks)

    def _make_world(self, capacity: int, saved: Saved | None) -> None:
        self.state = new_state(capacity, new_stream(self.seed))
        prep_week = self._planned_prep_week() if saved is None else self._prep_week(saved)
        rules = make_rules(self.values, prep_week)
        self.world = new_world(self.state, rules, make_mixing(self.values))

    def _complete_released_state(self) -> None:
        men, cases = self.state.men, self.state.hiv_cases
        self.state.last_sex[:] = men["last_parting"]
        self.world.counts["men_on_art"] = (men["alive"] & men["hiv"] & cases["on_art"]).sum()

    def _census(self) -> Any:
        return outputs.take_census(self.world, self.week)

    def _outputs(self, last_year: np.ndarray, start: Any) -> dict[str, Any]:
        found = outputs.last_year(last_year) | outputs.diagnostic_delays(self.state)
        return found | outputs.totals(start, last_year[-1])

    def _series(self, censuses: np.ndarray) -> dict[str, np.ndarray]:
        return outputs.series(censuses)

    def _totals(self, before: Any, after: Any) -> dict[str, float]:
        return outputs.totals(before, after)

    def _scalars(self) -> dict[str, Any]:
        return super()._scalars() | {
            "prep_week": self.world.rules["prep_week"],
            "prep_start_year": self.values["prep_start_year"],
        }

    def _planned_prep_week(self) -> int:
        if self.values["prep_start"] == 0:
            return NEVER + YEAR
        return self.week + 1 + round(self.values["prep_start_year"] * YEAR)

    def _prep_week(self, saved: Saved) -> int:
        """PrEP begins once. A date still to come stands, unless `prep_start_year` is changed."""
        week = int(saved["prep_week"])
        stands = week < NEVER and saved["prep_start_year"] == self.values["prep_start_year"]
        return week if week <= self.week or stands else self._planned_prep_week()
