"""Rates in a run against their closed forms."""

import math

import numpy as np
import pytest
from scipy.special import expit

from simulator.atlanta import model
from simulator.atlanta.behaviour import _most_acts, act_rate, condom_chance
from simulator.atlanta.simulation import Simulation
from simulator.network.partnerships import CASUAL, MAIN, ONE_TIME

NO_HIV = {f"initial_hiv_{race}": 0 for race in ("black", "hispanic", "white")}


def test_mortality_follows_the_life_table():
    simulation = Simulation(NO_HIV | {"population": 100_000, "arrival_rate": 0}, 1)
    men = simulation.state.men
    cohort = (
        men["alive"]
        & (men["race"] == 0)
        & (men["entered"] <= -45 * 52)
        & (men["entered"] > -48 * 52)
    )
    simulation.run_to(2 * 52)
    assert 1 - men["alive"][cohort].mean() == pytest.approx(1 - (1 - 0.02052) ** 2, rel=0.3)


def test_linkage_has_five_weekly_chances():
    outputs = model({"population": 30_000, "years": 55, "ng_transmission": 0}, 1)
    assert outputs["linked_black"] == pytest.approx(1 - (1 - 0.1775) ** 5, abs=0.025)


@pytest.mark.parametrize(
    ("kind", "group", "weeks"), [(MAIN, 0, 71.2), (CASUAL, 0, 50.5), (CASUAL, 1, 72.5)]
)
def test_partnerships_end_at_the_rate_for_their_age_group(kind, group, weeks):
    simulation = Simulation({"population": 30_000}, 1)
    men, pairs = simulation.state.men, simulation.state.partnerships.pairs[:30_000]
    ended = watched = 0
    for week in range(1, 80):
        groups = men["age_group"][pairs["first"]], men["age_group"][pairs["second"]]
        mine = (
            pairs["ongoing"] & (pairs["kind"] == kind) & (groups[0] == group) & (groups[1] == group)
        )
        simulation.run_to(week)
        ended += (mine & (~pairs["ongoing"] | (pairs["began"] == week))).sum()
        watched += mine.sum()
    assert ended / watched == pytest.approx(1 - (1 - 1 / weeks) / (1 - 0.000478213) ** 2, rel=0.12)


def couple(params, kind):
    """In week 100: a Black man of 40 and a White man of 25, partners since week 0."""
    world = Simulation({"population": 2} | params, 1).world
    man, other, pair = world.men[0], world.men[1], world.partnerships.pairs[0]
    for each, race, age in ((man, 0, 40), (other, 2, 25)):
        each["race"], each["entered"] = race, 100 - (age - 15) * 52
        each["hiv"] = each["diagnosed"] = False
    pair["kind"], pair["began"] = kind, 0
    return world.rules, man, other, pair


def test_the_regressions_give_the_published_predictions():
    rules, man, other, pair = couple({}, CASUAL)
    acts = 4.9615 - 0.0229 + 0.5196 - 1.0373 - 0.0022 * 100 + 6.3197e-7 * 100**2
    acts += -0.0113 * 65 + 5.6269e-5 * 65**2
    assert act_rate(rules, man, other, pair, 100) == pytest.approx(math.exp(acts) / 52)
    man["hiv"] = man["diagnosed"] = other["hiv"] = other["diagnosed"] = True
    assert act_rate(rules, other, man, pair, 100) == pytest.approx(math.exp(acts + 0.3614) / 52)
    man["hiv"], man["diagnosed"], man["on_prep"] = False, False, True  # now the White man is ego
    lasting = 2.008 + 0.1701 - 0.4402 + 0.5710 - 0.0019 * 100 + 1.2561e-6 * 100**2 - 0.5248
    lasting += -0.0467 * 65 + 0.00021 * 65**2
    once = 2.4287 + 0.3102 - 0.1189 - 0.0542 * 65 + 0.00026 * 65**2 - 0.7133
    assert condom_chance(rules, man, other, CASUAL, 0, 100) == pytest.approx(expit(lasting))
    assert condom_chance(rules, man, other, ONE_TIME, 100, 100) == pytest.approx(expit(once))


@pytest.mark.parametrize(
    "params",
    [{}, {"acts_duration": 0.001}, {"acts_duration": 0.005, "acts_duration_squared": -1e-5}],
)
def test_the_ceiling_on_acts_is_the_highest_rate_of_the_next_ten_years(params):
    rules, man, other, pair = couple(params, MAIN)
    highest = max(act_rate(rules, man, other, pair, week) for week in range(100, 621))
    assert _most_acts(rules, man, other, pair, 100) == pytest.approx(highest, rel=1e-5)


@pytest.mark.parametrize("coverage", [0.2, 0.9])
def test_screening_covers_its_share_of_active_men(coverage):
    params = NO_HIV | {"ng_transmission": 0, "ct_transmission": 0, "population": 10_000, "years": 3}
    simulation = Simulation(params | {"yearly_screening_hiv_negative": coverage}, 1)
    outputs = simulation.run()
    men = simulation.state.men
    active = men["alive"] & ((men["partners"] > 0) | (simulation.week - men["last_parting"] < 52))
    enrolled = simulation.state.calendars.screen[: len(men)] <= simulation.week + 52
    assert enrolled.sum() == round(coverage * active.sum())
    assert not enrolled[~active].any()
    assert outputs["ng_tests_rectal"] / outputs["sti_screens"] == pytest.approx(0.48, abs=0.04)


def test_a_fractional_duration_is_kept_on_average():
    simulation = Simulation({"population": 50_000, "ng_duration": 25.3}, 1)
    courses = simulation.state.sti_courses
    durations = courses["clears"][:, 0][courses["stage"][:, 0] > 0]
    assert set(durations) == {25, 26}
    assert np.mean(durations) == pytest.approx(25.3, abs=0.04)
