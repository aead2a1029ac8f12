"""What a run reports. A ratio with nobody in its denominator is 0, never NaN."""

from typing import Any

import numpy as np

from simulator.atlanta.parameters import RACES
from simulator.atlanta.prep import is_indicated
from simulator.atlanta.world import COUNTS, FLOWS, RACE_COUNT, YEAR, State, World
from simulator.core.jit import lean_kernel
from simulator.core.ratios import ratio_or_zero
from simulator.network.sti import PATHOGENS, SITES
from simulator.network.viral_load import viral_load

_BY_RACE = ("men", "infected", "diagnosed", "linked", "suppressed", "indicated", "protected")
CENSUS = np.dtype([*COUNTS.descr, *((name, np.int64, (RACE_COUNT,)) for name in _BY_RACE)])

_PER_100_YEARS = 100 * YEAR


def _for_races(name: str, description: str) -> dict[str, str]:
    return {f"{name}_{race}": description.format(race.capitalize()) for race in RACES}


def _for_pathogens(name: str, description: str) -> dict[str, str]:
    words = zip(PATHOGENS, ("gonorrhea", "chlamydia"), strict=True)
    return {f"{pathogen}_{name}": description.format(word) for pathogen, word in words}


_LEVELS = {
    **_for_races("diagnosed", "Share of {} men with HIV who are diagnosed"),
    **_for_races("linked", "Share of diagnosed {} men who began ART within four weeks"),
    **_for_races("suppressed", "{} men with a viral load of 200 or less, per diagnosed man"),
    **_for_races("prevalence", "Share of {} men with diagnosed HIV"),
    **_for_pathogens("incidence", "New {} infections per 100 person-years at risk"),
    **_for_pathogens("prevalence", "Share of men with {} at either site"),
    "hiv_prevalence": "Share of men with HIV, diagnosed or not",
    "prep_coverage": "HIV-negative men on PrEP, per HIV-negative man with an indication",
    "men": "Men aged 15 to 64",
}
_HIV_INCIDENCE = {
    "hiv_incidence": "New HIV infections per 100 person-years at risk",
    **_for_races("hiv_incidence", "New HIV infections per 100 person-years at risk in {} men"),
}
_TOTALS = {
    "hiv_infections": "New HIV infections",
    "hiv_person_years": "Person-years at risk of HIV",
    **_for_pathogens("infections", "New {} infections; two sites in one week count once"),
    **_for_pathogens("person_years", "Person-years free of {} at both sites"),
    **_for_pathogens("tests_urethral", "Urethral tests for {}"),
    **_for_pathogens("tests_rectal", "Rectal tests for {}"),
    "sti_tests": "Tests for gonorrhea or chlamydia, counting each site and pathogen",
    "programme_tests": "Those of the tests made by screening programmes, not on PrEP or symptoms",
    "sti_screens": "Screening visits",
    "sti_treatments": "Treatments for gonorrhea or chlamydia",
    "hiv_tests": "HIV tests",
    "prep_starts": "Starts of PrEP",
    "prep_person_years": "Person-years on PrEP",
    "art_person_years": "Person-years on ART",
    "deaths": "Deaths before 65, from any cause",
    "aids_deaths": "Deaths from AIDS",
}
OUTPUTS = {
    **{name: f"{text} (median of the last 52 weeks)" for name, text in _LEVELS.items()},
    **{name: f"{text} (over the last 52 weeks)" for name, text in _HIV_INCIDENCE.items()},
    **_for_races("diagnostic_delay", "Median years from infection to diagnosis in living {} men"),
    **{name: f"{text} (over the stretch run)" for name, text in _TOTALS.items()},
    **{
        f"yearly_{name}": f"{text}, by year (only with yearly=1)"
        for name, text in (_LEVELS | _HIV_INCIDENCE | _TOTALS).items()
    },
}


def take_census(world: World, week: int) -> Any:
    census = np.zeros(1, CENSUS)[0]
    for name in COUNTS.names or ():
        census[name] = world.counts[name]
    _count_men(world.men, world.hiv_cases, world.rules, week, census)
    return census


def last_year(weekly: np.ndarray) -> dict[str, float]:
    """The statistics of the weeks that lie between the first of these censuses and the last."""
    if len(weekly) == 1:  # no time has passed
        weekly = np.repeat(weekly, 2)
    levels = {name: float(np.median(values)) for name, values in _levels(weekly).items()}
    return levels | {name: float(rate[0]) for name, rate in _hiv_incidence(weekly[[0, -1]]).items()}


