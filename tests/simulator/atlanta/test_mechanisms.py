"""Each mechanism changes a result by far more than chance does, against the run without it."""

import json
from functools import cache

import numpy as np
import pytest

from simulator.atlanta.network_statistics import Statistic, summed, tally_networks
from simulator.atlanta.parameters import ADHERENCE, AGE_GROUPS, PARAMETERS, RACES
from simulator.atlanta.simulation import Simulation
from simulator.network.roles import INSERTIVE, RECEPTIVE


def every(prefix, value):
    names = [name for name in PARAMETERS if name.startswith(prefix)]
    assert names
    return dict.fromkeys(names, value)


# Enough HIV infections for a change in one factor to show.
HIV = every("hiv_scale", 2.5) | every("art_start", 0) | {"years": 2}
WITH_STIS = HIV | every("initial_ng", 0.3) | every("ng_symptoms", 0)
INSERTIVE_RISK = HIV | {"hiv_transmission_receptive": 0, "hiv_transmission_insertive": 0.02}
CONDOMS = {"condom_intercept": 9, "one_time_condom_intercept": 9}
FEW_CONDOMS = {"condom_intercept": 5, "one_time_condom_intercept": 5}
EARLY_AIDS = HIV | {"aids_onset_never_treated": 20}
PREP = every("test_rate", 0.05) | {"prep_start": 0.5, "prep_odds_ratio_low": 0.01}
ALL_SCREENED = every("yearly_screening_hiv", 1) | {"yearly_screening_interval": 26}
NO_STIS = every("initial_ng", 0) | every("initial_ct", 0)
SILENT = every("ng_symptoms", 0) | every("ct_symptoms", 0)

