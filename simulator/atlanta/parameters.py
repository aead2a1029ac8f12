"""Every input of the Atlanta model, with its unit and source.

"Appendix" is the technical appendix of Jones et al., Sex Transm Dis 2022;49(10):669-676. Where it
differs from the authors' code, the code's value is the default: see docs/atlanta.md.
"""

import json
import math
from collections.abc import Sequence
from pathlib import Path

from simulator.core.parameter import Parameter
from simulator.core.parameter_kinds import each, load, odds_ratio, probability, slope, weekly, weeks
from simulator.network.screening_programmes import HIV_STATUS

RACES = ("black", "hispanic", "white")
AGE_GROUPS = (15, 25, 35, 45, 55)  # the first year of each
MORTALITY_AGES = tuple(range(15, 65, 5))
RACE_PAIRS = ("black_other", "hispanic_other", "hispanic_hispanic", "white_other", "white_white")
ADHERENCE = ("low", "medium", "high")

_PAPER_CODE = "authors' code (EpiModel/PAFGuidelines, final values)"
_ENGINE = "authors' code (EpiModel/EpiModelHIV, branch SexualDistancing)"
_SURVEY = "authors' code (EpiModel/ARTnet)"
_YEAR_MAX = 600


def _regression(
    name: str, unit: str, source: str, race_pairs: Sequence[float], **terms: float
) -> dict[str, Parameter]:
    terms |= dict(zip(RACE_PAIRS, race_pairs, strict=True))
    return {
        f"{name}_{term}": Parameter(value, unit, source, low=-math.inf)
        for term, value in terms.items()
    }


RUN = {
    "population": Parameter(25_000, "men at the start", "appendix 1.3", low=1, high=1e7),
    "years": Parameter(120, "years of 52 weeks to run", "appendix 1.3", high=_YEAR_MAX),
    "yearly": Parameter(0, "1 to add yearly series", "a switch", "assumed", high=1),
}

_MORTALITY = {
    "black": (124, 213, 252, 286, 349, 422, 578, 870, 1366, 2052),
    "hispanic": (62, 114, 127, 132, 154, 186, 271, 440, 643, 980),
    "white": (64, 128, 166, 199, 266, 272, 382, 591, 889, 1266),
}

_DEMOGRAPHY = {
    "arrival_rate": Parameter(0.00052, "a week, per initial man", "appendix 5.1", high=0.01),
    **each("share", RACES, probability, (0.515, 0.046, 0.439), "appendix 5.2"),
    "share_insertive": probability(0.185, "appendix 3.1.9"),
    "share_receptive": probability(0.271, "appendix 3.1.9"),
    "share_versatile": probability(0.544, "appendix 3.1.9"),
    **each("circumcised", RACES, probability, (0.874, 0.874, 0.918), _PAPER_CODE),
    **{
        f"mortality_{race}_{age}": probability(deaths / 100_000, _SURVEY, "probability a year")
        for race in RACES
        for age, deaths in zip(MORTALITY_AGES, _MORTALITY[race], strict=True)
    },
}

_PAIR_AGES = (*AGE_GROUPS, "mixed")
_TABLE_3 = "appendix table 3"
_FITTED_WEIGHTS = json.loads(Path(__file__).with_name("network_weights.json").read_bytes())

_NETWORK = {
    **each("main_duration", _PAIR_AGES, weeks, (71.2, 253.5, 523.3, 637.1, 903.1, 217.9), _TABLE_3),
    **each(
        "casual_duration", _PAIR_AGES, weeks, (50.5, 72.5, 112.1, 161.3, 147.4, 106.4), _TABLE_3
    ),
    "departure_allowance": Parameter(0.000478213, "probability a week", _PAPER_CODE, high=0.5),
    **{
        name: Parameter(weight, "formation weight", "fitted to network_statistics.csv", "derived")
        for name, weight in _FITTED_WEIGHTS.items()
    },
}