def series(censuses: np.ndarray) -> dict[str, np.ndarray]:
    """Incidence over each interval between censuses, and the other statistics at its end."""
    return _levels(censuses) | _hiv_incidence(censuses)


def totals(before: Any, after: Any) -> dict[str, float]:
    flow = {name: after[name] - before[name] for name in FLOWS}
    found = {
        "hiv_infections": flow["hiv_infections"].sum(),
        "hiv_person_years": flow["hiv_weeks_at_risk"].sum() / YEAR,
        "sti_tests": flow["sti_tests"].sum(),
        "prep_person_years": flow["prep_weeks"] / YEAR,
        "art_person_years": flow["art_weeks"] / YEAR,
    }
    for index, pathogen in enumerate(PATHOGENS):
        found[f"{pathogen}_infections"] = flow["sti_infections"][index]
        found[f"{pathogen}_person_years"] = flow["sti_weeks_at_risk"][index] / YEAR
        for site, tests in zip(SITES, flow["sti_tests"].reshape(2, 2)[:, index], strict=True):
            found[f"{pathogen}_tests_{site}"] = tests
    return {name: float((flow | found)[name]) for name in _TOTALS}


def diagnostic_delays(state: State) -> dict[str, float]:
    """Men who were already diagnosed in week 0 are left out."""
    men, cases = state.men, state.hiv_cases
    counted = men["alive"] & men["diagnosed"] & (cases["diagnosis"] > 0)
    years = (cases["diagnosis"][counted].astype(int) - cases["infected"][counted]) / YEAR
    by_race = (years[men["race"][counted] == index] for index in range(RACE_COUNT))
    return {
        f"diagnostic_delay_{race}": float(np.median(delays)) if len(delays) else 0.0
        for race, delays in zip(RACES, by_race, strict=True)
    }


def _incidence(infections: np.ndarray, weeks_at_risk: np.ndarray) -> np.ndarray:
    new, weeks = np.diff(infections, axis=0), np.diff(weeks_at_risk, axis=0)
    return _PER_100_YEARS * ratio_or_zero(new, weeks)


def _levels(censuses: np.ndarray) -> dict[str, np.ndarray]:
    """A value for each census but the first."""
    now = censuses[1:]
    men = now["men"].sum(axis=1)
    by_race = {
        "diagnosed": ratio_or_zero(now["diagnosed"], now["infected"]),
        "linked": ratio_or_zero(now["linked"], now["diagnosed"]),
        "suppressed": np.minimum(ratio_or_zero(now["suppressed"], now["diagnosed"]), 1),
        "prevalence": ratio_or_zero(now["diagnosed"], now["men"]),
    }
    by_pathogen = {
        "incidence": _incidence(censuses["sti_infections"], censuses["sti_weeks_at_risk"]),
        "prevalence": ratio_or_zero(now["sti_carriers"], men[:, None]),
    }
    return {
        **{f"{name}_{r}": v[:, i] for name, v in by_race.items() for i, r in enumerate(RACES)},
        **{
            f"{p}_{name}": v[:, i]
            for name, v in by_pathogen.items()
            for i, p in enumerate(PATHOGENS)
        },
        "hiv_prevalence": ratio_or_zero(now["infected"].sum(axis=1), men),
        "prep_coverage": ratio_or_zero(now["protected"].sum(axis=1), now["indicated"].sum(axis=1)),
        "men": men.astype(float),
    }


def _hiv_incidence(censuses: np.ndarray) -> dict[str, np.ndarray]:
    infections, weeks = censuses["hiv_infections"], censuses["hiv_weeks_at_risk"]
    by_race = _incidence(infections, weeks)
    return {
        "hiv_incidence": _incidence(infections.sum(axis=1), weeks.sum(axis=1)),
        **{f"hiv_incidence_{race}": by_race[:, index] for index, race in enumerate(RACES)},
    }


@lean_kernel
def _count_men(
    men: np.ndarray, cases: np.ndarray, rules: np.record, week: int, census: np.record
) -> None:
    for number in range(len(men)):
        man, case = men[number], cases[number]
        if not man.alive:
            continue
        census.men[man.race] += 1
        if man.hiv:
            census.infected[man.race] += 1
            census.diagnosed[man.race] += man.diagnosed
            census.linked[man.race] += case.linked
            census.suppressed[man.race] += viral_load(case, rules, week) <= rules.load_suppressed
        else:
            census.indicated[man.race] += is_indicated(man, rules, week)
            census.protected[man.race] += man.on_prep
