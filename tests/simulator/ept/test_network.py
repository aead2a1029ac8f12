"""The networks hold the statistics that they are given."""

import numpy as np
import pytest

from simulator.ept import model
from simulator.ept.network_statistics import measure_networks
from simulator.ept.simulation import Simulation
from simulator.network.roles import VERSATILE
from tests.simulator.ept.settings import NO_INFECTIONS

ANOTHER_CITY = {
    **{
        "share_0_main_0_casual": 0.271,
        "share_1_main_2_casual": 0.121,
        "share_1_main_0_casual": 0.32,
    },
    **{"age_gap_main": 0.3, "age_gap_casual": 0.8, "age_gap_one_time": 0.4},
    **{"main_duration": 100, "casual_duration": 12, "contacts_1_main_1_casual": 0.15},
    **{"contacts_0_main_0_casual": 0.0525, "share_insertive": 0.6},
}


@pytest.mark.parametrize("params", [{}, ANOTHER_CITY], ids=["published", "another city"])
def test_every_statistic_is_held_within_5_percent(params):
    simulation = Simulation(NO_INFECTIONS | params, 1)
    simulation.run_to(10 * 52)
    found, wanted = measure_networks(simulation, 300, weeks_apart=3), simulation.values
    by_risk = [name for name in found if name.startswith("contacts_risk")]
    scale = sum(found[name] for name in by_risk) / sum(wanted[name] for name in by_risk)
    assert len(found) == 22
    for name, value in found.items():
        assert value == pytest.approx(wanted[name] * (scale if name in by_risk else 1), rel=0.05), (
            name
        )


def test_nobody_breaks_a_rule_of_role_degree_or_age():
    _, state = model.advance({"population": 3000, "years": 25}, 1)
    alive, ongoing = state["men.alive"], state["partnerships.pairs.ongoing"]
    first, second = (
        state["men.role"][state[f"partnerships.pairs.{end}"][ongoing]]
        for end in ("first", "second")
    )
    assert set(first[first == second]) == {VERSATILE}
    assert list(state["men.degree"][alive].max(axis=0)) == [1, 2]
    assert np.bincount(state["men.role"][alive]) / alive.sum() == pytest.approx(
        [0.4905, 0.235, 0.2745], abs=0.03
    )
    ages = 18 + (state["week"] - state["men.entered"][alive]) / 52
    assert 18 <= ages.min() < 18.1 and 39.9 < ages.max() < 40
