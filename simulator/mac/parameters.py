"""Every settable input of the MAC model, with its unit and source.

S-numbers are those of the paper's appendix. "PATH 4.0 code" and "MAC code" are the authors'
repositories, diseasemodeling/PATH4-public and diseasemodeling/MAC.
"""

from simulator.core.parameter import Parameter
from simulator.national import parameters as national
from simulator.national.cohort import GROUPS
from simulator.national.parameters import CODE, share

FIRST_YEAR = 2006

# Who is exposed, and how: the risk an act from 2006, and in the dry runs (both PATH 4.0 code).
ACT_RISKS = {
    "risk_vaginal_man": (14e-4, 10e-4),
    "risk_vaginal_woman": (11e-4, 8e-4),
    "risk_anal_insertive": (35e-4, 20e-4),
    "risk_anal_receptive": (175e-4, 138e-4),
}
PARTNERSHIP, ACT, NEW_PARTNER = range(3)  # the values of `disease2_contact`


def _multiplier(unit: str) -> Parameter:
    return Parameter(1, unit, "2.2: no biological interaction", high=100)


_RUN = {
    "population": Parameter(
        3_067_632, "people aged 13-65 as the dry run begins", "table 2", low=1000, high=4e8
    ),
    "years": Parameter(12, "whole years from January 2006", "2.2.3", low=1, high=60),
    "dry_run_1_months": Parameter(100, "months", "half of S5's 200", "assumed", high=240),
    "dry_run_2_months": Parameter(100, "months", "half of S5's 200", "assumed", 1, 240),
    "first_case_share": Parameter(
        0.23, "of the cases in 2006", "S5's 1,500, at table 2's largest size", "derived", high=1
    ),
}

_NETWORK = {
    "birth_rate": Parameter(0.0124, "a year, for each person of any age", CODE, high=0.1),
    "death_scale": Parameter(1, "factor on the death rates without HIV", "MAC code", high=100),
    **{
        f"degree_exponent_{group}": Parameter(exponent, "power law", CODE, low=1.1, high=1.8)
        for group, exponent in zip(GROUPS, (1.55, 1.38, 1.30), strict=True)
    },
    "degree_predictor": share(
        0, "MAC code", "0 for the authors' degree mixing, 1 for a predictor trained as in S2.3.1"
    ),
    "proportionate_mixing": share(
        0, "the paper has none", "share of partners drawn in proportion to degree instead"
    ),
    "msm_with_women": share(0.21, "table S4", "share of MSM who have female partners"),
    "female_partner_share": share(0.8, "table S4", "share of those men's partners"),
    "female_partner_anal_share": share(0.5, "table S4", "share of those men's acts with women"),
    "acts_scale": Parameter(1, "factor on the yearly acts", "table S4", high=10),
}

_HIV = {
    **{
        f"initial_prevalence_{group}": Parameter(
            prevalence, "at ages 13-65 in January 2006", "table 1", high=0.3
        )
        for group, prevalence in zip(GROUPS, (0.001, 0.0005, 0.06), strict=True)
    },
    "care_held_at": Parameter(
        0, "the year whose care holds throughout; 0 follows the calendar", "table 1", high=2100
    ),
    **{name: share(risks[0], CODE, "HIV risk an act") for name, risks in ACT_RISKS.items()},
    "acute_factor": Parameter(12, "factor on the risk, for three months", CODE, high=100),
    "suppression_efficacy": share(1, CODE, "cut in the risk"),
    "condom_efficacy": share(0.8, CODE, "cut in the risk, of either infection"),
    "awareness_effect": share(0.28, CODE, "cut in unprotected acts once diagnosed"),
}

_DISEASE2 = {
    "disease2_transmission": share(0.1, "2.2.3: 0.04, 0.06, 0.1 or 0.2", "risk a contact"),
    "disease2_recovery": Parameter(
        0.0167, "rate a month", "2.2.3: lasts 1, 2, 5 or 10 years", "derived", high=30
    ),
    "disease2_initial_prevalence": share(0.1, "S4"),
    "disease2_contact": Parameter(
        PARTNERSHIP,
        "0: each act, within partnerships; 1: each act, with anyone; 2: each new partner",
        "MAC code; the paper does not say",
        "assumed",
        high=NEW_PARTNER,
    ),
    "hiv_risk_with_disease2": _multiplier("factor on the HIV risk an act of someone exposed"),
    "disease2_risk_with_hiv": _multiplier("factor on the rate of acquiring Disease 2"),
}

PARAMETERS = _RUN | _NETWORK | _HIV | _DISEASE2 | national.PARAMETERS
WHOLE_NUMBERS = (
    "years",
    "dry_run_1_months",
    "dry_run_2_months",
    "degree_predictor",
    "disease2_contact",
)
