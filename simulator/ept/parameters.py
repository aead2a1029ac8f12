"""Every input of the partner therapy model, with its unit and source.

"Appendix" is the paper's technical appendix. Where it differs from the authors' code, the code's
value is the default: see docs/ept.md. The model has no races, so values by race are averaged.
"""

from simulator.core.parameter import Parameter
from simulator.core.parameter_kinds import each, load, odds_ratio, probability, slope, weekly, weeks
from simulator.network.roles import ROLES
from simulator.network.screening_programmes import HIV_STATUS
from simulator.network.sti import PATHOGENS, SITES

KINDS = ("main", "casual", "one_time")
DEGREES = tuple(f"{main}_main_{casual}_casual" for main in range(2) for casual in range(3))
RISK_QUINTILES = range(1, 6)
MORTALITY_AGES = (18, 25, 35)  # the first year of each band
TIES = ("main_ongoing", "casual_ongoing", "main_ended", "casual_ended", "one_time")

_SCRIPT = "authors' code (EpiModel/EPT, as run)"
_ENGINE = "authors' code (EpiModel/EpiModelHIV, branch EPT)"


def _yearly(default: float, source: str) -> Parameter:
    return probability(default, source, "probability a year")


def _per_act(default: float, source: str) -> Parameter:
    return probability(default, source, "per act")


def _share(default: float, source: str) -> Parameter:
    return probability(default, source, "share of men")


def _a_week(default: float, source: str) -> Parameter:
    return Parameter(default, "a week", source, high=20)


def _contacts(default: float, source: str) -> Parameter:
    return Parameter(default, "contacts a week", source, high=1)


def _relative(default: float, source: str) -> Parameter:
    return Parameter(default, "contacts a week; only the ratios count", source)


def _age_gap(default: float, source: str) -> Parameter:
    return Parameter(default, "mean difference in the square root of age", source, low=0.2, high=1)


def _log_odds(default: float, source: str) -> Parameter:
    return Parameter(default, "log odds", source, low=-50, high=50)


def _switch(when_on: str, file: str) -> Parameter:
    return Parameter(
        1, f"1 if {when_on}, else 0", f"our reading of {file} in the {_ENGINE}", high=1
    )


RUN = {
    "population": Parameter(
        20_000, "men at the start", "authors' code (EpiModel/stitestguidelines)", low=1, high=1e7
    ),
    "years": Parameter(50, "years of 52 weeks to run", _SCRIPT, high=600),
    "yearly": Parameter(0, "1 to add yearly series", "a switch", "assumed", high=1),
}

_DEMOGRAPHY = {
    "arrival_rate": Parameter(0.001, "a week, per initial man", _ENGINE, high=0.01),
    **each("mortality", MORTALITY_AGES, _yearly, (0.00131, 0.00179, 0.00281), "appendix 4.3"),
    **each("share", ROLES, _share, (0.4905, 0.235, 0.2745), _SCRIPT),
    "circumcised": _share(0.896, "appendix 4.2"),
    "ccr5_heterozygous": _share(0.105, _ENGINE),
    "ccr5_homozygous": _share(0.0105, _ENGINE),
}

_NETWORK = {
    **each("share", DEGREES, _share, (0.471, 0.167, 0.074, 0.22, 0.047, 0.021), "appendix 2.1.1"),
    **each(
        "contacts", DEGREES, _contacts, (0.065, 0.087, 0.086, 0.056, 0.055, 0.055), "appendix 2.1.2"
    ),
    **each(
        "contacts_risk",
        RISK_QUINTILES,
        _relative,
        (0, 0.007, 0.038, 0.071, 0.221),
        "appendix 2.1.3",
    ),
    **each("age_gap", KINDS, _age_gap, (0.464, 0.586, 0.544), "appendix 2.1.4"),
    "main_duration": Parameter(407 / 7, "weeks", "appendix 2.1.6", low=4, high=260),
    "casual_duration": Parameter(166 / 7, "weeks", "appendix 2.1.6", low=4, high=260),
}

_BEHAVIOUR = {
    **each("disclosure", KINDS, probability, (0.787, 0.678, 0.568), "appendix 3.1"),
    "disclosure_on_diagnosis": probability(1, "appendix 3.1"),
    **each("acts", KINDS[:2], _a_week, (1.54, 0.957), _ENGINE),
    "acts_scale": Parameter(
        1.061338, "multiplier; the mean acts of a one-time contact", _ENGINE, high=20
    ),
    **each("condom", KINDS[:2], _log_odds, (-1.325, -1.046), "appendix 3.3"),
    "condom_one_time": _log_odds(-0.9946, f"{_ENGINE}: 27%"),
    **each("always_condom", KINDS[1:], _share, (0.216, 0.326), _ENGINE),
    "always_condom_correlation": Parameter(
        0.5, "correlation, or the nearest that the two shares allow", _ENGINE, low=-1, high=1
    ),
    "condom_diagnosed": _log_odds(0.67, "appendix 3.3"),
    "condom_disclosed": _log_odds(0.85, "appendix 3.3"),
    "flip": probability(0.49, "appendix 3.4", "per act of two versatile men"),
}

