"""One run of the partner therapy model: its kernels and its outputs."""

from typing import Any

import numpy as np

from simulator.core.arrays import Saved
from simulator.core.streams import new_stream
from simulator.ept import outputs
from simulator.ept.formation import make_mixing
from simulator.ept.parameters import PARAMETERS, PARTNER_THERAPY, RUN
from simulator.ept.rules import make_curves, make_rules
from simulator.ept.start import populate, redraw_future
from simulator.ept.week import run_weeks
from simulator.ept.world import STAY, new_state, new_world
from simulator.network.run import Kernels, NetworkRun


class Simulation(NetworkRun):
    title = "partner therapy"
    revision = 2
    state_format = 101
    added_since_release = ("condom_habits", "had_offer")
    parameters = PARAMETERS
    read_when_used = frozenset(RUN | PARTNER_THERAPY)
    census_layout = outputs.CENSUS
    stay_weeks = STAY
    kernels = Kernels(populate, redraw_future, run_weeks)

    def run(self) -> dict[str, Any]:
        outputs.count_present_infections(self.world)
        return super().run()

    def _make_world(self, capacity: int, saved: Saved | None) -> None:
        values = self.values
        self.state = new_state(capacity, int(values["population"]), new_stream(self.seed))
        rules, curves, mixing = make_rules(values), make_curves(values), make_mixing(values)
        self.world = new_world(self.state, rules, curves, mixing)

    def _complete_released_state(self) -> None:
        # Not from the run's stream, which is restored as it was.
        habits, shares = self.state.condom_habits, self.world.rules["condom_habit_shares"]
        habits[:] = np.random.default_rng(self.seed).choice(len(shares), len(habits), p=shares)

    def _census(self) -> Any:
        return outputs.take_census(self.world, self.week)

    def _outputs(self, last_year: np.ndarray, start: Any) -> dict[str, Any]:
        found = outputs.last_year(last_year) | outputs.over_stretch(start, last_year[-1])
        return found | outputs.per_man(self.world, start["week"])

    def _series(self, censuses: np.ndarray) -> dict[str, np.ndarray]:
        return outputs.series(censuses)

    def _totals(self, before: Any, after: Any) -> dict[str, float]:
        found = outputs.over_stretch(before, after)
        return {name: found[name] for name in outputs.TOTALS}