_BEHAVIOUR = {
    **_regression(
        "acts",
        "log acts a year",
        "appendix table 5",
        race_pairs=(0.5196, 0.2178, 0.1967, 0.4758, 0.1765),
        intercept=4.9615,
        city=-0.0229,
        duration=-0.0013,
        duration_squared=6.3197e-7,
        casual=-1.0373,
        casual_duration=-0.0009,
        age=-0.0113,
        age_squared=5.6269e-5,
        both_diagnosed=0.3614,
    ),
    **_regression(
        "condom",
        "log odds",
        "appendix table 6, rows realigned and age squared unrounded by the fit in ARTnet",
        race_pairs=(-0.3355, -0.3692, -0.3989, -0.4402, -0.5031),
        intercept=2.008,
        city=0.1701,
        duration=-0.0031,
        duration_squared=1.2561e-6,
        casual=0.5710,
        casual_duration=0.0012,
        age=-0.0467,
        age_squared=0.00021,
        both_diagnosed=-1.6150,
        prep=-0.5248,
    ),
    **_regression(
        "one_time_condom",
        "log odds",
        "appendix table 7, age squared unrounded by the fit in ARTnet",
        race_pairs=(0.1526, -0.1042, -0.10538, -0.1189, -0.2507),
        intercept=2.4287,
        city=0.3102,
        age=-0.0542,
        age_squared=0.00026,
        both_diagnosed=-1.8369,
        prep=-0.7133,
    ),
    "acts_scale": Parameter(1, "multiplier, main and casual", _PAPER_CODE, high=100),
    "condom_scale": Parameter(1, "multiplier of the probability", _ENGINE),
    "load_stopping_acts": load(5.75, "appendix 4.1.4"),
}

_HIV_COURSE = {
    **each("initial_hiv", RACES, probability, (0.33, 0.137, 0.084), _PAPER_CODE),
    "acute_rise_weeks": weeks(3, _PAPER_CODE),
    "acute_fall_weeks": weeks(3, _PAPER_CODE),
    "load_acute_peak": load(6.886, "appendix table 9"),
    "load_set_point": load(4.5, "appendix table 9"),
    "load_aids_peak": load(7, "appendix table 9"),
    "load_on_art": load(1.5, "appendix 7.3"),
    "load_suppressed": load(math.log10(200), "appendix 7.3"),
    "load_fall_on_art": slope(0.25, _ENGINE),
    "load_rise_off_art": slope(0.25, _ENGINE),
    "load_rise_in_aids": slope(2.5 / 104, "appendix table 9"),
    "aids_onset_never_treated": weeks(520, "appendix 7.4"),
    "aids_onset_ever_treated": weeks(780, "appendix 7.4"),
    "aids_mortality": weekly(1 / 250, _PAPER_CODE),
}

_HIV_CARE = {
    **each("test_rate", RACES, weekly, (0.0036, 0.0036, 0.00685), _PAPER_CODE),
    "test_window": weeks(3, "appendix 7.1", low=0),
    **each("art_start", RACES, weekly, (0.1775, 0.19, 0.2521), "appendix table 11"),
    **each("art_halt", RACES, weekly, (0.0058, 0.00475, 0.0028), "appendix table 12"),
    "art_halt_multiplier": Parameter(0.45, "multiplier", _PAPER_CODE),
    **each("art_restart", RACES, weekly, (0.00255,) * 3, "appendix 7.3"),
}

_HIV_TRANSMISSION = {
    "hiv_transmission_receptive": probability(0.008938, "appendix table 13", "per act"),
    "hiv_transmission_insertive": probability(0.003379, "appendix table 13", "per act"),
    "hiv_transmission_suppressed": probability(0.000022, "appendix table 13", "per act"),
    "hiv_transmission_cap": Parameter(0.99, "per act", _ENGINE, high=0.999999),
    "hiv_reference_load": load(4.5, "appendix table 13"),
    "hiv_load_ratio": Parameter(2.45, "per log10 copies/mL", "appendix table 13", low=1, high=100),
    **each("hiv_scale", RACES, odds_ratio, (2.3967, 0.35, 0.25), _PAPER_CODE),
    "acute_odds_ratio": odds_ratio(6, "appendix table 13"),
    "circumcision_odds_ratio": odds_ratio(0.4, "appendix table 13"),
    "hiv_condom_efficacy": probability(0.95, "appendix 8.2.1"),
    **each("hiv_condom_failure", RACES, probability, (0.25,) * 3, "appendix 8.2.1"),
    "rectal_cofactor": odds_ratio(2.78, "appendix table 13"),
    "urethral_cofactor": odds_ratio(1.73, "appendix table 13"),
    "source_cofactor": odds_ratio(1.3, "appendix table 13"),
    "second_cofactor_weight": probability(0.2, _PAPER_CODE, "share of the log odds ratio"),
}

