"""Each mechanism moves the outputs as it should; restarts; the bundled tables."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simulator
from simulator.baltimore import model
from simulator.baltimore.parameters import LEVERS
from simulator.baltimore.states import CD4_CLASSES, RACES, ROW, SPVL_CLASSES, STATES, Care, State

ROOT = Path(simulator.__file__).parent.parent
UP, DOWN = 1, -1


def both(name, value):
    return {f"{name}_{race}": value for race in RACES}


def latest(outputs, name):
    return np.atleast_1d(outputs[name])[-1]


@cache
def history():
    return model.advance({}, 0)


def project(**params):
    return model.advance(params, 0, history()[1])[0]


def cohort(*men, years=1, **params):
    """Follow 100 older black men in each state from 2020, with no entry or background exit."""
    people = np.zeros((len(STATES), 4))
    people[[ROW[man] for man in men], 1] = 100
    closed = {"entry_rate": 0, "exit_rate_older_black": 0, "years": years, "yearly": 1}
    return model.advance(closed | params, 0, history()[1] | {"people": people})


NO_DECLINE = {f"years_{cd4}_{spvl}": 1e9 for cd4 in CD4_CLASSES[:3] for spvl in SPVL_CLASSES}

# Mechanism: the inputs that switch it off, an output, and which way that must then go.
MECHANISMS = {
    "entry": ({"entry_rate": 0}, "years_at_risk", DOWN),
    "entry by race": ({"entrant_black_share": 0}, "black_share", DOWN),
    "entry by age": (both("entrant_young_share", 0), "young_share", DOWN),
    "never-testers": ({"never_tester_share": 0}, "aware", UP),
    "ageing": (both("ageing_rate", 0), "young_share", UP),
    "exit of the young": (both("exit_rate_young", 0), "years_at_risk", UP),
    "exit of older men": (both("exit_rate_older", 0), "young_share", DOWN),
    "set points": ({f"spvl_share_{spvl}": 0 for spvl in SPVL_CLASSES[1:]}, "hiv_deaths", DOWN),
    "starting CD4": ({f"cd4_share_200_350_{s}": 0 for s in SPVL_CLASSES}, "hiv_deaths", DOWN),
    "CD4 decline": (NO_DECLINE, "hiv_deaths", DOWN),
    "untreated deaths": ({"death_rate_under_200": 0}, "hiv_deaths", DOWN),
    "deaths on ART": ({"art_death_scale": 0}, "hiv_deaths", DOWN),
    "more deaths in ART's first year": ({"art_death_ratio_year_1": 1}, "hiv_deaths", DOWN),
    "more deaths in ART's second year": ({"art_death_weight_year_2": 0}, "hiv_deaths", DOWN),
    "more dropout in ART's second year": ({"art_dropout_weight_year_2": 0}, "on_art", UP),
    "testing": (both("test_rate", 0), "aware", DOWN),
    "testing by age": ({"test_ratio_young": 1}, "aware", DOWN),
    "testing on PrEP": ({"prep_test_rate": 0}, "aware", DOWN),
    "linkage at diagnosis": ({"linked_share": 0}, "on_art", DOWN),
    "later linkage": ({"linkage_rate_white": 0}, "diagnosed_in_care_white", DOWN),
    "dropout before ART": ({"care_dropout_ratio_black": 0}, "diagnosed_in_care_black", UP),
    "PrEP starts": ({"prep_uptake": 0}, "infections", UP),
    "PrEP dropout": (both("prep_dropout_rate", 0), "prep_coverage", UP),
    "PrEP adherence": ({"prep_adherence_white": 0}, "infections_white", UP),
    "infection on PrEP": ({"prep_efficacy": 1} | both("prep_adherence", 1), "infections", DOWN),
    "ART from care": ({"art_start_rate": 0}, "on_art", DOWN),
    "ART through symptoms": ({"symptom_rate_under_200": 0}, "hiv_deaths", UP),
    "non-adherence": ({"adherent_share": 1}, "suppressed", UP),
    "partial suppression": ({"partial_suppression_weight": 1}, "infections", UP),
    "ART dropout": ({"art_dropout_rate": 0}, "on_art", UP),
    "less dropout later": ({"art_dropout_ratio_later": 1}, "on_art", DOWN),
    "re-enrolment": ({"reenrolment_rate": 0}, "on_art", DOWN),
    "regular partners": ({"partners_regular": 0}, "infections", DOWN),
    "casual partners": ({"partners_casual": 0}, "infections", DOWN),
    "commercial partners": ({"partners_commercial": 0}, "infections", DOWN),
    "mixing by race": ({"own_race_share": 0}, "prevalence_white", UP),
    "mixing by age": ({"own_age_share": 0}, "prevalence_young", UP),
    "condoms": ({"condom_efficacy": 0}, "infections", UP),
    "circumcision": ({"circumcised_share": 0}, "infections", UP),
    "acute infectiousness": ({"infectiousness_acute": 1}, "infections", DOWN),
    "late infectiousness": ({"infectiousness_under_200": 1}, "infections", DOWN),
    "infectiousness by set point": ({"infectiousness_highest": 1}, "infections", DOWN),
    "infectiousness if suppressed": ({"infectiousness_suppressed": 0}, "infections", DOWN),
    "disability": ({"disability_early": 0}, "dalys", DOWN),
}


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_switching_a_mechanism_off_moves_its_output(mechanism):
    off, name, direction = MECHANISMS[mechanism]
    assert direction * (latest(model(off, 0), name) / latest(history()[0], name) - 1) > 1e-5


@pytest.mark.parametrize(
    ("lever", "direction"),
    [
        ("partner_cut", DOWN),
        ("condom_cut", UP),
        ("testing_cut", UP),
        ("prep_testing_cut", UP),
        ("prep_start_cut", UP),
        ("prep_adherence_cut", UP),
        ("art_start_cut", UP),
        ("suppression_cut", UP),
        ("campaign_test_rate", DOWN),
    ],
)
def test_each_lever_moves_infections_and_deaths_in_both_races(lever, direction):
    pulled, reference = project(**{lever: 0.5}), project()
    for name in (f"{total}_{race}" for total in ("infections", "hiv_deaths") for race in RACES):
        assert direction * (pulled[name] / reference[name] - 1) > 1e-5, name


@pytest.mark.parametrize("lever", [name for name in LEVERS if name.endswith("_cut")])
def test_a_lever_can_spare_the_young_or_white_men(lever):
    apart = {"own_race_share": 1, "years": 1}
    reference, pulled = project(**apart), project(**apart, **{lever: 0.5})
    not_white, not_young = (
        project(**apart, **{lever: 0.5, f"{lever}_ratio_{whom}": 0}) for whom in ("white", "young")
    )
    assert not_white["infections_white"] == pytest.approx(reference["infections_white"], rel=1e-6)
    assert not_white["infections_black"] == pytest.approx(pulled["infections_black"], rel=1e-6)
    effects = [run["infections"] - reference["infections"] for run in (not_young, pulled)]
    assert 0.1 < effects[0] / effects[1] < 0.95


def test_untreated_mortality_rises_with_the_set_point():
    men = [State("under_200", spvl, Care.NEVER_TESTS) for spvl in SPVL_CLASSES]
    _, state = cohort(*men, art_start_cut=1)
    rates = -np.log(state["people"][[ROW[man] for man in men], 1] / 100)
    assert rates == pytest.approx(0.315 * np.array([0.64, 0.8, 1, 1.25]))


def test_prevalence_is_given_for_each_age_and_race():
    people = np.zeros((len(STATES), 4))
    people[ROW[State("uninfected", None, Care.TESTS)]] = 90, 80, 70, 60
    people[ROW[State("over_500", "low", Care.TESTS)]] = 10, 20, 30, 40
    outputs, _ = model.advance({"yearly": 1}, 0, {"people": people, "month": np.array([438.0])})
    names = [f"prevalence_{age}_{race}" for race in RACES for age in ("young", "older")]
    assert [outputs[name][2020] for name in names] == pytest.approx([0.1, 0.2, 0.3, 0.4])


def test_lost_suppression_brings_untreated_mortality_but_moves_nobody():
    man = State("under_200", "high", Care.ART_LATER)
    outputs, state = cohort(man, suppression_cut=1, art_dropout_rate=0, death_rate_under_200=0.3)
    assert state["people"][ROW[man], 1] == pytest.approx(100 * np.exp(-0.3))
    assert outputs["hiv_deaths"] == pytest.approx(100 * (1 - np.exp(-0.3)))
    assert outputs["suppressed"][2020] == 0


def test_the_campaign_reaches_nine_in_ten_within_six_months():
    man = State("over_500", "low", Care.NEVER_TESTS)
    outputs, _ = cohort(man, campaign_test_rate=4.605)
    assert outputs["aware"][2020] == pytest.approx(0.9, abs=1e-3)


def test_dalys_are_years_with_disability_plus_years_lost():
    man = State("under_200", "high", Care.NEVER_TESTS)
    outputs, _ = cohort(man, years=5, art_start_cut=1, death_rate_under_200=0.3)
    lived = 100 * (1 - np.exp(-0.3 * 5)) / 0.3
    assert outputs["dalys"] == pytest.approx(0.58 * lived + (500 - lived))


@pytest.mark.parametrize(
    ("man", "weight"),
    [
        (State("uninfected", None, Care.TESTS), 0),
        (State("acute", None, Care.TESTS), 0.08),
        (State("350_500", "low", Care.TESTS), 0.08),
        (State("200_350", "low", Care.STOPPED_ART), 0.27),
        (State("under_200", "low", Care.NOT_ADHERENT), 0.58),
        (State("under_200", "low", Care.ART_LATER), 0.08),
    ],
)
def test_disability_follows_cd4_and_art(man, weight):
    outputs, _ = cohort(man, years=1e-4)
    assert outputs["dalys"] / (100 * 1e-4) == pytest.approx(weight, abs=1e-4)


def test_shares_have_the_right_denominators():
    men = [State("uninfected", None, Care.TESTS), State("uninfected", None, Care.ON_PREP)]
    men += [State("over_500", "low", care) for care in Care]
    state = cohort(*men, years=0)[1] | {"month": np.array([438.0])}  # 1 July 2020
    outputs, _ = model.advance({"yearly": 1}, 0, state)
    expected = {"prevalence": 11 / 13, "prep_coverage": 1 / 2, "aware": 8 / 11, "on_art": 5 / 11}
    expected |= {"suppressed": 3 / 11, "diagnosed_in_care_black": 6 / 8, "black_share": 1}
    expected |= {"diagnosed_suppressed_black": 3 / 8}
    assert {name: outputs[name][2020] for name in expected} == pytest.approx(expected)


def test_prep_changes_nothing_before_2012():
    with_prep, without = (model({"prep_uptake": share, "yearly": 1}, 0) for share in (0.6, 0))
    assert with_prep["prep_coverage"][2011] == 0 < with_prep["prep_coverage"][2012]
    np.testing.assert_allclose(with_prep["aware"].loc[:2011], without["aware"].loc[:2011], 1e-4)


def test_going_on_in_pieces_equals_going_straight_on():
    start = history()[1]
    before = start["people"].copy()
    whole, end = model.advance({"years": 5}, 0, start)
    state, infections = start, 0
    for seed, years in enumerate((1 / 12, 5 / 12, 0, 4.5)):
        outputs, state = model.advance({"years": years}, seed, state)
        infections += outputs["infections"]
    np.testing.assert_equal(state, end)
    np.testing.assert_equal(start["people"], before)
    assert infections == pytest.approx(whole["infections"], rel=1e-12)


def test_a_restart_without_transmission_has_no_infections():
    assert project(transmission_per_act=0)["infections"] == 0


def test_yearly_outputs_add_up_and_agree_with_the_short_form():
    short, full = history()[0], model({"yearly": 1}, 0)
    assert sum(map(np.size, short.values())) <= 125
    assert set(full) == set(model.outputs)
    assert list(full["yearly_infections"].index) == list(range(1984, 2020))
    assert full["aware"][2012] == pytest.approx(short["aware"][2012])
    for name in ("infections", "hiv_deaths", "dalys"):
        assert full[f"yearly_{name}"].sum() == pytest.approx(short[name])
        assert short[f"{name}_black"] + short[f"{name}_white"] == pytest.approx(short[name])


def test_bad_inputs_are_refused():
    with pytest.raises(ValueError, match=r"partner_cut is 25"):
        model({"partner_cut": 25}, 0)
    with pytest.raises(ValueError, match="all zero"):
        model({f"spvl_share_{spvl}": 0 for spvl in SPVL_CLASSES}, 0)
    with pytest.raises(ValueError, match="saved state"):
        model.advance({}, 0, {"people": np.zeros(3)})


def test_the_bundled_priors_and_targets_suit_the_model():
    for prior in pd.read_csv(ROOT / "priors/baltimore.csv").itertuples():
        declared = model.parameters[prior.name]
        assert declared.low <= prior.low < prior.high <= declared.high
        assert declared.default == pytest.approx((prior.low + prior.high) / 2)
        assert prior.source.startswith(declared.basis)
    for target in pd.read_csv(ROOT / "targets/baltimore.csv").itertuples():
        output = history()[0][target.name]
        assert 0 < (output if np.isnan(target.time) else output[int(target.time)]) < 1


def test_each_bundled_scenario_pulls_levers_for_six_months():
    table = pd.read_csv(ROOT / "calib/campaigns/baltimore-scenarios.csv", index_col="at")
    for _, rows in table.groupby("scenario"):
        levers = rows.drop(columns="scenario").dropna(axis=1, how="all")
        assert list(levers.index) == [0, 0.5]
        assert (levers.loc[0.5] == 0).all()
        assert project(**levers.loc[0])["infections"] != project()["infections"]
