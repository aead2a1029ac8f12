"""The inputs of progression and care. Whole tables are settable through one factor each.

"PATH 2.0" is the appendix that describes that model (Gopalappa et al. 2017). "PATH 4.0 code" is the
authors' repository, diseasemodeling/PATH4-public, which keeps older values too.
"""

import numpy as np

from simulator.core.parameter import Parameter

S3 = "PATH 2.0 table S3"
CODE = "PATH 4.0 code"
_CARE_TEXT = "PATH 2.0, on dropping out of and re-entry into care"


def edges(*values: float) -> np.ndarray:
    """The values at which a table's second and later bands begin. CD4 counts are cells/µL."""
    return np.array(values, np.float32)


# Table S3: cells lost a quarter, by log10 viral load.
DECLINE_LOADS, CD4_DECLINE = edges(2.7, 3.3, 4.0, 4.6), (5.1, 9.9, 12.0, 14.1, 19.5)
# PATH 4.0 code: % with any opportunistic infection a quarter. The ends are table S3's.
ILLNESS_CD4 = edges(51, 101, 201, 301, 501)
ILLNESS_PERCENT = (35.3, 21.1, 6.5, 2.2, 0.68, 0.33)
# Assumed: the six kinds keep the ratio of table S3's upper values at every count.
ILLNESS_KINDS = (10.7, 3.6, 0.8, 5.5, 3.3, 11.4)
# Table S3: % dying a quarter before any ART. The PATH 4.0 code puts dropouts on it too.
NAIVE_DEATH_CD4 = edges(50, 200, 350, 500, 650)
NAIVE_DEATH_PERCENT = (4.9, 0.767, 0.145, 0.08, 0.05, 0.043)
# PATH 4.0 code: % dying in five years on ART, by [AIDS symptoms, age and CD4 at its start].
# The ends of each row convert to table S3's quarterly values.
TREATED_DEATH_AGES, TREATED_DEATH_CD4 = edges(30, 40, 50), edges(25, 50, 100, 200, 350)
TREATED_DEATH_PERCENT = np.array(
    [
        [
            [5, 4.1, 4.1, 3.4, 2.5, 1.8],
            [6.3, 5.2, 5.2, 4.3, 3.1, 2.3],
            [8.3, 6.9, 6.9, 5.7, 4.1, 3],
            [15, 13, 13, 11, 7.7, 5.6],
        ],
        [
            [10, 8.7, 8.6, 7.2, 5.2, 3.8],
            [13, 11, 11, 9, 6.5, 4.8],
            [17, 14, 14, 12, 8.6, 6.3],
            [30, 25, 25, 21, 16, 12],
        ],
    ]
)
# PATH 4.0 code, as MAC uses it: % dying in five years, by [off or on ART, present CD4].
MAC_DEATH_CD4 = edges(201, 351, 501)
MAC_DEATH_PERCENT = 0.75 * np.array([[46.5, 17.7, 12.6, 6.9], [17.2, 7.6, 5.5, 4.4]])
# PATH 4.0 code: months of life left in the general population.
LIFE_AGES, LIFE_MONTHS = tuple(range(10, 90, 10)), (834, 716, 602, 488, 380, 280, 188, 110)
# Table S3, by CD4 at the start of ART: the chance that a regimen suppresses, the % rebounding in a
# year of the first (the last band is assumed to hold above 500), and the highest count regained.
SUCCESS_CD4, REGIMEN_SUCCESS = edges(50, 201), (0.774, 0.79, 0.84)
REBOUND_CD4, REBOUND_PERCENT = edges(100, 200, 300, 400), (5, 2.45, 1.83, 1.46, 1.45)
CEILING_CD4, CD4_CEILING = edges(50, 201, 351, 501), (410, 548, 660, 780, 870)
# Table S3: cells gained a quarter, by months suppressed.
GAIN_MONTHS, CD4_GAIN = edges(6, 36), (68, 40, 0)
AIDS_CD4 = 200


def share(default: float, source: str, unit: str = "proportion") -> Parameter:
    return Parameter(default, unit, source, high=1.0)


def table_factor(source: str) -> Parameter:
    return Parameter(1, "factor on a table of rates", source, high=100)


def _range(name: str, low: float, high: float, unit: str, most: float) -> dict[str, Parameter]:
    """A value that is drawn evenly between two ends."""
    return {
        f"{name}_low": Parameter(low, unit, S3, high=most),
        f"{name}_high": Parameter(high, unit, S3, high=most),
    }


_LOAD = "log10 copies/mL"
RANGES = ("cd4_at_infection", "acute_load", "set_point", "suppressed_load", "rebound_load")

PARAMETERS = {
    **_range("cd4_at_infection", 750, 900, "cells/µL", 2000),
    "acute_cd4_fall": Parameter(0, "cells/µL lost in the acute phase", f"{S3} has none", high=2000),
    **_range("acute_load", 4.4, 6.2, _LOAD, 12),
    **_range("set_point", 4.0, 5.0, _LOAD, 12),
    **_range("suppressed_load", 1.0, 2.7, _LOAD, 12),
    **_range("rebound_load", 3.1, 4.5, _LOAD, 12),
    "salvage_load_rise": Parameter(0.8, f"{_LOAD} above the set point", S3, high=6),
    "salvage_load_rise_aids": Parameter(1.0, f"{_LOAD} above the set point", S3, high=6),
    "cd4_decline_scale": table_factor(S3),
    "cd4_gain_scale": table_factor(S3),
    "opportunistic_infection_scale": table_factor(f"{S3}; {CODE}"),
    "mac_mortality": Parameter(1, "1 for MAC's death rates, 0 for table S3's", CODE, high=1),
    "hiv_death_scale": table_factor(f"{S3}; {CODE}"),
    "life_expectancy_scale": Parameter(1, "factor on the months of life left", CODE, high=20),
    "regimen_failure_scale": Parameter(1, "factor on the chance of no suppression", S3, high=4),
    "rebound_scale": table_factor(S3),
    "rebound_ratio": Parameter(1.18, "rate ratio to the regimen before", S3, high=100),
    "months_between_regimens": Parameter(6, "months unsuppressed", CODE, low=1, high=600),
    "symptom_diagnosis_cd4": Parameter(50, "cells/µL below which one is diagnosed", CODE),
    "return_soon": share(0.45, _CARE_TEXT, "share of dropouts who return in 1 to 2 years"),
    "return_at_cd4_200": Parameter(
        40 / 55, "share of other dropouts; the rest return at 40", _CARE_TEXT, "derived", high=1
    ),
    "recently_infected": share(0.156, CODE, "share of the first cases infected in 2004-06"),
}