_STI = {
    **each("initial_ng", ("urethral", "rectal"), probability, (0.05, 0.05), _PAPER_CODE),
    **each("initial_ct", ("urethral", "rectal"), probability, (0.05, 0.05), _PAPER_CODE),
    "ng_transmission": probability(0.1825625, _PAPER_CODE, "per act, urethra at risk"),
    "ct_transmission": probability(0.08925, _PAPER_CODE, "per act, urethra at risk"),
    "rectal_odds_ratio": odds_ratio(1.5, "appendix 9.3 and 9.4"),
    "sti_condom_efficacy": probability(0.9, _PAPER_CODE),
    **each("sti_condom_failure", RACES, probability, (0.2,) * 3, _PAPER_CODE),
    **each("ng_symptoms", ("urethral", "rectal"), probability, (0.80, 0.16), "appendix 10.3"),
    **each("ct_symptoms", ("urethral", "rectal"), probability, (0.48, 0.14), "appendix 10.2"),
    "ng_duration": weeks(25, _PAPER_CODE),
    "ct_duration": weeks(45, "appendix 11.1"),
    "treated_duration": weeks(1, "appendix 11"),
    **each("treatment_symptomatic", ("ng", "ct"), weekly, (0.7, 0.7), _PAPER_CODE),
    **each("treatment_diagnosed", ("ng", "ct"), weekly, (0.8, 0.8), "appendix 10.1"),
    "retest_interval": weeks(12, _PAPER_CODE, low=0),
}

_SCREENING = {
    **each("yearly_screening_hiv", HIV_STATUS, probability, (0.44, 0.61), "appendix 12"),
    **each("high_risk_screening_hiv", HIV_STATUS, probability, (0, 0), "appendix 12"),
    **each("rectal_screening_hiv", HIV_STATUS, probability, (0.48, 0.63), "appendix 12"),
    "yearly_screening_interval": weeks(52, "appendix 12"),
    "high_risk_screening_interval": weeks(26, "appendix 12"),
    "active_lookback": weeks(52, _PAPER_CODE),
    "high_risk_lookback": weeks(52, f"{_PAPER_CODE}; 20 in appendix 12"),
}

_PREP = {
    "prep_start": probability(
        0, "none in the burn-in; later 0.302 (appendix 13.2)", "per negative test, if indicated"
    ),
    "prep_start_year": Parameter(
        0, "years into the stretch being run", "5 in appendix 13.2", "assumed", high=_YEAR_MAX
    ),
    "prep_first_year_multiplier": Parameter(2, "multiplier", "appendix 13.2"),
    **each("prep_share", ADHERENCE, probability, (0.089, 0.127, 0.784), _PAPER_CODE),
    **each("prep_odds_ratio", ADHERENCE, odds_ratio, (0.69, 0.19, 0.01), "appendix table 13"),
    **each("prep_stop", RACES, weekly, (0.0079,) * 3, _PAPER_CODE),
    "prep_indication_window": weeks(26, _PAPER_CODE),
    "prep_partner_test_age": weeks(180 / 7, _ENGINE),
    "prep_reassessment_interval": weeks(52, _PAPER_CODE),
    "prep_hiv_test_interval": weeks(90 / 7, _ENGINE),
    "prep_screening_interval": weeks(26, "appendix 12"),
    "prep_sti_treatment": weekly(1, "appendix 12"),
}

PARAMETERS = (
    RUN
    | _DEMOGRAPHY
    | _NETWORK
    | _BEHAVIOUR
    | _HIV_COURSE
    | _HIV_CARE
    | _HIV_TRANSMISSION
    | _STI
    | _SCREENING
    | _PREP
)