_HIV_COURSE = {
    "initial_hiv": _share(0.149006, _ENGINE),
    "acute_rise_weeks": weeks(6, f"{_ENGINE}: 45 days"),
    "acute_fall_weeks": weeks(6, f"{_ENGINE}: 45 days"),
    "load_acute_peak": load(6.886, "appendix 5"),
    "load_set_point": load(4.5, "appendix 5"),
    "load_aids_peak": load(7, "appendix 5"),
    "load_full_suppression": load(1.5, "appendix 6.3"),
    "load_partial_suppression": load(3.5, "appendix 6.3"),
    "load_slope_of_art": slope(0.25, "appendix 6.3: three months between 4.5 and 1.5")._replace(
        basis="derived"
    ),
    "aids_onset_untreated": weeks(520, "appendix 5"),
    "aids_onset_partial_suppression": weeks(780, "appendix 6.4"),
    "aids_duration": weeks(104, "appendix 5"),
}

_HIV_CARE = {
    "never_tested": _share(0.065, "appendix 6.1"),
    "test_rate": weekly(7 / 308, "appendix 6.1"),
    "test_window": weeks(3, "appendix 6.1", low=0),
    "art_start": weekly(0.1095, "appendix 6.2"),
    "art_halt": weekly(0.00865, "appendix 6.3"),
    "art_restart": weekly(0.001785, "appendix 6.3"),
    "full_suppression": probability(0.6325, "appendix 6.3", "share of men who start ART"),
}

_HIV_TRANSMISSION = {
    "hiv_transmission_receptive": _per_act(0.008938, "appendix 7.2"),
    "hiv_transmission_insertive": _per_act(0.003379, "appendix 7.2"),
    "hiv_reference_load": load(4.5, "appendix 7.2"),
    "hiv_load_ratio": Parameter(2.45, "per log10 copies/mL", "appendix 7.2", low=1, high=100),
    "acute_odds_ratio": odds_ratio(6, "appendix 7.2"),
    "circumcision_odds_ratio": odds_ratio(0.4, "appendix 7.2"),
    "ccr5_heterozygous_odds_ratio": odds_ratio(0.3, "appendix 7.2"),
    "hiv_condom_odds_ratio": probability(0.295, _ENGINE, "odds ratio"),
    "rectal_cofactor": odds_ratio(2.175918, "appendix 8.2"),
    "urethral_cofactor": odds_ratio(1.564797, "appendix 8.2"),
    "source_cofactor": odds_ratio(1, _ENGINE),
    "second_cofactor_weight": probability(0.2, _ENGINE, "share of the log odds ratio"),
}

_STI = {
    **each("initial", PATHOGENS, _share, (0.001471584, 0.007572175), f"{_ENGINE}; at each site"),
    **each("ng_transmission", SITES, _per_act, (0.4405, 0.5425), _SCRIPT),
    **each("ct_transmission", SITES, _per_act, (0.194, 0.248), _SCRIPT),
    "sti_condom_odds_ratio": probability(0.3, "appendix table S2", "risk ratio, despite its name"),
    "misdirected_transmission": _switch("some transmissions infect their source", "mod.sti.R"),
    **each("ng_symptoms", SITES, probability, (0.80, 0.16), "appendix table S2"),
    **each("ct_symptoms", SITES, probability, (0.48, 0.14), "appendix table S2"),
    "ng_duration": weeks(24.78753, _ENGINE),
    "ct_duration": weeks(44.28232, _ENGINE),
    **each("treatment_symptomatic", PATHOGENS, probability, (0.9, 0.85), "appendix table S2"),
    "treatment_diagnosed": probability(1, "appendix 11.3"),
}

_SCREENING = {
    **each("yearly_screening_hiv", HIV_STATUS, probability, (0.44, 0.61), "appendix 11.2"),
    **each("high_risk_screening_hiv", HIV_STATUS, probability, (0, 0), "appendix table S4"),
    "yearly_screening_interval": weeks(52, "appendix 11.1"),
    "high_risk_screening_interval": weeks(26, "appendix 11.2"),
    "active_lookback": weeks(52, "appendix 11.1"),
    "high_risk_lookback": weeks(26, "appendix 11.1"),
}

PARTNER_THERAPY = {
    "ept_coverage": probability(0, "appendix table S4", "share of index patients"),
    "ept_index_lookback": weeks(26, "appendix 12.2", low=0),
    "ept_window": Parameter(9, "weeks", f"{_ENGINE}: 60 days", high=52),
    **each("ept_provision", TIES, probability, (0.5, 0.4, 0.4, 0.3, 0.2), "appendix table S4"),
    **each("ept_uptake", KINDS, probability, (0.8, 0.8, 0.8), "appendix table S4"),
    **each("ept_success", PATHOGENS, probability, (1, 1), "appendix table S4"),
    "ept_one_offer": _switch("a partner is eligible once, until he next recovers", "mod.ept.R"),
    "ept_main_needs_elder": _switch("only the elder reaches his main partner", "mod.ept.R"),
    "ept_index_by_age": _switch("age, not partners, makes an index patient", "mod.riskhist.R"),
    **{
        f"ept_barred_{end}_weeks": Parameter(
            barred,
            "weeks of his stay, under ept_index_by_age",
            "together the 13% of men with no partner in 26 weeks, placed as mod.riskhist.R does",
            "derived",
            high=10_000,
        )
        for end, barred in (("first", 130), ("last", 22))
    },
}

# The rules of the authors' code that appear unintended: see docs/ept.md.
SWITCHES = ("misdirected_transmission", "ept_one_offer", "ept_main_needs_elder", "ept_index_by_age")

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
    | PARTNER_THERAPY
)
