"""From the inputs of one run to the arrays that the solver reads."""

from itertools import product
from typing import NamedTuple

import numpy as np

from simulator.baltimore.flows import FLOWS
from simulator.baltimore.states import (
    ADHERENT,
    BLACK,
    CD4_CLASSES,
    DEAD,
    GROUPS,
    MIDDLE_SPVL,
    RACES,
    ROW,
    SPVL_CLASSES,
    STATE_ROWS,
    STATES,
    YOUNG,
    Care,
    State,
    by_race,
    cut,
    if_young,
)
from simulator.core.parameter_kinds import Values


class Flows(NamedTuple):
    """The flows that can carry anyone, in order of source."""

    first: np.ndarray  # [state + 1]: where each source's flows begin
    destination: np.ndarray
    driver: np.ndarray
    rate: np.ndarray  # [flow, group], per year, before the driver


class Demography(NamedTuple):
    entrants: np.ndarray  # [uninfected state, group], men per year
    ageing: np.ndarray  # [group], per year
    exit: np.ndarray  # [group], per year
    disability: np.ndarray  # [state]


_FLOWS = sorted(FLOWS, key=lambda flow: ROW[flow.source])
_SOURCE = np.array([ROW[flow.source] for flow in _FLOWS])
# Unsigned, which spares the kernels a check for negative indices.
_DESTINATION = np.array([ROW[flow.destination] for flow in _FLOWS], dtype=np.uint32)
_DRIVER = np.array([flow.driver for flow in _FLOWS], dtype=np.uint32)
_FACTORS = sorted({name for flow in _FLOWS for name in flow.factors})
_WIDTH = max(len(flow.factors) for flow in _FLOWS)
# [position, flow]: rows of the table of factors, padded with its last row, which holds ones.
_FACTOR_ROWS = np.array(
    [[*map(_FACTORS.index, flow.factors)] + [-1] * (_WIDTH - len(flow.factors)) for flow in _FLOWS]
).T


def flow_rates(params: Values) -> Flows:
    values = {**params, **_care_factors(params), **_disease_factors(params), **_death_rates(params)}
    table = np.ones((len(_FACTORS) + 1, GROUPS))
    for row, name in enumerate(_FACTORS):
        table[row] = values[name]
    rate = table.take(_FACTOR_ROWS, axis=0).prod(axis=0)
    used = np.flatnonzero(rate @ np.ones(GROUPS))
    first = np.searchsorted(_SOURCE[used], np.arange(STATE_ROWS + 1)).astype(np.uint32)
    return Flows(first, _DESTINATION[used], _DRIVER[used], rate.take(used, axis=0))


def _care_factors(params: Values) -> dict[str, float | np.ndarray]:
    testing = by_race(params, "test_rate") * if_young(params["test_ratio_young"])
    prep_dropout = by_race(params, "prep_dropout_rate")
    dropout = _by_year_on_art(
        1, params["art_dropout_weight_year_2"], params["art_dropout_ratio_later"]
    )
    return {
        "testing": testing * (1 - cut(params, "testing")),
        "testing_on_prep": params["prep_test_rate"] * (1 - cut(params, "prep_testing")),
        "prep_start_share": params["prep_uptake"] * (1 - cut(params, "prep_start")),
        "prep_dropout": prep_dropout * if_young(params["prep_dropout_ratio_young"]),
        "unlinked_share": 1 - params["linked_share"],
        "linkage": by_race(params, "linkage_rate"),
        "care_dropout_ratio": by_race(params, "care_dropout_ratio"),
        "art_starts_kept": 1 - cut(params, "art_start"),
        "nonadherent_share": 1 - params["adherent_share"],
        **{f"art_dropout_{year}": params["art_dropout_rate"] * r for year, r in dropout.items()},
        "suppression_lost": cut(params, "suppression"),
        "suppression_kept": 1 - cut(params, "suppression"),
    }


def _by_year_on_art(first: float, weight_year_2: float, later: float) -> dict[str, float]:
    return {"year_1": first, "year_2": later + weight_year_2 * (first - later), "later": later}


