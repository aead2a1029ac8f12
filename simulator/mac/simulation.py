"""One run of the MAC model: the dry runs, and then year after year from 2006."""

from collections.abc import Mapping

import numpy as np

from simulator.core.parameter import with_defaults
from simulator.mac import outputs
from simulator.mac.dry_runs import DryRuns, first_month
from simulator.mac.month import run_month
from simulator.mac.parameters import FIRST_YEAR, PARAMETERS, WHOLE_NUMBERS
from simulator.mac.start import new_world
from simulator.mac.world import with_room
from simulator.national import continuum


class Simulation:
    def __init__(self, params: Mapping[str, float], seed: int) -> None:
        self.values = _checked(params)
        self.month = self._first = first_month(self.values)  # the next to be run
        self.world = new_world(self.values, seed, self.month)
        self._dry_runs = DryRuns(self.values)
        self._care = _care_by_month(self.values)

    def run(self) -> outputs.Outputs:
        censuses = []
        for year in range(int(self.values["years"]) + 1):
            self.run_to(12 * year)
            censuses.append(outputs.take_census(self.world))
        return outputs.measure(censuses, self.world)

    def run_to(self, end: int) -> None:
        """Up to the start of a month."""
        for month in range(self.month, end):
            care = self._care[month - self._first]
            self._dry_runs.steer(self.world, care, month)
            self.world = with_room(self.world, month)
            run_month(self.world, care, month)
            self.month = month + 1


def _checked(params: Mapping[str, float]) -> dict[str, float]:
    values = with_defaults(PARAMETERS, params)
    for name in WHOLE_NUMBERS:
        if values[name] % 1:
            raise ValueError(f"{name} is {values[name]:g}, but must be a whole number")
    if 0 < values["care_held_at"] < FIRST_YEAR:
        year = values["care_held_at"]
        raise ValueError(f"care_held_at is {year:g}, but must be a year from {FIRST_YEAR}, or 0")
    return values


def _care_by_month(values: Mapping[str, float]) -> np.ndarray:
    """From the first dry run on. A year's care is that at its end."""
    dry_months, months = -first_month(values), 12 * int(values["years"])
    if values["care_held_at"]:
        return continuum.held(continuum.MAC, values["care_held_at"] + 1, dry_months + months)
    dry = continuum.held(continuum.MAC, FIRST_YEAR, dry_months)
    return np.concatenate([dry, continuum.by_month(continuum.MAC, FIRST_YEAR, months)])