# Mechanism: what is measured, its least ratio of on to off (its greatest, if under 1),
# the parameters of both runs, and those that switch it off.
MECHANISMS = {
    "arrivals": ("men", 1.05, {}, {"arrival_rate": 0}),
    "mortality": ("men", 0.99, {"arrival_rate": 0}, every("mortality", 0)),
    "main partnerships": ("ng_infections", 1.15, {}, {"main_weight_mean": 0}),
    "casual partnerships": ("ng_infections", 1.5, {}, {"casual_weight_mean": 0}),
    "one-time contacts": ("ng_infections", 1.5, {}, {"one_time_weight_mean": 0}),
    "dissolution": ("casual mean", 0.7, {}, every("casual_duration", 10_000)),
    "acts": ("hiv_infections", 3, HIV, {"acts_scale": 0}),
    "acts by duration": ("ng_infections", 0.8, {"acts_duration": -0.1}, {"acts_duration": 0}),
    "acts by age": ("hiv_infections", 0.8, HIV, {"acts_age": 0}),
    "acts by race": ("hiv_infections", 1.08, HIV, every("acts_black", 0) | every("acts_white", 0)),
    "fewer acts if casual": ("hiv_infections", 0.85, HIV, {"acts_casual": 0}),
    "condom use": ("ng_infections", 0.8, {}, {"condom_scale": 0}),
    "condoms against HIV": ("hiv_infections", 0.6, HIV | CONDOMS, {"hiv_condom_efficacy": 0}),
    "condoms against STIs": ("ng_infections", 0.5, CONDOMS, {"sti_condom_efficacy": 0}),
    "condom failure": ("hiv_infections", 2, HIV | CONDOMS, every("hiv_condom_failure", 0)),
    "fewer condoms if both diagnosed": (
        "ng_infections",
        1.3,
        every("initial_hiv", 1) | FEW_CONDOMS,
        {"condom_both_diagnosed": 0, "one_time_condom_both_diagnosed": 0},
    ),
    "viral load": ("hiv_infections", 1.5, HIV | {"load_set_point": 5.5}, {"hiv_load_ratio": 1}),
    "acute stage": ("hiv_infections", 1.15, HIV, {"acute_odds_ratio": 1}),
    "race scale": ("hiv_incidence_black", 1.4, {}, {"hiv_scale_black": 1}),
    "circumcision": ("hiv_infections", 0.7, INSERTIVE_RISK, {"circumcision_odds_ratio": 1}),
    "rectal cofactor": ("hiv_infections", 1.15, WITH_STIS, {"rectal_cofactor": 1}),
    "urethral cofactor": (
        "hiv_infections",
        1.15,
        WITH_STIS | INSERTIVE_RISK | {"urethral_cofactor": 3},
        {"urethral_cofactor": 1},
    ),
    "source cofactor": (
        "hiv_infections",
        1.2,
        WITH_STIS | {"source_cofactor": 3},
        {"source_cofactor": 1},
    ),
    "two cofactors at once": (
        "hiv_infections",
        1.1,
        WITH_STIS | SILENT | every("initial_ct", 0.4) | {"second_cofactor_weight": 1},
        {"second_cofactor_weight": 0},
    ),
    "AIDS deaths": ("hiv_prevalence", 0.92, EARLY_AIDS | {"acts_scale": 0}, {"aids_mortality": 0}),
    "AIDS if never treated": ("aids", 10, HIV, {"aids_onset_never_treated": 10_000}),
    "AIDS after treatment": (
        "aids",
        10,
        every("art_start", 1) | every("art_halt", 0.1) | {"aids_onset_ever_treated": 500},
        {"aids_onset_ever_treated": 10_000},
    ),
    "no sex in late AIDS": (
        "hiv_infections",
        0.6,
        EARLY_AIDS | {"load_rise_in_aids": 0.1},
        {"load_stopping_acts": 12},
    ),
    "HIV testing": ("diagnosed_black", 1.02, {}, every("test_rate", 0)),
    "test window": (
        "diagnosed_black",
        0.95,
        HIV | every("test_rate", 1) | {"test_window": 52},
        {"test_window": 0},
    ),
    "ART": ("hiv_infections", 0.5, {}, every("art_start", 0)),
    "ART halting": ("suppressed_black", 0.9, {}, every("art_halt", 0)),
    "ART restart": (
        "suppressed_black",
        1.2,
        every("art_halt_black", 0.05),
        every("art_restart", 0),
    ),
    "risk while suppressed": (
        "hiv_infections",
        2,
        {"hiv_transmission_suppressed": 0.01},
        {"hiv_transmission_suppressed": 0},
    ),
    "gonorrhea": ("ng_infections", 100, {}, {"ng_transmission": 0}),
    "chlamydia": ("ct_infections", 100, {}, {"ct_transmission": 0}),
    "higher rectal risk": ("ng_infections", 1.2, {}, {"rectal_odds_ratio": 1}),
    "urethral symptoms": ("ng_prevalence", 0.5, {}, {"ng_symptoms_urethral": 0}),
    "rectal symptoms": (
        "ng_prevalence",
        0.85,
        {"ng_symptoms_rectal": 0.6},
        {"ng_symptoms_rectal": 0},
    ),
    "treatment of symptoms": ("ng_prevalence", 0.5, {}, every("treatment_symptomatic", 0)),
    "treatment after screening": (
        "ct_prevalence",
        0.5,
        ALL_SCREENED,
        every("treatment_diagnosed", 0),
    ),
    "clearance": ("ct_prevalence", 0.5, {}, {"ct_duration": 10_000}),
    "testing for both with symptoms": (
        "ct_prevalence",
        0.8,
        {"ng_transmission": 0.5},
        {"retest_interval": 10_000},
    ),
    "yearly screening": ("ct_prevalence", 0.85, ALL_SCREENED, every("yearly_screening_hiv", 0)),
    "rectal screening": ("ct_prevalence", 0.7, ALL_SCREENED, every("rectal_screening", 0)),
    "high-risk screening": (
        "ct_prevalence",
        0.7,
        every("high_risk_screening_hiv", 1),
        every("high_risk_screening_hiv", 0),
    ),
    "PrEP": ("hiv_infections", 0.85, HIV | PREP, {f"prep_odds_ratio_{a}": 1 for a in ADHERENCE}),
    "PrEP adherence": (
        "hiv_infections",
        0.85,
        HIV | PREP | {"prep_odds_ratio_low": 1},
        {"prep_share_medium": 0, "prep_share_high": 0},
    ),
    "PrEP's first year": (
        "prep_starts",
        1.4,
        {"prep_start": 0.3, "years": 1},
        {"prep_first_year_multiplier": 1},
    ),
    "PrEP drop-out": ("prep_person_years", 0.9, PREP, every("prep_stop", 0)),
    "PrEP reassessment": (
        "prep_person_years",
        0.97,
        PREP | every("prep_stop", 0),
        {"prep_reassessment_interval": 10_000},
    ),
    "PrEP's HIV tests": ("hiv_tests", 1.3, {"prep_start": 1}, {"prep_hiv_test_interval": 10_000}),
    "PrEP's STI screens": ("ct_prevalence", 0.7, PREP, {"prep_screening_interval": 10_000}),
    "fewer condoms on PrEP": (
        "ng_infections",
        1.3,
        PREP | FEW_CONDOMS | {"condom_prep": -3, "one_time_condom_prep": -3},
        {"condom_prep": 0, "one_time_condom_prep": 0},
    ),
    "indication by an untested partner": (
        "prep_starts",
        5,
        PREP
        | NO_STIS
        | {"casual_weight_mean": 0, "one_time_weight_mean": 0, "test_rate_white": 0.01},
        {"prep_partner_test_age": 10_000},
    ),
    "indication by two partners": (
        "prep_starts",
        100,
        PREP | NO_STIS | {"prep_partner_test_age": 10_000},
        {"condom_scale": 1e9},
    ),
    "indication by STI treatment": ("prep_starts", 100, PREP | {"condom_scale": 1e9}, NO_STIS),
}
for network in ("main", "casual", "one_time"):
    weight = f"{network}_weight"
    MECHANISMS |= {
        f"{network} mixing by race": (f"{network} same_race", 1.15, {}, {f"{weight}_same_race": 1}),
        f"{network} mixing by age": (
            f"{network} same_age 25",
            1.3,
            {},
            {f"{weight}_same_age_25": 1},
        ),
        f"{network} activity by race": (
            f"{network} race hispanic",
            1.1,
            {},
            {f"{weight}_race_hispanic": 1},
        ),
        f"{network} activity by age": (
            f"{network} age 45",
            1.1,
            {f"{weight}_age_45": 3},
            {f"{weight}_age_45": 1},
        ),
    }
