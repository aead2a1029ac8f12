"""The compartments: 185 living states in each of four groups of age and race."""

from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

RACES = ("black", "white")
GROUPS = 4  # black 18-24, black 25+, white 18-24, white 25+
YOUNG = np.array([True, False, True, False])
BLACK = np.array([True, True, False, False])

# For adherent men on ART the CD4 class is the one in which they started it.
CD4_CLASSES = ("over_500", "350_500", "200_350", "under_200")
SPVL_CLASSES = ("low", "medium", "high", "highest")  # log10 set point: <4, 4-4.5, 4.5-5, >5
MIDDLE_SPVL = "high"  # holds the median. Its death rates are those declared, and those of acute men


class Care(IntEnum):
    """The paper's care states, under its numbers."""

    NEVER_TESTS = 0
    TESTS = 1
    ON_PREP = 2
    DIAGNOSED = 3
    IN_CARE = 4
    PARTLY_SUPPRESSED = 5
    ART_YEAR_1 = 6
    ART_YEAR_2 = 7
    ART_LATER = 8
    NOT_ADHERENT = 9
    STOPPED_ART = 10


UNDIAGNOSED = (Care.NEVER_TESTS, Care.TESTS, Care.ON_PREP)
SUPPRESSED = (Care.ART_YEAR_1, Care.ART_YEAR_2, Care.ART_LATER)
ADHERENT = (Care.PARTLY_SUPPRESSED, *SUPPRESSED)
ON_ART = (*ADHERENT, Care.NOT_ADHERENT)


class State(NamedTuple):
    """Where a man stands in infection and care."""

    stage: str  # "uninfected", "acute", a CD4 class or "dead"
    spvl: str | None = None
    care: Care | None = None

    @property
    def infected(self) -> bool:
        return self.stage not in ("uninfected", "dead")

    @property
    def cd4(self) -> str:
        """The CD4 class whose rates apply: acute infection counts as the highest."""
        return CD4_CLASSES[0] if self.stage == "acute" else self.stage

    def to(self, care: Care) -> "State":
        return self._replace(care=care)


# Men who died of HIV go on ageing and leaving as they would have, so that the time spent here is
# the years of life lost.
DEAD = State("dead")
UNINFECTED = [State("uninfected", None, care) for care in UNDIAGNOSED]
ACUTE = [State("acute", None, care) for care in Care if care <= Care.PARTLY_SUPPRESSED]
CHRONIC = [State(cd4, spvl, care) for care in Care for cd4 in CD4_CLASSES for spvl in SPVL_CLASSES]
STATES = [*UNINFECTED, *ACUTE, *CHRONIC, DEAD]
ROW = {state: row for row, state in enumerate(STATES)}

# The solver's array has a column for each group, and a row for each state and then each tally.
STATE_ROWS = len(STATES)
DEAD_ROW = ROW[DEAD]
INFECTIONS, HIV_DEATHS, DALYS, YEARS_AT_RISK = range(STATE_ROWS, STATE_ROWS + 4)
ROWS = YEARS_AT_RISK + 1


def where(condition: Callable[[State], bool]) -> np.ndarray:
    """1 for each state that meets the condition, and 0 for the rest."""
    return np.array([condition(state) for state in STATES], dtype=float)


def by_race(params: Mapping[str, float], name: str) -> np.ndarray:
    """For each group, the input `name`_black or `name`_white."""
    return np.where(BLACK, params[f"{name}_black"], params[f"{name}_white"])


def if_young(ratio: float) -> np.ndarray:
    """For each group, the ratio at ages 18-24 and 1 at older ages."""
    return np.where(YOUNG, ratio, 1.0)


def cut(params: Mapping[str, float], what: str) -> np.ndarray:
    """For each group, the share that the lever `what`_cut takes away."""
    young, white = (params[f"{what}_cut_ratio_{whom}"] for whom in ("young", "white"))
    return np.minimum(params[f"{what}_cut"] * if_young(young) * np.where(BLACK, 1, white), 1)
