"""Each link of the chain from an index patient to a partner's dose, against its expected count."""

import math

import numpy as np
import pytest

from simulator.ept import model
from simulator.ept.parameters import KINDS, TIES
from simulator.ept.simulation import Simulation
from tests.simulator.ept.settings import INTENDED, NO_SCREENING, NO_SPREAD, NO_SYMPTOMS, every

BUSY = {"population": 5000, "years": 1, "initial_ng": 0.2, "initial_ct": 0.2, "ept_coverage": 1}
BUSY |= INTENDED
# Screening picks index patients with no regard to their partners, and few are treated at once.
BY_CHANCE = (
    BUSY | NO_SPREAD | NO_SYMPTOMS | every("yearly_screening_hiv", 1) | every("ept_uptake", 0)
)
BY_CHANCE |= {"initial_ct": 0, "initial_ng": 1, "ng_duration": 10_000, "population": 10_000}
BY_CHANCE |= {"active_lookback": 1000, "ept_index_lookback": 1000}


@pytest.mark.parametrize("window", [0, 9, 26])
def test_the_window_holds_the_partners_that_the_networks_imply(window):
    quiet = BY_CHANCE | NO_SCREENING | {"years": 3}
    state = model.advance(quiet, 1)[1]
    state["men.last_sti_test"] = 156 - np.arange(len(state["men.alive"])) % 52
    found = model.advance(BY_CHANCE | {"ept_window": window}, 1, state)[0]
    # The infected exclude newcomers, who are single, and so have more than the mean degree.
    main, casual = state["men.degree"][state["men.infections"] & 0b0101 > 0].mean(axis=0)
    contacts = 0.0676
    partners = (
        main * (1 + window * 7 / 407) + casual * (1 + window * 7 / 166) + contacts * (window + 1)
    )
    # A partner who has left, or is being treated this very week, is not eligible.
    assert 0.9 * partners < found["partners_eligible"] / found["ng_doses_given"] < 1.02 * partners


@pytest.mark.parametrize("tie", TIES)
def test_provision_depends_on_the_kind_of_partner_and_on_whether_they_have_parted(tie):
    params = (
        BUSY | every("ept_provision", 0) | {f"ept_provision_{tie}": 0.6} | every("ept_uptake", 0)
    )
    now, lately = (
        model(params | {"ept_window": window, "population": 20_000}, 1) for window in (0, 26)
    )
    for kind in KINDS:
        shares = now[f"provided_{kind}"], lately[f"provided_{kind}"]
        if not tie.startswith(kind):
            assert shares == (0, 0)
        elif tie.endswith("ended"):
            assert shares[0] == 0 and 0.1 < shares[1] < 0.4
        else:
            assert shares[0] == pytest.approx(0.6, abs=0.04)
            assert (shares[1] < 0.52) == tie.endswith("ongoing")


@pytest.mark.parametrize("kind", KINDS)
def test_uptake_depends_on_the_kind_of_partner(kind):
    provision = {f"ept_provision_{tie}": tie.startswith(kind) for tie in TIES}
    found = model(BUSY | provision | {f"ept_uptake_{kind}": 0.3}, 1)
    assert found["sti_doses_taken"] / found["sti_doses_received"] == pytest.approx(0.3, abs=0.03)


def test_coverage_is_a_rounded_share_of_each_weeks_index_patients():
    simulation = Simulation(BUSY | {"initial_ct": 0, "initial_ng": 0.01, "ept_coverage": 0.3}, 1)
    counts, patients, doses = simulation.world.counts, [0], [0]
    for week in range(1, 30):
        simulation.run_to(week)
        patients.append(int(counts["index_patients"]))
        doses.append(int(counts["doses_given"][0]))
    assert doses[-1] > 20
    assert np.array_equal(np.diff(doses), np.round(0.3 * np.diff(patients)))


