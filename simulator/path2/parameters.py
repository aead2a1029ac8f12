"""Every input of PATH 2.0 beyond progression and care. Tables are those of its appendix."""

import numpy as np

from simulator.core.parameter import Parameter
from simulator.national import parameters as national
from simulator.national.parameters import CODE, share, table_factor

START = 2007.0  # the end of 2006
_S4, _S5, _S6 = (f"PATH 2.0 table S{number}" for number in (4, 5, 6))

# By group, from the PATH 4.0 code. The first agrees with table S1's shares.
PEOPLE_WITH_HIV = np.array([201_700, 104_000, 532_000])
GROUP_SIZES = np.array([151e6, 150e6, 7e6])

# Table S4, by age. Its columns end at 70, and the last is assumed to hold beyond.
BAND_AGES = (15, 18, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65)  # at which later bands begin


def _by_group(women: list[float], men: list[float]) -> np.ndarray:
    """MSM take heterosexual men's values."""
    return np.array([women, men, men], float)


MAIN_MONTHS = _by_group(
    [16, 16, 18, 26, 46, 63, 133, *[120] * 6], [16, 16, 14, 17, 27, 41, 40, *[57] * 6]
)
GAP = _by_group(
    [0.13, 0.13, 0.1, 0.05, 0.06, 0.05, 0.07, *[0.09] * 6],
    [0.18, 0.18, 0.12, 0.07, 0.06, 0.05, 0.06, *[0.09] * 6],
)
FEWEST_ACTS = _by_group(
    [20, 20, 73, 73, 62, 51, 51, 48, 48, 40, 32, 35, 35],
    [30, 30, 68, 68, 63, 59, 59, 52, 39, 36, 36, 24, 24],
)
MOST_ACTS = _by_group(
    [41, 41, 127, 127, 108, 93, 93, 86, 86, 73, 73, 62, 62],
    [60, 60, 119, 119, 110, 104, 104, 95, 95, 73, 73, 67, 67],
)
HETEROSEXUAL_ANAL = _by_group(
    [0.07, 0.07, 0.07, 0.07, 0.08, 0.06, 0.06, 0.04, 0.04, 0.02, 0.02, 0.04, 0.04],
    [0.06, 0.06, 0.06, 0.06, 0.11, 0.07, 0.07, 0.09, 0.09, 0.06, 0.06, 0.05, 0.05],
)[:2]
MAIN_CONDOMS = _by_group(
    [0.58, 0.58, 0.39, 0.39, 0.27, 0.18, 0.18, 0.14, 0.14, 0.11, 0.11, 0.09, 0.09],
    [0.79, 0.79, 0.45, 0.45, 0.28, 0.26, 0.26, 0.21, 0.21, 0.1, 0.1, 0.06, 0.06],
)
CASUAL_CONDOMS = np.repeat([0.57, 0.54, 0.53, 0.52], [4, 3, 2, 4])
# Table S4: fewest, median and most casual partners a year, without and with a main partner.
CASUAL_PARTNERS = np.array([[1, 5, 10], [0, 2, 6]])
MOST_CASUAL_ACTS = 4
# Table S4: months of overlap. Under a month counts as one; the last band is assumed to end at 48.
OVERLAP_MONTHS = np.array(
    [(1, 1), (1, 3), (4, 6), (7, 9), (10, 12), (13, 15), (16, 18), (19, 24), (25, 36), (37, 48)]
)
OVERLAP_PERCENT = np.array(
    [*[[31, 19, 11, 9, 4, 3, 2, 5, 5, 10]] * 2, [0, 28, 16, 13, 6, 4, 3, 7, 7, 15]]
)
# Table S5: factors on the risk per act in weeks 1 to 8 of infection.
ACUTE_FACTORS = np.array(
    [*[[1, 6, 8.5, 8.5, 8.1, 6.5, 4.1, 1.1]] * 2, [12, 12, 12, 12, 9.6, 7.2, 4.8, 2.4]]
)


def _risk(default: float) -> Parameter:
    return share(default, _S5, "probability an act")


def _goal(unit: str) -> Parameter:
    return Parameter(0, f"{unit}; 0 follows surveillance", "a scenario", "assumed", high=1)


