"""Whole runs of PATH 2.0: accounting, the care continuum, goals, restarts and bad input."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.path2_validation import LODI_YEARS, untreated_years
from simulator.national.cohort import GROUPS
from simulator.path2 import model

SMALL = {"population": 2000}


def assert_same(first, second):
    assert first.keys() == second.keys()
    for name in first:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)


@pytest.fixture(scope="module")
def to_2015():
    return model.advance({}, 1)


def test_outputs_are_those_declared_and_follow_the_seed():
    outputs = model(SMALL, 1)
    assert outputs.keys() == model.outputs.keys()
    assert_same(outputs, model(SMALL, 1))
    assert outputs["infections"] != model(SMALL, 2)["infections"]


def test_people_are_conserved(to_2015):
    outputs = to_2015[0]
    gained = (outputs["yearly_infections"] - outputs["yearly_deaths"]).unstack().cumsum()
    at_first = outputs["people_with_hiv"].unstack() - gained
    expected = np.tile([104_000, 532_000, 201_700], (9, 1))
    assert at_first[["heterosexual_men", "msm", "women"]].values == pytest.approx(expected, abs=84)
    assert outputs["infections"] == pytest.approx(outputs["yearly_infections"].sum())
    assert outputs["last_year_diagnoses"] == pytest.approx(outputs["yearly_diagnoses"][2015].sum())


def test_diagnosis_keeps_to_surveillance():
    """Symptoms alone can diagnose more than surveillance allows, so here there are none."""
    outputs = model({"opportunistic_infection_scale": 0, "symptom_diagnosis_cd4": 0}, 1)
    shares = outputs["living_with_diagnosis"] / outputs["people_with_hiv"]
    assert shares[2008].values == pytest.approx([0.80, 0.75, 0.78], abs=0.003)
    assert shares[2013].values == pytest.approx([0.855, 0.798, 0.821], abs=0.003)


def test_care_keeps_to_surveillance():
    """The % out of care and suppressed at the end of 2013, weighted by each group's size."""
    outputs = model({"years": 7}, 1)
    sizes, shares = outputs["people_with_hiv"][2013], 100 * outputs["stage_share"]
    by_group = {"out_of_care": (24.1, 26.5, 22.7), "suppressed": (45.7, 40.3, 47.5)}
    for stage, percent in by_group.items():
        assert shares[stage] == pytest.approx(np.average(percent, weights=sizes), abs=0.05)


def test_goals_are_reached_and_avert_infections(to_2015):
    goals = {"goal_diagnosed": 0.95, "goal_linked": 0.6, "goal_suppressed": 0.9}
    reached, usual = (model.advance(p | {"years": 5}, 2, to_2015[1])[0] for p in (goals, {}))
    assert [reached["diagnosed"], reached["suppressed"]] == pytest.approx([0.95, 0.9], abs=0.005)
    assert reached["linked"] == pytest.approx(0.63, abs=0.08)
    assert reached["last_year_infections"] < 0.6 * usual["last_year_infections"]


def test_with_surveyed_behaviour_women_need_bridging_to_come_near_surveillance():
    def women(**params):
        return np.mean([model(params | {"years": 3}, s)["infections_women"] / 3 for s in range(3)])

    assert women() == pytest.approx(9867, rel=0.25)
    assert women(bisexual_share=0) < 0.5 * 9867


def test_simulation_2_is_within_three_tenths_of_table_s6():
    riskier = {"bisexual_share": 0, "risky_heterosexuals": 1, "years": 3, "population": 50_000}
    outputs = model(riskier, 1)
    yearly = [outputs[f"infections_{group}"] / 3 for group in GROUPS]
    assert yearly == pytest.approx([5808, 3078, 32944], rel=0.3)


@pytest.mark.parametrize("off", [{"acute_cd4_fall": 0}, {"cd4_decline_scale": 1}])
def test_untreated_times_to_cd4_500_350_and_200_are_within_a_year_of_lodi_2011(off):
    assert untreated_years({}) == pytest.approx(LODI_YEARS, abs=1)
    assert untreated_years(off) != pytest.approx(LODI_YEARS, abs=1)


def test_better_care_averts_deaths_but_not_by_table_s3(to_2015):
    def share_averted(**params):
        usual, better = (
            sum(model.advance(p | {"years": 5}, s, to_2015[1])[0]["deaths"] for s in range(3))
            for p in (params, params | {"goal_diagnosed": 0.95, "goal_suppressed": 0.9})
        )
        return 1 - better / usual

    assert share_averted() > 0.07 > share_averted(mac_mortality=0)


def test_outputs_by_group_agree_with_the_rest(to_2015):
    outputs = model.advance({"years": 1 / 12, "acts_scale": 10}, 1, to_2015[1])[0]
    people = to_2015[0]["people_with_hiv"][2015]
    caused = {
        group: outputs[f"transmission_rate_{group}"] * people[group] / 1200 for group in GROUPS
    }
    bridged = outputs["infections_women_from_msm"]
    assert bridged > 0
    assert caused == pytest.approx(
        {
            "women": outputs["infections_heterosexual_men"],
            "heterosexual_men": outputs["infections_women"] - bridged,
            "msm": outputs["infections_msm"] + bridged,
        }
    )
    medians = [outputs[f"cd4_at_diagnosis_{group}"] for group in GROUPS]
    assert min(medians) < outputs["cd4_at_diagnosis"] < max(medians)


def test_saving_and_going_on_equals_a_straight_run():
    """The stop is in mid-year, and the epidemic outgrows its first room on the way."""
    params = {"population": 500, "anal_risk_scale": 8, "goal_suppressed": 0.8}
    straight, end = model.advance(params | {"years": 11}, 5)
    first, state = model.advance(params | {"years": 2.5}, 5)
    second, state = model.advance(params | {"years": 8.5}, 5, state)
    assert len(end["lives.style"]) > 1500
    assert_same(end, state)
    joined = pd.concat([first["yearly_infections"], second["yearly_infections"]])
    pd.testing.assert_series_equal(joined, straight["yearly_infections"])
    for name in model.projection["totals"]:
        assert first[name] + second[name] == pytest.approx(straight[name])


def test_another_seed_gives_another_future(to_2015):
    futures = [model.advance({"years": 1}, seed, to_2015[1])[0]["infections"] for seed in (2, 3, 2)]
    assert futures[0] == futures[2] != futures[1]


def test_less_than_a_year_has_no_yearly_figures():
    outputs = model(SMALL | {"years": 0.5}, 1)
    assert "yearly_infections" not in outputs and np.isnan(outputs["last_year_infections"])


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"bisexual_shar": 0.1}, "no parameter"),
        ({"goal_diagnosed": 90}, "between 0 and 1"),
        ({"risky_heterosexuals": 0.5}, "0 or 1"),
        ({"goal_by_year": 2015}, "later than"),
    ],
)
def test_bad_parameters_are_refused(params, message):
    with pytest.raises(ValueError, match=message):
        model(params, 1)


def test_foreign_states_and_a_changed_population_are_refused(to_2015):
    with pytest.raises(ValueError, match="not made by"):
        model.advance({}, 1, {"format": np.array(1)})
    with pytest.raises(ValueError, match="cannot change"):
        model.advance(SMALL, 1, to_2015[1])