def test_a_dose_cures_its_own_pathogen_in_two_weeks_and_goes_no_further():
    params = BUSY | NO_SPREAD | NO_SYMPTOMS | NO_SCREENING | every("ept_provision", 1)
    params |= {"ng_symptoms_urethral": 0.3, "ng_duration": 10_000, "ct_duration": 10_000}
    simulation = Simulation(params, 1)
    men, counts = simulation.world.men, simulation.world.counts
    simulation.run_to(1)
    patients, partners = int(counts["index_patients"]), men["doses"] == 0b01
    partners &= men["dies"] > 3
    has_ng, has_ct = (partners & (men["infections"] & mask > 0) for mask in (0b0101, 0b1010))
    simulation.run_to(2)
    assert has_ng.sum() > 10 and (men["infections"][has_ng] & 0b0101).all()
    simulation.run_to(3)
    assert not (men["infections"][has_ng] & 0b0101).any()
    assert has_ct.sum() > 10 and (men["infections"][has_ct] & 0b1010).all()
    assert counts["index_patients"] == patients


def test_a_newcomer_is_not_taken_for_the_partner_whose_number_he_has():
    """After half of the men are replaced, so are half of the one-time partners remembered."""
    params = BY_CHANCE | NO_SCREENING | {"ept_window": 52, "acts_scale": 0}
    state = model.advance(params, 1)[1]
    screened = params | every("yearly_screening_hiv", 1) | {"years": 1 / 52}
    state["men.last_sti_test"][::20] = -100
    state["men.last_sti_test"][np.arange(len(state["men.alive"])) % 20 > 0] = 52
    before = model.advance(screened, 1, state)[0]["partners_eligible"]
    state["men.entered"][1::2], state["men.age_band"][1::2] = 53, 0
    after = model.advance(screened, 1, state)[0]["partners_eligible"]
    assert 0.5 < after / before < 0.65  # ongoing partners are still found


def test_with_one_offer_a_partner_is_eligible_again_only_once_he_has_recovered():
    params = BY_CHANCE | {"initial_ng": 0.3, "ept_one_offer": 1}
    simulation = Simulation(params, 1)
    men, had_offer, counts = (
        simulation.world.men,
        simulation.world.had_offer,
        simulation.world.counts,
    )
    freed = 0
    for week in range(1, 53):
        barred, before = had_offer & men["alive"], men["infections"] & 0b1111
        eligible = counts["partners_eligible"].sum()
        simulation.run_to(week)
        stayed = men["entered"] < week
        recovered = men["alive"] & (before & ~men["infections"] > 0)
        assert had_offer[barred & stayed & ~recovered].all()
        newly_barred = had_offer & men["alive"] & ~(barred & stayed & ~recovered)
        assert counts["partners_eligible"].sum() - eligible == newly_barred.sum()
        freed += (barred & recovered & ~had_offer).sum()
    assert freed > 100


def test_only_the_elder_reaches_an_ongoing_main_partner():
    params = BY_CHANCE | every("ept_provision", 0) | {"ept_provision_main_ongoing": 1}
    simulation = Simulation(params | {"ept_uptake_main": 1, "ept_main_needs_elder": 1}, 1)
    men, pairs = simulation.world.men, simulation.world.partnerships.pairs
    years_younger = []
    for week in range(1, 10):
        simulation.run_to(week)
        main = pairs[pairs["ongoing"] & (pairs["kind"] == 0)]
        for own, other in (("first", "second"), ("second", "first")):
            gaps = men["entered"][main[own]] - men["entered"][main[other]]
            years_younger += list(gaps[men["doses"][main[own]] > 0] / 52)
    assert len(years_younger) > 100 and min(years_younger) >= 0


@pytest.mark.parametrize("by_age", [0, 1])
def test_age_may_take_the_place_of_partners_in_making_an_index_patient(by_age):
    params = BY_CHANCE | {"ept_index_lookback": 0, "ept_index_by_age": by_age}
    found = model(params, 1)
    with_a_partner = 1 - 0.471 * np.exp(-0.065)
    expected = (
        1 - (130 + 22 - 26) / 1144 if by_age else with_a_partner
    )  # the treated are 26 weeks on
    assert found["index_patients"] / found["sti_treatments"] == pytest.approx(expected, abs=0.025)


def test_without_partner_therapy_no_dose_is_given_and_shares_of_doses_are_undefined():
    found = model(BUSY | {"ept_coverage": 0}, 1)
    assert found["index_patients"] > 0 == found["sti_doses_given"] == found["partners_eligible"]
    assert math.isnan(found["received_with_hiv"]) and math.isnan(found["provided_main"])


def test_a_window_longer_than_the_memory_of_partners_is_refused():
    with pytest.raises(OverflowError, match="shorten ept_window"):
        model(BUSY | every("contacts_0", 1) | {"population": 1000, "ept_window": 52}, 1)