def _death_rates(params: Values) -> dict[str, float]:
    """From HIV, on top of background exit. Whatever the inputs, ART is never deadlier than none."""
    ratios = _by_year_on_art(params["art_death_ratio_year_1"], params["art_death_weight_year_2"], 1)
    rates = {}
    for cd4, spvl in product(CD4_CLASSES, SPVL_CLASSES):
        steps = SPVL_CLASSES.index(spvl) - SPVL_CLASSES.index(MIDDLE_SPVL)
        untreated = params[f"death_rate_{cd4}"] * params["death_ratio_set_point"] ** steps
        treated = params[f"art_death_rate_{cd4}"] * params["art_death_scale"]
        rates[f"death_{cd4}_{spvl}"] = untreated
        for year, ratio in ratios.items():
            rates[f"death_{cd4}_{spvl}_{year}"] = min(treated * ratio, untreated)
    return rates


def _disease_factors(params: Values) -> dict[str, float]:
    factors = {
        "acute_ending": 1 / params["acute_years"],
        "suppression_acute": 12 / params["months_to_suppression_acute"],
    }
    for spvl in SPVL_CLASSES:
        months = params[f"months_to_suppression_{spvl}"]
        factors[f"suppression_{spvl}"] = 12 / months
        factors[f"year_1_ending_{spvl}"] = 12 / (12 - months)
        for cd4 in CD4_CLASSES[:-1]:
            factors[f"decline_{cd4}_{spvl}"] = 1 / params[f"years_{cd4}_{spvl}"]
    for (cd4, spvl), share in _settling_shares(params).items():
        factors[f"settling_{cd4}_{spvl}"] = share
    return factors


def _settling_shares(params: Values) -> dict[tuple[str, str], float]:
    """Where men go after the acute stage: a set point, then a CD4 class given that."""
    shares = {}
    for spvl, spvl_share in _shares(params, "spvl_share_{}", SPVL_CLASSES).items():
        for cd4, cd4_share in _shares(params, "cd4_share_{}_" + spvl, CD4_CLASSES).items():
            shares[cd4, spvl] = spvl_share * cd4_share
    return shares


def _shares(params: Values, pattern: str, classes: tuple[str, ...]) -> dict[str, float]:
    """Rescaled to sum to one, so that any of them can be changed alone."""
    weights = {label: params[pattern.format(label)] for label in classes}
    total = sum(weights.values())
    if total == 0:
        raise ValueError(f"the shares {pattern.format('*')} are all zero; one must be above zero")
    return {label: weight / total for label, weight in weights.items()}


def _disability_class(state: State) -> str:
    if not state.infected:
        return state.stage
    return "early" if state.care in ADHERENT or state.cd4 in CD4_CLASSES[:2] else state.cd4


_DISABILITY_CLASSES = [_disability_class(state) for state in STATES]


def demography(params: Values) -> Demography:
    young = by_race(params, "entrant_young_share")
    entrants = params["population"] * params["entry_rate"]
    entrants_by_group = entrants * _group_shares(params["entrant_black_share"], young)
    never = params["never_tester_share"]
    disability = {"uninfected": 0.0, DEAD.stage: 1.0} | {
        name: params[f"disability_{name}"] for name in ("early", *CD4_CLASSES[2:])
    }
    return Demography(
        entrants=np.outer([never, 1 - never], entrants_by_group),
        ageing=by_race(params, "ageing_rate") * YOUNG,
        exit=np.array(
            [params[f"exit_rate_{age}_{race}"] for race in RACES for age in ("young", "older")]
        ),
        disability=np.array([disability[name] for name in _DISABILITY_CLASSES]),
    )


def people_in_1984(params: Values) -> np.ndarray:
    """Nobody is diagnosed, and the infected are spread as if just past the acute stage."""
    shares = _group_shares(params["initial_black_share"], params["initial_young_share"])
    men = params["population"] * shares
    young_ratio = if_young(params["initial_prevalence_ratio_young"])
    infected = men * by_race(params, "initial_prevalence") * young_ratio
    never, settling = params["never_tester_share"], _settling_shares(params)
    people = np.zeros((STATE_ROWS, GROUPS))
    for care, care_share in ((Care.NEVER_TESTS, never), (Care.TESTS, 1 - never)):
        people[ROW[State("uninfected", None, care)]] = care_share * (men - infected)
        for (cd4, spvl), share in settling.items():
            people[ROW[State(cd4, spvl, care)]] = care_share * share * infected
    return people


def _group_shares(black: float, young: float | np.ndarray) -> np.ndarray:
    return np.where(BLACK, black, 1 - black) * np.where(YOUNG, young, 1 - young)
