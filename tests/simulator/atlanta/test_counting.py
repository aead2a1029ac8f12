"""Who is screened and what is counted, against a week-by-week look at the men."""

from pathlib import Path

import numpy as np
import pytest

from simulator.atlanta import model
from simulator.atlanta.simulation import Simulation
from simulator.network.hiv_case import HIV
from simulator.network.screening_programmes import HIGH_RISK, INACTIVE
from simulator.network.sti import NG, RECTUM, URETHRA, infection_at
from simulator.network.viral_load import viral_load
from tests.simulator.atlanta.test_mechanisms import NO_STIS, SILENT, every

SMALL = {"population": 3000, "years": 2}
EARLY_AIDS = {"aids_onset_never_treated": 30, "load_rise_in_aids": 0.1}


def test_the_sources_infection_counts_only_at_the_site_that_he_uses():
    cofactor = Simulation({"population": 2}, 1).world.rules["hiv_cofactor"]
    urethral, rectal = (1 << HIV | 1 << infection_at(site, NG) for site in (URETHRA, RECTUM))
    assert cofactor[[urethral, rectal], 0] == pytest.approx([1.3, 1])  # he is insertive
    assert cofactor[0, [urethral, rectal]] == pytest.approx([1, 1.3])


@pytest.mark.parametrize(("site", "restarts"), [("urethral", True), ("rectal", False)])
def test_only_urethral_symptoms_restart_the_screening_interval(site, restarts):
    params = SMALL | SILENT | every("yearly_screening_hiv", 0) | {f"ng_symptoms_{site}": 1}
    outputs, state = model.advance(params, 1)
    assert outputs[f"ct_tests_{site}"] > 50
    assert (state["men.last_sti_test"] > 0).any() == restarts


def test_the_rectal_test_is_drawn_for_each_pathogen():
    outputs = model(
        SMALL | NO_STIS | every("rectal_screening", 0.5) | {"yearly": 1, "years": 30}, 1
    )
    gaps = outputs["yearly_ng_tests_rectal"] - outputs["yearly_ct_tests_rectal"]
    assert 0.6 < np.sqrt((2 * gaps**2 / outputs["yearly_sti_screens"]).mean()) < 1.4


def test_a_man_infected_at_both_sites_in_one_week_counts_once():
    params = SMALL | SILENT | {"ng_transmission": 0.9, "acts_scale": 5, "years": 1}
    simulation, new = Simulation(params, 1), []
    men, courses = simulation.world.men, simulation.world.sti_courses
    for week in range(1, 53):
        simulation.run_to(week)
        new.append(courses["since"][men["alive"], NG::2] == week)
    new = np.concatenate(new)
    assert model(params, 1)["ng_infections"] == new.any(axis=1).sum() < new.sum() - 20


def test_a_man_is_active_if_he_has_had_sex_and_not_merely_a_partner():
    care = every("art_start", 0.01) | every("art_halt", 0.1) | {"art_halt_multiplier": 1}
    simulation = Simulation(SMALL | EARLY_AIDS | care | {"one_time_weight_mean": 0}, 1)
    world, last_sex = simulation.world, np.full(len(simulation.world.men), -99)
    men, pairs = world.men, world.partnerships.pairs
    for week in range(1, 105):
        simulation.run_to(week)
        too_ill = men["alive"] & men["aids"]
        cases = world.hiv_cases[too_ill]
        too_ill[too_ill] = [viral_load(case, world.rules, week) >= 5.75 for case in cases]
        couples = np.array([pairs[side][pairs["ongoing"]] for side in ("first", "second")])
        last_sex[men["entered"] == week] = -99
        last_sex[couples[:, ~too_ill[couples].any(axis=0)]] = week
    inactive = men["alive"] & (men["eligibility"] == INACTIVE)
    assert np.array_equal(inactive, men["alive"] & (104 - last_sex >= 52))
    assert (inactive & (men["partners"] > 0)).sum() > 50


def test_high_risk_means_two_partners_within_a_year():
    _, state = model.advance(SMALL | every("high_risk_screening_hiv", 0.5), 1)
    single = state["men.alive"] & (state["men.partners"] == 0)
    weeks_ago = 104 - state["men.previous_parting"][single]
    assert np.array_equal(state["men.eligibility"][single] == HIGH_RISK, weeks_ago < 52)


def test_programme_tests_leave_out_those_on_prep_and_with_symptoms():
    plain = model(SMALL | NO_STIS, 1)
    assert plain["programme_tests"] == plain["sti_tests"] > 0
    others = model(SMALL | every("yearly_screening_hiv", 0) | {"prep_start": 1}, 1)
    assert others["programme_tests"] == 0 < 4 * others["sti_screens"] < others["sti_tests"]


def test_deaths_and_years_on_art_are_those_of_the_men():
    params = SMALL | EARLY_AIDS | every("mortality", 0.2) | every("art_start", 0.02)
    simulation = Simulation(params, 1)
    men, cases = simulation.world.men, simulation.world.hiv_cases
    deaths = weeks_on_art = weeks_with_aids = 0
    for week in range(1, 105):
        before = men.copy()
        simulation.run_to(week)
        left = before["alive"] & (~men["alive"] | (men["entered"] == week))
        deaths += (left & (week - before["entered"] < 50 * 52)).sum()
        weeks_with_aids += (before["alive"] & before["aids"]).sum()
        weeks_on_art += (men["alive"] & men["hiv"] & cases["on_art"]).sum()
    outputs = model(params, 1)
    assert outputs["deaths"] == deaths
    assert outputs["art_person_years"] == pytest.approx(weeks_on_art / 52)
    assert outputs["aids_deaths"] == pytest.approx(weeks_with_aids / 250, rel=0.25)


def test_the_men_on_art_in_a_released_state_are_counted():
    saved = np.load(Path(__file__).parents[2] / "released" / "0.1.0" / "atlanta.npz")
    outputs, state = model.advance({"years": 1 / 52}, 1, dict(saved))
    on_art = (state["men.alive"] & state["men.hiv"] & state["hiv_cases.on_art"]).sum()
    assert 52 * outputs["art_person_years"] == pytest.approx(on_art) != 0


@pytest.mark.slow
def test_programme_tests_are_within_15_percent_of_the_authors():
    _, state = model.advance({"years": 135, "prep_start": 0.302, "prep_start_year": 130}, 1)
    outputs, _ = model.advance({"years": 10, "prep_start": 0.302}, 1, state)
    assert outputs["programme_tests"] == pytest.approx(323_410, rel=0.15)