def _year(default: float, unit: str) -> Parameter:
    return Parameter(default, unit, "a scenario", "assumed", low=2006, high=2200)


def _set_by_lodi(name: str, default: float) -> dict[str, Parameter]:
    """The appendix says that its untreated times to CD4 500, 350 and 200 matched a published
    cohort's. Table S3 alone takes 2 to 4 years longer."""
    source = "set from the median times of Lodi 2011, Clin Infect Dis 53:817"
    usual = national.PARAMETERS[name]
    return {name: usual._replace(default=default, source=source, basis="derived")}


SWITCHES = ("risky_heterosexuals", "risky_casual_acts", "start_with_history")

PARAMETERS = {
    "population": Parameter(10_000, "agents at the start", "PATH 2.0", low=100, high=1e6),
    "years": Parameter(9, "years to run, in whole months", "to 2015", "assumed", high=100),
    "goal_diagnosed": _goal("share of people with HIV who are diagnosed"),
    "goal_linked": _goal("share of new diagnoses linked to care"),
    "goal_suppressed": _goal("share of the diagnosed who are suppressed"),
    "goal_from_year": _year(2015, "at whose end care sets out for the goals"),
    "goal_by_year": _year(2020, "at whose end the goals are reached"),
    "bisexual_share": share(0.21, _S4, "share of MSM who also have female partners"),
    "bisexual_female_share": share(0.8, f"{_S4} (calibrated)", "share of their partners"),
    "bisexual_anal_share": share(0.5, f"{_S4} (calibrated)", "share of their acts with women"),
    "partner_change_scale": table_factor(_S4),
    "gap_scale": Parameter(1, "factor on the chance of a month alone", _S4, high=5),
    "acts_scale": table_factor(_S4),
    "casual_partner_scale": table_factor(_S4),
    "casual_share": share(0.56, _S4, "share of MSM who have casual partners"),
    "casual_only_share": Parameter(
        41 / 56, "share of those who have no main partner", _S4, "derived", high=1
    ),
    "concurrency_women": share(0.083, _S4),
    "concurrency_heterosexual_men": share(0.09, _S4),
    "concurrency_msm": share(0.52, _S4),
    "shared_partner_age_gap": Parameter(
        10, "most years between a new case and an agent found to be a partner", "none", "assumed"
    ),
    "serosorting": share(0.15, _S4, "share of diagnosed MSM"),
    "always_condoms": share(0.18, _S4, "share of diagnosed MSM"),
    "awareness_effect": share(0.53, _S4, "cut in unprotected acts"),
    "risk_vaginal_to_man": _risk(0.0008),
    "risk_vaginal_to_woman": _risk(0.0008),
    "risk_anal_to_insertive": _risk(0.0018),
    "risk_anal_to_receptive": _risk(0.0082),
    "vaginal_risk_scale": table_factor(_S5),
    "anal_risk_scale": table_factor(_S5),
    "acute_risk_scale": table_factor(_S5),
    "insertive_share": Parameter(0.5, "share of acts between men", _S4, "assumed", high=1),
    "condom_efficacy": share(0.8, _S5),
    "suppression_efficacy": share(0.96, _S5),
    "risky_heterosexuals": share(0, _S6, "1 for the behaviour of simulation 2"),
    "risky_partners": Parameter(10, "main partners a year", _S6, low=1, high=13),
    "risky_casual_acts": Parameter(
        1,
        "1 if each has a casual partner's acts; 0 if they share the yearly acts of table S4",
        "PATH 2.0 counts a partnership within a month as casual",
        "assumed",
        high=1,
    ),
    "risky_anal_share": share(0.5, _S6),
    "risky_condom_use": share(0, _S6),
    "start_with_history": Parameter(
        1, "1 if the first agents may have infected their partners", "none", "assumed", high=1
    ),
    "prevalence_scale": Parameter(
        1, "factor on the chance that a new partner has HIV", f"group sizes: {CODE}", high=1e4
    ),
    **national.PARAMETERS,
    **_set_by_lodi("acute_cd4_fall", 265),
    **_set_by_lodi("cd4_decline_scale", 0.75),
}
