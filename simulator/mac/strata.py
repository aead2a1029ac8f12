"""The age groups, risk groups and degree bins by which people are counted."""

import numpy as np

from simulator.core.jit import inline_kernel
from simulator.national.cohort import GROUPS

GROUP_COUNT = len(GROUPS)

AGE_EDGES = np.array([13, 18, 25, 30, 35, 40, 45, 66])  # years: 13-17, 18-24, ... 45-65
AGE_COUNT = len(AGE_EDGES) - 1
AGE_WIDTHS = np.diff(AGE_EDGES)
FIRST_AGE, EXIT_AGE = int(AGE_EDGES[0]), int(AGE_EDGES[-1])
BIRTHDAY = 6  # everyone is born in July, so that nodes and compartments age together
AGE_BAND_EDGES = np.array([FIRST_AGE, *range(15, 65, 5), EXIT_AGE])  # of table S2

# Lifetime partners: 2, 3-4, 5-8, ... 65-128. The paper's bins for 0 and 1 hold nobody (S3.3).
DEGREE_EDGES = np.array([2, 3, 5, 9, 17, 33, 65, 129])
BIN_COUNT = len(DEGREE_EDGES) - 1
DEGREES = np.arange(DEGREE_EDGES[0], DEGREE_EDGES[-1])
MOST_PARTNERS = int(DEGREES[-1])

# Lookups, by whole years of age below EXIT_AGE and by degree. Below the first edge they give -1.
AGE_GROUP_OF = np.searchsorted(AGE_EDGES, np.arange(EXIT_AGE), side="right") - 1
AGE_BAND_OF = np.searchsorted(AGE_BAND_EDGES, np.arange(EXIT_AGE), side="right") - 1
BIN_OF = np.searchsorted(DEGREE_EDGES, np.arange(MOST_PARTNERS + 1), side="right") - 1

# A stratum is one age group, risk group and bin, numbered as in an array of this shape.
STRATA_SHAPE = (AGE_COUNT, GROUP_COUNT, BIN_COUNT)
STRATUM_COUNT = AGE_COUNT * GROUP_COUNT * BIN_COUNT
STRATA_AN_AGE = GROUP_COUNT * BIN_COUNT
OUTSIDE = STRATUM_COUNT  # the stratum of a node who is under 13, over 65 or dead


@inline_kernel
def stratum_of(age_group: int, group: int, degree_bin: int) -> int:
    return (age_group * GROUP_COUNT + group) * BIN_COUNT + degree_bin


@inline_kernel
def born_if_aged(age: int, month: int) -> int:
    """The month of birth of those who are so many whole years old in this month."""
    return month - (month - BIRTHDAY) % 12 - 12 * age
