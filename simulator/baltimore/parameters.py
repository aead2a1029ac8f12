"""Every input, with its unit, source and basis.

The paper's table of inputs was not available. "published" marks a value printed in the source
named, which is mostly another study; "derived", one worked out from such values; "assumed", the
rest. An input with a prior (priors/baltimore.csv) defaults to its middle: the defaults are no fit.
"""

from collections.abc import Iterable
from functools import partial

from simulator.baltimore.infection import PARTNER_TYPES
from simulator.baltimore.states import CD4_CLASSES, RACES, SPVL_CLASSES
from simulator.core.parameter import Parameter

POPART = "PopART-IBM parameter dictionary (another model)"
PATH = "PATH 2.0 appendix"
PAPER = "Mitchell 2021, appendix"
WIDE = "no source found; a wide range"

published = partial(Parameter, basis="published")
derived = partial(Parameter, basis="derived")
assumed = partial(Parameter, basis="assumed")
share = partial(assumed, unit="proportion", high=1.0)
# The cap keeps a mistyped rate from making the solver's steps endlessly short.
rate = partial(assumed, unit="per year", high=365.0)
ratio = partial(assumed, unit="ratio", high=100.0)


def _each(
    pattern: str, labels: Iterable[str], defaults: Iterable[float], kind: "partial[Parameter]"
) -> dict[str, Parameter]:
    return {
        pattern.format(label): kind(default)
        for label, default in zip(labels, defaults, strict=True)
    }


def _both_races(name: str, parameter: Parameter) -> dict[str, Parameter]:
    return {f"{name}_{race}": parameter for race in RACES}


RUN = {
    "years": assumed(5, "years", "how far to go on from a saved state", high=200),
    "yearly": assumed(0, "0 or 1", "1 reports every year, not only the targets' years", high=1),
}

DEMOGRAPHY = {
    "population": assumed(10_000, "men in 1984", "a free scale: targets are proportions", low=1),
    "entry_rate": rate(0.045, source=f"entrants, as a share of the men in 1984; {WIDE}"),
    "initial_black_share": share(0.65, source="around the surveyed share"),
    "entrant_black_share": share(0.65, source="around the surveyed share"),
    "initial_young_share": share(0.25, source="around the target for ages 18-24"),
    **_both_races("entrant_young_share", share(0.775, source=WIDE)),
    **_both_races("ageing_rate", rate(0.195, source="4-7 years spent at ages 18-24")),
    **_both_races("exit_rate_young", rate(0.002, source="death from other causes, or leaving")),
    **_both_races("exit_rate_older", rate(0.0275, source="death from other causes, or leaving")),
    "initial_prevalence_black": share(0.25, source=f"over age 24 in 1984; {WIDE}"),
    "initial_prevalence_white": share(0.15, source=f"over age 24 in 1984; {WIDE}"),
    "initial_prevalence_ratio_young": ratio(0.5, source="half that of older men", high=1),
}

# By set point: years in each CD4 class but the last, and the shares that start in each.
_YEARS = ((5.35, 3.66, 7.62), (3.12, 3.09, 8.39), (2.35, 2.32, 6.57), (1.51, 1.44, 2.93))
_STARTS = (
    (0.864, 0.113, 0.023, 0),
    (0.78, 0.19, 0.03, 0),
    (0.74, 0.21, 0.05, 0),
    (0.71, 0.25, 0.04, 0),
)
_years = partial(published, unit="years", source=POPART, low=0.01)
_starts = partial(published, unit="proportion", source=POPART, high=1)
_spvl_share = partial(derived, unit="proportion", source=f"Normal(4.74, 0.61), {POPART}", high=1)
_death = partial(rate, source=f"{PATH}, Table S3", basis="derived")
_near_path = partial(rate, source=f"near {PATH}, Table S3")
# The first year and `art_death_scale` can each double a rate on ART.
_quarter = partial(rate, source="a quarter of the untreated rate")
_year_2 = partial(share, unit="0 as in later years, 1 as in the first", source="no source found")
_disability = partial(share, source="after Global Burden of Disease 2013; not checked against it")

DISEASE = {
    "acute_years": _years(0.165),
    **_each("spvl_share_{}", SPVL_CLASSES, (0.11, 0.23, 0.32, 0.34), _spvl_share),
    **{
        name: parameter
        for spvl, years, starts in zip(SPVL_CLASSES, _YEARS, _STARTS, strict=True)
        for name, parameter in (
            _each("years_{}_" + spvl, CD4_CLASSES[:-1], years, _years)
            | _each("cd4_share_{}_" + spvl, CD4_CLASSES, starts, _starts)
        ).items()
    },
    **_each("death_rate_{}", CD4_CLASSES[:-1], (0.002, 0.003, 0.006), _death),
    "death_rate_under_200": _death(0.315, source=f"{PATH}, Table S3 (0.2); {POPART} (0.43)"),
    "death_ratio_set_point": ratio(
        1.25,
        source=f"off ART, to the next lower set point; {PAPER}, says only that it varies",
        low=0.01,
    ),
    **_each("art_death_rate_{}", CD4_CLASSES[:-1], (0.0005, 0.00075, 0.0015), _quarter),
    "art_death_rate_under_200": _near_path(0.012),
    "art_death_ratio_year_1": ratio(2, source=f"near {PATH}, Table S3"),
    "art_death_weight_year_2": _year_2(0.5),
    "art_death_scale": ratio(1.25, source="multiplies every death rate on ART"),
    **_each("symptom_rate_{}", CD4_CLASSES, (0, 0.01, 0.03, 0.4), _near_path),
    **_each("disability_{}", ("early", *CD4_CLASSES[2:]), (0.08, 0.27, 0.58), _disability),
}

