"""The state of a run: cases, their sex lives, and room for more."""

from typing import NamedTuple

import numpy as np

from simulator.core import arrays
from simulator.core.slots import Slots, new_slots
from simulator.national.cohort import GROUPS, STAGES, Cohort, new_cohort
from simulator.path2.partners import LIFE


class World(NamedTuple):
    cohort: Cohort
    lives: np.ndarray  # LIFE, by slot
    slots: Slots
    transmissions: np.ndarray  # this month, by the stage of the source
    routes: np.ndarray  # the same, by [the source's group, the partner's]


def new_world(capacity: int) -> World:
    return World(
        new_cohort(capacity),
        np.zeros(capacity, LIFE),
        new_slots(capacity),
        np.zeros(STAGES, np.int64),
        np.zeros((len(GROUPS), len(GROUPS)), np.int64),
    )


def enlarged(world: World) -> World:
    larger = new_world(2 * len(world.lives))
    arrays.restore(larger._asdict(), arrays.save(world._asdict()))
    return larger
