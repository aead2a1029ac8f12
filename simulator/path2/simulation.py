"""One run of PATH 2.0: begun or restored, run for some months, and saved."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simulator.core import arrays
from simulator.core.arrays import Saved
from simulator.core.jit import lean_kernel
from simulator.core.parameter import with_defaults
from simulator.core.slots import Slots, give_back
from simulator.core.streams import new_stream
from simulator.national.cohort import census
from simulator.national.continuum import Care
from simulator.national.controller import control
from simulator.national.progression import progress
from simulator.national.rules import make_rules
from simulator.path2 import outputs
from simulator.path2.behaviour import make_behaviour, weight
from simulator.path2.goals import care_at
from simulator.path2.parameters import PARAMETERS, START, SWITCHES
from simulator.path2.start import populate, prevalence_in
from simulator.path2.transmission import transmit
from simulator.path2.world import World, enlarged, new_world

STATE_FORMAT = "path2 1"
LAST_MONTH = 12 * 200
MOST_AGENTS = 4_000_000


class Simulation:
    month: int  # since the end of 2006
    world: World

    def __init__(self, params: Mapping[str, float], seed: int, saved: Saved | None = None) -> None:
        self.values = with_defaults(PARAMETERS, params)
        self.values["population"] = round(self.values["population"])
        for name in SWITCHES:
            if self.values[name] not in (0, 1):
                raise ValueError(f"{name} is {self.values[name]:g}, but must be 0 or 1")
        self.seed, self.stream = seed, new_stream(seed)
        self.rules = make_rules(self.values)
        self.recent = np.zeros(12, outputs.MONTH)
        if saved is None:
            self._begin()
        else:
            self._restore(saved, "population" in params)

    def run(self) -> dict[str, Any]:
        """Run for `years`, and return the outputs."""
        first, last = self.month, self.month + round(12 * self.values["years"])
        if last > LAST_MONTH:
            raise ValueError(f"a run cannot last over {LAST_MONTH // 12} years, restarts included")
        care = care_at(self.values, START + np.arange(first + 1, last + 1) / 12)
        log = np.concatenate([self.recent, np.zeros(len(care), outputs.MONTH)])
        for row, month_care in zip(log[len(self.recent) :], care, strict=True):
            self._run_month(month_care, row)
        self.month, self.recent = last, log[-12:]
        return outputs.measure(log, first, last, weight(self.values))

    def save(self) -> dict[str, np.ndarray]:
        scalars = {
            "format": STATE_FORMAT,
            "month": self.month,
            "seed": self.seed,
            "population": self.values["population"],
        }
        return {name: np.array(value) for name, value in scalars.items()} | arrays.save(
            self._parts()
        )

    def _run_month(self, care: Care, row: Any) -> None:
        self._keep_room()
        world, cohort, rules, stream = self.world, self.world.cohort, self.rules, self.stream
        row["exposing"] = census(cohort).sum(axis=0)
        transmit(world, self.behaviour, prevalence_in(world, self.behaviour), rules, stream)
        _free(world.slots, cohort.died[: progress(cohort, care, rules, stream)])
        control(cohort, care, rules, stream)
        for name in cohort.events.dtype.names or ():
            row[name] = cohort.events[name]
        row["transmissions"], row["routes"] = world.transmissions, world.routes
        row["census"] = census(cohort)
        cohort.events[:], world.transmissions[:], world.routes[:] = 0, 0, 0

    def _keep_room(self) -> None:
        """Enough for the agents to double in a month."""
        agents = census(self.world.cohort).sum()
        if agents > MOST_AGENTS:
            raise ValueError(f"the epidemic has passed {MOST_AGENTS:,} agents: lower population")
        if 2 * agents > len(self.world.lives):
            self.world = enlarged(self.world)

    def _begin(self) -> None:
        agents, history = int(self.values["population"]), bool(self.values["start_with_history"])
        self.month, self.world = 0, new_world(3 * agents)
        self.behaviour = make_behaviour(self.values)
        care = care_at(self.values, np.array([START]))[0]
        populate(self.world, agents, history, care, self.behaviour, self.rules, self.stream)
        self.recent["census"][-1] = census(self.world.cohort)

    def _restore(self, saved: Saved, population_given: bool) -> None:
        if str(saved.get("format")) != STATE_FORMAT or "lives.style" not in saved:
            raise ValueError("the saved state was not made by this version of PATH 2.0")
        if population_given and self.values["population"] != saved["population"]:
            raise ValueError(f"population cannot change: the saved run has {saved['population']}")
        self.values["population"], self.month = int(saved["population"]), int(saved["month"])
        self.world = new_world(len(saved["lives.style"]))
        self.behaviour = make_behaviour(self.values)
        arrays.restore(self._parts(), {**self._absent_from_revision_1(saved), **saved})
        if self.seed != saved["seed"]:
            self.stream = new_stream(self.seed, self.month)

    def _absent_from_revision_1(self, saved: Saved) -> Saved:
        """No output reads the routes of an earlier stretch. The age at ART is the age then."""
        empty = {"routes": self.world.routes, "recent.routes": self.recent["routes"]}
        return empty | {"cohort.cases.age_at_art": saved.get("cohort.cases.age", np.zeros(0))}

    def _parts(self) -> dict[str, Any]:
        return self.world._asdict() | {"recent": self.recent, "stream": self.stream}


@lean_kernel
def _free(slots: Slots, dead: np.ndarray) -> None:
    for slot in dead:
        give_back(slots, slot)
