"""The population as the first dry run begins: everyone is in a compartment (S5, step 1a)."""

from collections.abc import Mapping

import numpy as np

from simulator.mac import tables
from simulator.mac.rules import make_rules
from simulator.mac.strata import AGE_BAND_EDGES, FIRST_AGE, GROUP_COUNT, STRATUM_COUNT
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
from simulator.streams import new_stream

_GROUP_SHARES = tables.NATIONAL_PEOPLE / tables.NATIONAL_PEOPLE.sum()
_MOST_CASES = 1_000_000  # in 2006. With their partners they take some gigabytes
_USUAL_ROOM = (36, 6, 54)  # nodes, cases and edges for each case in 2006; more is made if need be


def new_world(values: Mapping[str, float], seed: int, month: int) -> World:
    rules, generator = make_rules(values), np.random.default_rng([seed, 1])
    shares = _GROUP_SHARES[:, None] * rules["bin_shares"]
    age_shares = tables.AGE_WEIGHTS / tables.AGE_WEIGHTS.sum()
    people = whole_numbers(values["population"] * np.multiply.outer(age_shares, shares)).ravel()
    with_disease2 = generator.binomial(people, values["disease2_initial_prevalence"])

    # The birth rate is for people of all ages, of whom the age weights give the share modelled.
    births = values["birth_rate"] * values["population"] / tables.AGE_WEIGHTS.sum()
    turns_13 = 12 * (FIRST_BIRTH_YEAR + np.arange(BIRTH_YEARS) + FIRST_AGE)  # from this month
    still_to_enter = np.clip((turns_13 + 12 - month) / 12, 0, 1)
    future = whole_numbers(np.multiply.outer(births * shares, still_to_enter)).transpose(2, 0, 1)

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
        compartments=np.array([people - with_disease2, with_disease2]),
        future=np.ascontiguousarray(future),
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


def whole_numbers(expected: np.ndarray) -> np.ndarray:
    """Rounded so that every running total is the nearest whole number."""
    totals = np.rint(expected.cumsum()).astype(np.int64)
    return np.diff(totals, prepend=0).reshape(expected.shape)
