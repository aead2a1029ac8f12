"""The published tables that are not settable one number at a time.

S-numbers are those of the appendix of Gopalappa, Balasubramanian and Haas. Groups are in the order
women, heterosexual men, MSM.
"""

import numpy as np

from simulator.mac.strata import AGE_COUNT, AGE_EDGES, AGE_WIDTHS
from simulator.national.cohort import MSM

# Published: the authors' repository diseasemodeling/PATH4-public.
NATIONAL_PEOPLE = np.array([151e6, 150e6, 7e6])
AGE_WEIGHTS = np.array([0.058, 0.099, 0.067, 0.067, 0.074, 0.074, 0.247])  # of people of all ages

# Published: the authors' repository diseasemodeling/MAC. [age group, group], a year.
_WOMEN_DYING, _MEN_DYING = (0.2, 0.4, 0.6, 0.6, 1.3, 1.3, 4.8), (0.5, 1.3, 1.4, 1.4, 2.1, 2.1, 7.9)
DEATH_RATES = np.array([_WOMEN_DYING, _MEN_DYING, _MEN_DYING]).T / 1000

# Published: Tables S7.2, S7.1 and S9, in percent of lifetime partners. [group, age group, bin].
_BEGUN_BY_END_OF_AGE_GROUP = np.array(
    [
        [
            [81, 47, 26, 14, 7, 4, 2],
            [89, 72, 55, 45, 32, 26, 26],
            [100, 98, 97, 98, 96, 93, 89],
            [100, 98, 97, 98, 96, 95, 94],
            [100] * 7,
            [100] * 7,
            [100] * 7,
        ],
        [
            [60, 38, 22, 12, 6, 3, 2],
            [67, 57, 48, 39, 29, 23, 17],
            [75, 70, 65, 59, 49, 44, 37],
            [84, 82, 79, 76, 69, 66, 61],
            [84, 82, 79, 76, 69, 66, 61],
            [92, 91, 90, 88, 85, 83, 81],
            [100] * 7,
        ],
        [
            [35, 21, 12, 6, 3, 1, 1],
            [71, 42, 24, 12, 6, 3, 2],
            [83, 73, 61, 52, 43, 35, 27],
            [92, 90, 82, 79, 76, 70, 64],
            [96, 94, 89, 87, 85, 80, 75],
            [98, 97, 94, 93, 93, 90, 88],
            [100] * 7,
        ],
    ]
)
# [age group, group, bin]: the share of lifetime partnerships that begin in the age group.
BEGUN_SHARES = np.diff(_BEGUN_BY_END_OF_AGE_GROUP / 100, axis=1, prepend=0).swapaxes(0, 1).copy()

# Published: the authors' repository diseasemodeling/MAC (Sexual_behavior.xlsx, sheet degree_mix),
# rounded to whole percent. [the chooser's group, the chooser's bin, the partner's bin]
_DEGREE_MIXING_PERCENT = np.array(
    [
        [
            [10, 20, 38, 27, 0, 0, 5],
            [10, 20, 38, 26, 0, 0, 5],
            [11, 20, 39, 24, 0, 0, 5],
            [11, 21, 41, 21, 0, 0, 5],
            [12, 24, 45, 13, 0, 0, 6],
            [15, 29, 48, 0, 0, 0, 7],
            [30, 52, 5, 0, 0, 0, 12],
        ],
        [
            [9, 18, 34, 24, 0, 2, 13],
            [9, 18, 34, 24, 0, 2, 13],
            [9, 18, 34, 23, 0, 2, 13],
            [10, 18, 35, 20, 1, 2, 13],
            [10, 20, 37, 16, 1, 2, 14],
            [12, 22, 42, 5, 1, 3, 16],
            [16, 32, 25, 1, 1, 4, 22],
        ],
        [
            [9, 16, 31, 23, 1, 4, 16],
            [9, 16, 32, 22, 1, 4, 16],
            [9, 17, 32, 21, 1, 4, 16],
            [9, 17, 33, 19, 1, 4, 17],
            [9, 18, 35, 15, 1, 4, 17],
            [11, 20, 39, 5, 1, 5, 19],
            [15, 28, 23, 1, 2, 6, 26],
        ],
    ]
)
DEGREE_MIXING = _DEGREE_MIXING_PERCENT / _DEGREE_MIXING_PERCENT.sum(axis=2, keepdims=True)

# Published: Table S10, in percent. [group, age group].
_OWN_AGE_GROUP = (
    (91.1, 90.0, 57.7, 54.5, 81.8, 81.8, 81.8),
    (91.05, 92.1, 82.0, 54.5, 76.2, 76.2, 76.2),
    (91.1, 48.0, 55.9, 46.3, 55.2, 55.2, 55.2),
)


def _age_mixing(group: int, own: int) -> np.ndarray:
    """Derived: off the diagonal, after the pattern in the PATH 4.0 repository."""
    row = np.where(np.arange(AGE_COUNT) > own, 1.12, 0.0)
    row[own] = _OWN_AGE_GROUP[group][own]
    if own == 0:
        row[1], row[-1] = 4.24, 0
    else:
        younger = np.ones(own)
        if group == MSM and AGE_EDGES[own] >= 30:
            younger[:2] = 1.75  # the middle of the repository's 1.5 to 2
        row[:own] = (100 - row.sum()) * younger / younger.sum()
    return row / row.sum()


# [the chooser's group, the chooser's age group, the partner's age group]
AGE_MIXING = np.array([[_age_mixing(g, age) for age in range(AGE_COUNT)] for g in range(3)])

# Published: Table S4, whose columns begin at these ages.
_S4_AGES = (13, 15, 18, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65)


def _by_age_group(*columns: float) -> np.ndarray:
    """A row of Table S4, averaged over the years of each of the model's age groups (S3.1)."""
    yearly = np.repeat(columns, np.diff([*_S4_AGES, AGE_EDGES[-1]]))
    return np.add.reduceat(yearly, AGE_EDGES[:-1] - AGE_EDGES[0]) / AGE_WIDTHS


def _by_sex(women: tuple[float, ...], men: tuple[float, ...]) -> np.ndarray:
    """[age group, group]"""
    return np.array([_by_age_group(*row) for row in (women, men, men)]).T.copy()


FEWEST_YEARLY_ACTS = _by_sex(
    (20, 20, 73, 73, 62, 51, 51, 48, 48, 40, 32, 35, 35),
    (30, 30, 68, 68, 63, 59, 59, 52, 39, 36, 36, 24, 24),
)
MOST_YEARLY_ACTS = _by_sex(
    (41, 41, 127, 127, 108, 93, 93, 86, 86, 73, 73, 62, 62),
    (60, 60, 119, 119, 110, 104, 104, 95, 95, 73, 73, 67, 67),
)
HETEROSEXUAL_ANAL_SHARES = 0.01 * _by_sex(
    (7, 7, 7, 7, 8, 6, 6, 4, 4, 2, 2, 4, 4), (6, 6, 6, 6, 11, 7, 7, 9, 9, 6, 6, 5, 5)
)
MAIN_CONDOM_USE = 0.01 * _by_sex(
    (58, 58, 39, 39, 27, 18, 18, 14, 14, 11, 11, 9, 9),
    (79, 79, 45, 45, 28, 26, 26, 21, 21, 10, 10, 6, 6),
)
_CASUAL = (57, 57, 57, 57, 54, 54, 53, 53, 53, 52, 52, 52, 52)
CASUAL_CONDOM_USE = 0.01 * _by_sex(_CASUAL, _CASUAL)