_set_point = partial(ratio, source=f"Hill curve (1.02, 13,938), {POPART}", basis="derived")
_stage = partial(ratio, source=f"{POPART} (low end); Hollingsworth 2008", basis="published")
_behaviour = f"near {PATH}, Table S4"
_partners = partial(rate, unit="new partners per year", source=_behaviour)
_acts = partial(assumed, unit="acts per partnership", source=_behaviour)

TRANSMISSION = {
    "transmission_per_act": derived(
        0.0075, "probability", "mean of receptive and insertive limits, Baggaley 2018", high=1
    ),
    "infectiousness_acute": _stage(15.65),
    "infectiousness_under_200": _stage(4.65),
    **_each("infectiousness_{}", SPVL_CLASSES, (0.46, 1, 1.43, 1.67), _set_point),
    "infectiousness_suppressed": ratio(0.02, source=f"at least the 96% cut of the {PATH}"),
    "partial_suppression_weight": published(0.5, "0 suppressed, 1 untreated", POPART, high=1),
    "condom_efficacy": share(0.7, source="Smith 2015; the width is assumed", basis="published"),
    "circumcised_share": share(0.8, source="no source found"),
    "circumcision_efficacy": share(0.15, source="protects only when insertive"),
    **_each("partners_{}", PARTNER_TYPES, (0.8, 3, 0.25), _partners),
    "partner_ratio_young": ratio(1.5, source=_behaviour),
    "partner_ratio_white": ratio(0.65, source="stands in for unmodelled differences by race"),
    **_each("acts_{}", PARTNER_TYPES, (50, 2.5, 1.5), _acts),
    **_each("condom_use_{}", PARTNER_TYPES, (0.45, 0.65, 0.65), partial(share, source=_behaviour)),
    "own_race_share": share(0.775, source=f"{PAPER}, says only that the preference is strong"),
    "own_age_share": share(0.3, source=f"{PAPER}, says only that there is some preference"),
}

_months = partial(assumed, unit="months", source="slower at higher set points", low=0.1, high=11.9)

CARE = {
    "never_tester_share": share(0.115, source=WIDE),
    **_both_races("test_rate", rate(0.7, source=f"from 2004, over age 24; {WIDE}")),
    "test_ratio_young": ratio(1.25, source=WIDE),
    "linked_share": share(0.725, source=f"linked at diagnosis; near the 77% of the {PATH}"),
    **_both_races("linkage_rate", rate(0.55, source=WIDE)),
    **_both_races("care_dropout_ratio", ratio(2.5, source=f"to art_dropout_rate; {WIDE}")),
    "reenrolment_rate": rate(0.55, source=WIDE),
    "art_start_rate": rate(2.25, source=f"if in care and eligible; {WIDE}"),
    "adherent_share": share(0.85, source=f"near the 77-84% suppression of the {PATH}"),
    **_each("months_to_suppression_{}", ("acute", *SPVL_CLASSES), (4, 3, 4, 5, 6), _months),
    "art_dropout_rate": rate(0.18, source=f"in the first year; {WIDE}"),
    "art_dropout_ratio_later": ratio(0.75, source=WIDE),
    "art_dropout_weight_year_2": _year_2(0.5),
}

PREP = {
    "prep_uptake": share(0.325, source=f"starts per negative test from 2020; {WIDE}"),
    "prep_test_rate": rate(4, source="quarterly visits"),
    "prep_efficacy": share(0.945, source="in adherent users"),
    "prep_adherence_black": share(0.57, source="Liu 2016", basis="published"),
    "prep_adherence_white": share(0.855, source="Liu 2016 (80-86% overall); high end assumed"),
    "prep_adherence_ratio_young": ratio(1, source="no figures by age found"),
    **_both_races("prep_dropout_rate", rate(0.53, source="Liu 2016 (0.26); high end assumed")),
    "prep_dropout_ratio_young": ratio(1, source="no figures by age found"),
}


def _cut(what: str) -> Parameter:
    return share(0, source=f"cut in {what}; a lever of {PAPER}", basis="published")


LEVERS = {
    "partner_cut": _cut("new partners"),
    "condom_cut": _cut("condom use"),
    "testing_cut": _cut("routine HIV tests"),
    "prep_testing_cut": _cut("HIV tests on PrEP"),
    "prep_start_cut": _cut("PrEP starts"),
    "prep_adherence_cut": _cut("PrEP adherence"),
    "art_start_cut": _cut("ART starts"),
    "suppression_cut": _cut("viral suppression"),
    "campaign_test_rate": rate(
        0, source=f"extra tests; 4.605 reaches 90% in six months ({PAPER})", basis="derived"
    ),
}

LEVER_RATIOS = {
    f"{lever}_ratio_{whom}": ratio(1, source=f"to the cut in {others} men; no figures found")
    for lever in LEVERS
    if lever.endswith("_cut")
    for whom, others in (("young", "older"), ("white", "black"))
}

PARAMETERS = RUN | DEMOGRAPHY | DISEASE | TRANSMISSION | CARE | PREP | LEVERS | LEVER_RATIOS
