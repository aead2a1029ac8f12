"""What happens to one man, against closed forms."""

import numpy as np
import pytest

from simulator.ept import model
from simulator.ept.simulation import Simulation
from simulator.ept.world import FULLY_SUPPRESSED, PARTLY_SUPPRESSED
from simulator.network.sti import TREATED
from simulator.network.viral_load import viral_load
from tests.simulator.ept.settings import (
    NO_INFECTIONS,
    NO_SCREENING,
    NO_SPREAD,
    NO_STIS,
    NO_SYMPTOMS,
    every,
)

COHORT = NO_SPREAD | every("mortality", 0) | {"arrival_rate": 0, "population": 4000}
TREATED_AT_ONCE = {
    "test_rate": 1,
    "test_window": 0,
    "never_tested": 0,
    "art_start": 1,
    "art_halt": 0,
}


def test_the_population_settles_where_arrivals_and_the_life_table_put_it():
    yearly = np.repeat([0.00131, 0.00179, 0.1], [7, 10, 5])
    survival = np.cumprod(np.repeat((1 - yearly) ** (1 / 52), 52))
    found = model(NO_INFECTIONS | {"years": 23, "mortality_35": 0.1, "population": 10_000}, 1)
    assert found["men"] == pytest.approx(10 * survival.sum(), rel=0.025)


@pytest.mark.parametrize(("pathogen", "weeks"), [("ng", 24.78753), ("ct", 44.28232)])
def test_clearance_is_geometric(pathogen, weeks):
    params = (
        COHORT | NO_SCREENING | every("treatment_symptomatic", 0) | {f"initial_{pathogen}": 0.6}
    )
    simulation, column = Simulation(params, 1), ("ng", "ct").index(pathogen)
    shares = []
    for week in (0, 10, 40):
        simulation.run_to(week)
        men = simulation.world.men[simulation.world.men["alive"]]
        shares.append(simulation.world.counts["infected_sites"][column::2].sum() / len(men))
    assert shares == pytest.approx(1.2 * (1 - 1 / weeks) ** np.array([0, 10, 40]), abs=0.03)


def test_symptoms_bring_treatment_the_next_week_and_a_cure_the_week_after():
    params = COHORT | NO_SCREENING | NO_STIS | {"initial_ng": 0.5, "ng_duration": 10_000}
    params |= {"share_versatile": 0, "share_insertive": 0.5, "share_receptive": 0.5}
    simulation = Simulation(params, 1)
    cases = []
    for week in (0, 1, 2, 10):
        simulation.run_to(week)
        cases.append(simulation.world.counts["infected_sites"][::2].copy())
    left = 1 - 0.9 * np.array([0.8, 0.16])  # one draw: those who stay away never come
    assert np.array(cases[1:]) / cases[0] == pytest.approx(np.array([[1, 1], left, left]), abs=0.03)


def test_a_screen_does_not_treat_symptoms_that_a_man_has_chosen_to_live_with():
    params = COHORT | NO_STIS | every("yearly_screening_hiv", 1) | every("treatment_symptomatic", 0)
    params |= {"initial_ng": 0.2, "years": 1}
    silent, with_symptoms = (model(params | every("ng_symptoms", p), 1) for p in (0, 1))
    assert with_symptoms["sti_treatments"] == 0 < 200 < silent["sti_treatments"]


def test_attending_with_symptoms_finds_no_other_pathogen_and_restarts_only_those_free_of_it():
    params = COHORT | NO_SCREENING | NO_SYMPTOMS | every("ng_symptoms", 1)
    params |= {"initial_ng": 0.3, "initial_ct": 0.3, "ng_duration": 10_000, "ct_duration": 10_000}
    simulation = Simulation(params, 1)
    men, courses = simulation.world.men, simulation.world.sti_courses
    simulation.run_to(1)
    is_treated = (courses["stage"] == TREATED).reshape(-1, 2, 2).any(axis=1)
    has_ct = men["infections"] & 0b1010 > 0
    assert (is_treated[:, 0] & has_ct).sum() > 100 and not is_treated[:, 1].any()
    assert np.array_equal(men["last_sti_test"] == 1, is_treated[:, 0] & ~has_ct)


def test_screening_covers_its_share_of_active_men():
    found = model(NO_STIS | {"years": 3, "test_rate": 0.5}, 1)
    assert found["ng_tested_hiv_negative"] == pytest.approx(0.44, abs=0.015)
    assert found["ct_tested_hiv_positive"] == pytest.approx(0.61, abs=0.025)


@pytest.mark.parametrize("care", [{"test_rate": 0}, TREATED_AT_ONCE], ids=["untreated", "treated"])
def test_aids_comes_when_the_clocks_on_and_off_art_add_up(care):
    limits = {
        "aids_onset_untreated": 100,
        "aids_onset_partial_suppression": 150,
        "aids_duration": 20,
    }
    simulation = Simulation(COHORT | NO_STIS | care | limits | {"initial_hiv": 1}, 1)
    men, cases = simulation.world.men, simulation.world.hiv_cases
    young = men["hiv"] & (men["entered"] > -800)
    weeks_untreated = 1 - cases["infected"].astype(int)  # by week 1
    onset = 101.0 - weeks_untreated
    if "art_start" in care:
        onset = 1 + np.ceil(150 * (1 - weeks_untreated / 100) - 1e-9)
        onset[(men["care_path"] == FULLY_SUPPRESSED) & (weeks_untreated < 100)] = np.inf
    young &= weeks_untreated < 100
    for week in (30, 90, 180):
        simulation.run_to(week)
        clear_cut = young & (abs(onset - week) > 1) & (abs(onset + 20 - week) > 1)
        assert np.array_equal(cases["aids"][clear_cut], onset[clear_cut] <= week)
        assert np.array_equal(men["alive"][clear_cut], onset[clear_cut] + 20 > week)
    assert young.sum() > 1000 and men["alive"][young].any() == ("art_start" in care)


def test_art_holds_the_load_at_its_level_of_suppression():
    simulation = Simulation(COHORT | NO_STIS | TREATED_AT_ONCE | {"initial_hiv": 1}, 1)
    simulation.run_to(30)
    world = simulation.world
    on_art = world.men["alive"] & world.hiv_cases["on_art"]
    assert (world.men["care_path"][on_art] == FULLY_SUPPRESSED).mean() == pytest.approx(
        0.6325, abs=0.025
    )
    for path, load in ((FULLY_SUPPRESSED, 1.5), (PARTLY_SUPPRESSED, 3.5)):
        cases = world.hiv_cases[on_art & (world.men["care_path"] == path)]
        assert {viral_load(case, world.curves[path], 30) for case in cases[:50]} == {load}
