"""The population as the first dry run begins: everyone is in a compartment (S5, step 1a)."""

from collections.abc import Mapping

import numpy as np

from simulator.core.streams import new_stream
from simulator.mac import tables
from simulator.mac.compartments import sum_compartments
from simulator.mac.rules import make_rules
from simulator.mac.strata import (
    AGE_BAND_EDGES,
    AGE_GROUP_OF,
    AGE_WIDTHS,
    BIRTHDAY,
    EXIT_AGE,
    FIRST_AGE,
    GROUP_COUNT,
    STRATUM_COUNT,
)
from simulator.mac.world import (
    BIRTH_YEARS,
    FIRST_BIRTH_YEAR,
    HEALTH_STATES,
    SIZES,
    TALLY,
    Quota,
    World,
    new_network,
    new_scratch,
)
from simulator.national import rules as national_rules
from simulator.national.cohort import GROUPS

_GROUP_SHARES = tables.NATIONAL_PEOPLE / tables.NATIONAL_PEOPLE.sum()
_MOST_CASES = 1_000_000  # in 2006. With their partners they take some gigabytes
_USUAL_ROOM = (36, 6, 54)  # nodes, cases and edges for each case in 2006; more is made if need be


def new_world(values: Mapping[str, float], seed: int, month: int) -> World:
    rules = make_rules(values)
    people = _people_by_birth_year(values, _GROUP_SHARES[:, None] * rules["bin_shares"], month - 1)
    has_entered = _ages(month - 1)[:, None, None] >= FIRST_AGE
    with_disease2 = np.random.default_rng([seed, 1]).binomial(
        people * has_entered, values["disease2_initial_prevalence"]
    )
    others = np.array([people - with_disease2, with_disease2])
    compartments = np.zeros((2, STRATUM_COUNT), np.int64)
    sum_compartments(others, compartments, month - 1)

    prevalence = [values[f"initial_prevalence_{group}"] for group in GROUPS]
    cases = values["population"] * (_GROUP_SHARES @ prevalence)
    if cases > _MOST_CASES:
        raise ValueError(
            f"that would be {cases:,.0f} people with HIV, over the limit of {_MOST_CASES:,}: "
            "lower the population"
        )
    network = new_network(*(int(cases * room) for room in _USUAL_ROOM))
    living, fewest, most = np.zeros((3, GROUP_COUNT, len(AGE_BAND_EDGES) - 1), np.int64)
    return World(
        others=others,
        compartments=compartments,
        node_counts=np.zeros((HEALTH_STATES, STRATUM_COUNT + 1), np.int64),
        network=network,
        quota=Quota(living, fewest, most, most_in_group=np.zeros(GROUP_COUNT, np.int64)),
        sizes=np.zeros(1, SIZES)[0],
        tally=np.zeros(1, TALLY)[0],
        scratch=new_scratch(network),
        rules=rules,
        course=national_rules.make_rules(values),
        stream=new_stream(seed),
    )


def _ages(month: int) -> np.ndarray:
    """By birth year."""
    return (month - BIRTHDAY) // 12 - FIRST_BIRTH_YEAR - np.arange(BIRTH_YEARS)


def _people_by_birth_year(
    values: Mapping[str, float], shares: np.ndarray, month: int
) -> np.ndarray:
    """[birth year, group, bin]. An age group is spread evenly over its years."""
    ages = _ages(month)
    is_adult = (ages >= FIRST_AGE) & (ages < EXIT_AGE)
    # The birth rate is for people of all ages, of whom the age weights give the share modelled.
    of_all_ages = values["population"] / tables.AGE_WEIGHTS.sum()
    weights = np.where(ages < FIRST_AGE, values["birth_rate"], 0.0)
    weights[is_adult] = (tables.AGE_WEIGHTS / AGE_WIDTHS)[AGE_GROUP_OF[ages[is_adult]]]
    return whole_numbers(of_all_ages * np.multiply.outer(weights, shares))


def whole_numbers(expected: np.ndarray) -> np.ndarray:
    """Rounded so that every running total is the nearest whole number."""
    totals = np.rint(expected.cumsum()).astype(np.int64)
    return np.diff(totals, prepend=0).reshape(expected.shape)