MECHANISMS |= {
    "main concurrency": ("main concurrency", 0.3, {}, {"main_weight_concurrency": 1}),
    "casual concurrency": ("casual concurrency", 1.5, {}, {"casual_weight_concurrency": 1}),
    "main by casual degree": ("main casual_degree 2", 1.15, {}, {"main_weight_casual_degree_2": 1}),
    "casual by main degree": ("casual main_degree 1", 0.7, {}, {"casual_weight_main_degree_1": 1}),
    "risk quintiles": ("one_time risk 5", 3, {}, every("one_time_weight_risk", 1)),
    "one-time by degree": ("one_time total_degree 3", 2, {}, every("one_time_weight_total", 1)),
}


@cache
def results(params):
    simulation = Simulation({"population": 15_000, "years": 4} | json.loads(params), 1)
    outputs = simulation.run()
    men = simulation.state.men
    tallies = []
    for _ in range(8):
        tallies.append(tally_networks(simulation.world))
        simulation.run_to(simulation.week + 1)
    return outputs | {"aids": (men["aids"] & men["alive"]).sum()}, summed(tallies)


def measure(what, params):
    outputs, tally = results(json.dumps(params, sort_keys=True))
    if what in outputs:
        return outputs[what]
    network, term, level = [*what.split(), ""][:3]
    return Statistic(network, term, level, 0).measured(tally)


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_switching_it_off_shows(mechanism):
    what, ratio, params, switch = MECHANISMS[mechanism]
    on, off = measure(what, params), measure(what, params | switch)
    print(f"{mechanism}: {on:.4g} / {off:.4g} = {on / max(off, 1e-9):.3f} against {ratio}")
    assert on > ratio * max(off, 1e-9) if ratio > 1 else on < ratio * off


@pytest.fixture(scope="module")
def crowded():
    """Formation so eager that the caps bind."""
    simulation = Simulation(
        {"population": 2000, "years": 55, "main_weight_mean": 0.02, "casual_weight_mean": 0.05}, 1
    )
    simulation.run()
    pairs = simulation.state.partnerships.pairs
    return simulation, simulation.state.men, pairs[pairs["ongoing"]]


def test_degrees_reach_their_caps_and_no_more(crowded):
    _, men, pairs = crowded
    for kind, cap in enumerate((2, 3)):
        couples = np.sort([pairs[side][pairs["kind"] == kind] for side in ("first", "second")], 0)
        degree = np.bincount(couples.ravel(), minlength=len(men))
        assert degree.max() == cap
        assert np.array_equal(degree, men["degree"][:, kind])
        assert not degree[~men["alive"]].any()
        assert np.unique(couples, axis=1).shape == couples.shape
        assert (couples[0] != couples[1]).all()


def test_roles_are_compatible(crowded):
    simulation, men, pairs = crowded
    contacts = simulation.world.scratch.pairs[: simulation.world.counts["contacts"]]
    for couples in (pairs, contacts):
        first, second = men["role"][couples["first"]], men["role"][couples["second"]]
        for role in (INSERTIVE, RECEPTIVE):
            assert (first == role).any()
            assert not ((first == role) & (second == role)).any()


def test_men_age_from_15_and_leave_at_65(crowded):
    simulation, men, _ = crowded
    men = men[men["alive"]]
    age = 15 + (simulation.week - men["entered"]) / 52
    assert 15 <= age.min() < 15.5 and 64.5 < age.max() < 65
    assert np.array_equal(men["age_group"], np.digitize(age, AGE_GROUPS) - 1)
    shares = np.bincount(men["race"][age < 35]) / (age < 35).sum()
    assert shares == pytest.approx(
        [PARAMETERS[f"share_{race}"].default for race in RACES], abs=0.05
    )


def test_position_decides_which_site_is_infected():
    simulation = Simulation({"population": 10_000, "years": 3} | SILENT, 1)
    simulation.run()
    men = simulation.state.men[simulation.state.men["alive"]]
    urethral, rectal = men["infections"] & 0b0011 > 0, men["infections"] & 0b1100 > 0
    assert not rectal[men["role"] == INSERTIVE].any()
    assert not urethral[men["role"] == RECEPTIVE].any()
    versatile = (men["role"] != INSERTIVE) & (men["role"] != RECEPTIVE)
    seldom, mostly = versatile & (men["insertivity"] < 0.05), versatile & (men["insertivity"] > 0.5)
    assert urethral[seldom].mean() < 0.9 * urethral[mostly].mean()
