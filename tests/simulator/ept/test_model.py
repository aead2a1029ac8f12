"""The model as calib sees it: outputs, restarts, bad input and the bundled tables."""

import numpy as np
import pytest

from calib.inputs.outcomes import read_outcomes
from calib.inputs.reading import read_campaign
from calib.inputs.scenarios import read_scenarios
from simulator.ept import model
from simulator.ept.simulation import Simulation
from tests.simulator.ept.settings import INTENDED, NO_SPREAD, every

SMALL = {"population": 2000, "initial_ng": 0.05, "initial_ct": 0.05, "ept_coverage": 0.5}
SMALL |= {"high_risk_screening_hiv_negative": 0.3, "aids_onset_untreated": 100}
TOTALS = [name for name in read_outcomes(model.projection).totals if "yearly_" not in name]


@pytest.fixture(scope="module")
def burnt_in():
    return model.advance(SMALL | {"years": 3}, 1)[1]


def test_it_gives_the_outputs_that_it_declares_and_repeats_them():
    found = model(SMALL | {"years": 2, "yearly": 1}, 1)
    assert found.keys() == model.outputs.keys() >= set(TOTALS)
    assert list(found["yearly_ng_incidence"].index) == [1, 2]
    assert found["yearly_ct_incidence"][2] == pytest.approx(found["ct_incidence"])
    assert model(SMALL | {"years": 2}, 1).items() <= found.items()
    assert model(SMALL | {"years": 2}, 2)["ng_infections"] != found["ng_infections"]


def test_incidence_adds_the_sites_but_totals_count_a_man_once_a_week():
    params = SMALL | {"years": 1, "flip": 1} | INTENDED
    simulation, rates, men_infected = Simulation(params, 1), [], 0
    men, courses = simulation.world.men, simulation.world.sti_courses
    for week in range(1, 53):
        simulation.run_to(week)
        has = (men["infections"][men["alive"], None] >> [0, 2]) & 1 == 1
        new = has & (courses["since"][men["alive"], ::2] == week)
        rates.append(5200 * (new.sum(axis=0) / (~has | new).sum(axis=0)).sum())
        men_infected += new.any(axis=1).sum()
    found = model(params, 1)
    assert found["ng_incidence"] == pytest.approx(np.mean(rates))
    assert found["ng_infections"] == men_infected


def test_infections_per_man_follow_those_who_stay_and_count_what_they_began_with(burnt_in):
    params = SMALL | INTENDED | {"years": 2}
    simulation = Simulation(params, 1, burnt_in)
    men, courses = simulation.world.men, simulation.world.sti_courses
    sites = (courses["stage"][:, 1::2] > 0).sum(axis=1)
    for week in range(157, 261):
        simulation.run_to(week)
        sites += (courses["since"][:, 1::2] == week).sum(axis=1)
    expected = sites[men["alive"] & (men["entered"] <= 156)].mean()
    assert model.advance(params, 1, burnt_in)[0]["ct_infections_per_man"] == pytest.approx(expected)
    assert np.isnan(model({"population": 100, "years": 23}, 1)["ct_infections_per_man"])


@pytest.mark.slow
def test_the_authors_parameters_give_about_their_targets():
    """Gonorrhea dies out in many runs, so it has no lower limit."""
    runs = [model({}, seed) for seed in range(40)]
    ng, ct, hiv = (
        np.mean([run[name] for run in runs])
        for name in ("ng_incidence", "ct_incidence", "hiv_prevalence")
    )
    assert ng < 12 and 3 < ct < 10 and abs(hiv - 0.15) < 0.03


@pytest.mark.parametrize("stretches", [(2, 2), (0, 4), (3.5, 1 / 52, 0.5 - 1 / 52)])
def test_saving_and_going_on_equals_a_straight_run(stretches):
    straight, end = model.advance(SMALL | {"years": 4}, 7)
    state, parts = None, []
    for years in stretches:
        found, state = model.advance(SMALL | {"years": years}, 7, state)
        parts.append(found)
    assert all(array.dtype.kind in "biuf" for array in state.values())
    np.testing.assert_equal(state, end)
    for name in TOTALS:
        assert 0 < sum(part[name] for part in parts) == pytest.approx(straight[name])
    assert all(found[n] == straight[n] for n in straight if "last 52 weeks" in model.outputs[n])


