"""Acts, condoms, and whom an act infects, against closed forms and the rule's own table."""

from pathlib import Path

import numpy as np
import pytest

from simulator.ept import model
from simulator.ept.simulation import Simulation
from simulator.ept.transmission import _direct_stis
from simulator.network.sti import NG
from tests.simulator.ept.settings import INTENDED, NO_HABITS, NO_SPREAD, NO_STIS, every

HABITS = [0.6248, 0.0492, 0.1592, 0.1668]  # none, with casual partners, one-time ones, and both
URETHRAL, RECTAL = 0b0001, 0b0100  # gonorrhea


def test_the_two_condom_habits_are_correlated():
    _, state = model.advance({"years": 0}, 1)
    habits = state["condom_habits"][state["men.alive"]]
    assert np.bincount(habits) / len(habits) == pytest.approx(HABITS, abs=0.01)


def test_the_men_of_a_released_state_are_given_condom_habits():
    saved = np.load(Path(__file__).parents[2] / "released" / "0.1.0" / "ept.npz")
    _, state = model.advance({"years": 0}, 1, dict(saved))
    assert (state["condom_habits"] == 0).mean() == pytest.approx(HABITS[0], abs=0.1)


def test_a_condom_multiplies_the_probability_of_an_sti_and_not_its_odds():
    chance = Simulation({"population": 2}, 1).world.rules["sti_chance"]
    assert chance[:, 1 << NG, 0, NG] == pytest.approx([0.5425, 0.3 * 0.5425])


@pytest.mark.parametrize("acts", [0.5, 1.061])
def test_a_one_time_contact_has_a_poisson_number_of_acts(acts):
    params = NO_SPREAD | NO_STIS | NO_HABITS | INTENDED | {"acts_main": 0, "acts_casual": 0}
    params |= {"share_versatile": 0, "share_insertive": 0.5, "share_receptive": 0.5}
    params |= {"initial_ng": 0.25, "ng_transmission_rectal": 1, "condom_one_time": -50}
    simulation = Simulation(params | every("contacts_0", 0.5) | {"acts_scale": acts}, 1)
    world = simulation.world
    before = world.men["infections"].copy()
    simulation.run_to(1)
    contacts = world.scratch.pairs[: world.counts["contacts"]]
    pairs = np.array([contacts["first"], contacts["second"]])
    sources = np.bincount(pairs[before[pairs[::-1]] & URETHRAL > 0], minlength=len(before))
    at_risk = (sources == 1) & (before & RECTAL == 0) & (world.men["entered"] < 1)
    caught = world.men["infections"][at_risk] & RECTAL > 0
    assert caught.mean() == pytest.approx(1 - np.exp(-acts), abs=0.06)


@pytest.mark.parametrize(
    ("lead", "has", "to_urethra", "caught"),
    [  # The last two are of the insertive man and then the receptive one.
        ("receptive", (0, RECTAL), True, (0, URETHRAL)),
        ("receptive", (URETHRAL, URETHRAL), False, (RECTAL, 0)),
        ("receptive", (0, RECTAL | URETHRAL), True, (URETHRAL, 0)),
        ("receptive", (URETHRAL, 0), False, (0, RECTAL)),
        ("insertive", (0, RECTAL), True, (URETHRAL, 0)),
        ("insertive", (URETHRAL, URETHRAL), False, (0, RECTAL)),
    ],
)
@pytest.mark.parametrize("leads_by", ["age", "hiv"])
def test_two_kinds_of_transmission_infect_their_source(lead, has, to_urethra, caught, leads_by):
    found = []
    for switch in (1, 0):
        world = Simulation({"population": 2, "misdirected_transmission": switch}, 1).world
        men, is_lead = world.men[:2], np.array(["insertive", "receptive"]) == lead
        men["infections"], men["hiv"] = has, is_lead & (leads_by == "hiv")
        men["entered"] = np.where(is_lead == (leads_by == "age"), -500, -100)
        _direct_stis(world, 0, 1, int(to_urethra), int(not to_urethra))
        found.append(tuple(men["caught"]))
    assert found == [caught, (URETHRAL, 0) if to_urethra else (0, RECTAL)]