def test_drawing_the_future_again_biases_nothing(burnt_in):
    """Half a year in one stretch, against the same redrawn every other week."""
    names = ["ng_infections", "ct_infections", "hiv_infections", "sti_screens", "sti_doses_taken"]

    def run(seed, stretches):
        state, total = burnt_in, np.zeros(len(names))
        for step in range(stretches):
            found, state = model.advance(
                SMALL | {"years": 0.5 / stretches}, 100 * seed + step, state
            )
            total += [found[name] for name in names]
        stocks = ("men.alive", "men.diagnosed", "hiv_cases.on_art", "men.partners")
        return [*total, *(state[name][state["men.alive"]].sum() for name in stocks)]

    whole, broken = (np.array([run(seed, n) for seed in range(1, 17)]) for n in (1, 13))
    error = np.sqrt((whole.var(axis=0) + broken.var(axis=0)) / 15)
    assert (np.abs(whole.mean(axis=0) - broken.mean(axis=0)) < 4 * error).all()


def test_new_parameters_take_effect_in_the_first_week(burnt_in):
    change = NO_SPREAD | {"ct_duration": 1, "art_halt": 1, "art_start": 0, "art_restart": 0}
    change |= {"years": 1 / 52, "yearly_screening_hiv_negative": 1}
    found, state = model.advance(SMALL | change, 1, burnt_in)
    assert found["sti_infections"] == 0 and found["sti_screens"] > 100
    assert not state["counts.infected_sites"][0, 1::2].any()
    assert not state["hiv_cases.on_art"][state["men.alive"] & state["men.hiv"]].any()


def test_more_arrivals_than_were_planned_for_find_room(burnt_in):
    found, _ = model.advance(SMALL | {"years": 5, "arrival_rate": 0.004}, 1, burnt_in)
    assert found["men"] > len(burnt_in["men.alive"])


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"ept_coverage": 20}, "between 0 and 1"),
        ({"ept_covrage": 0.2}, "no parameter"),
        ({"ept_one_offer": 0.5}, "must be 0 or 1"),
        ({"ccr5_homozygous": 0.95}, "more than 1"),
        ({"load_partial_suppression": 5}, "must lie between"),
        (every("contacts_risk", 0), "cannot all be 0"),
        (every("share_0_main", 0), "no network has these statistics"),
        ({"share_versatile": 0, "share_receptive": 0}, "only one role"),
    ],
)
def test_bad_parameters_are_refused_with_the_reason(params, message):
    with pytest.raises(ValueError, match=message):
        model(SMALL | params, 1)


def test_a_foreign_or_damaged_state_is_refused(burnt_in):
    with pytest.raises(ValueError, match="partner therapy model's format"):
        model.advance({}, 1, burnt_in | {"format": np.array(1)})
    for missing in ("week", "disclosed"):
        with pytest.raises(ValueError, match=f'no "{missing}"'):
            model.advance({}, 1, {name: burnt_in[name] for name in burnt_in.keys() - {missing}})


def test_the_intended_campaign_differs_in_the_four_switches_and_the_four_risks_alone():
    published, intended = read_campaign("ept"), read_campaign("ept-intended")
    assert intended.fixed == published.fixed | INTENDED != published.fixed
    assert intended.targets == published.targets
    pairs = zip(intended.priors, published.priors, strict=True)
    assert {own.name for own, other in pairs if own != other} == set(
        every("ng_transmission", 0) | every("ct_transmission", 0)
    )


def test_the_bundled_tables_name_only_what_the_model_has():
    campaign = read_campaign("ept")
    assert {target.label.name for target in campaign.targets} <= model.outputs.keys()
    assert {
        prior.name for prior in campaign.priors
    } | campaign.fixed.keys() <= model.parameters.keys()
    for table, count in (("ept-scenarios", 22), ("ept-supplement", 59)):
        changes = [row for rows in read_scenarios(table, {}).changes.values() for row in rows]
        assert len(changes) == count
        for change in changes:
            for name, value in change.values.items():
                assert 0 <= value <= model.parameters[name].high
