import io

import numpy as np
import pytest

from simulator.atlanta import model

SMALL = {"population": 3000}
BUSY = SMALL | {"prep_start": 0.3, "prep_start_year": 2, "high_risk_screening_hiv_negative": 0.4}


@pytest.fixture(scope="module")
def burnt_in():
    return model.advance(SMALL | {"years": 10}, 1)[1]


def assert_same(state, other):
    assert state.keys() == other.keys()
    for name in state:
        assert np.array_equal(state[name], other[name]), name


@pytest.mark.parametrize("stretches", [(3, 3), (0.5, 5.5), (0, 6), (2, 1 / 52, 4 - 2 / 52, 1 / 52)])
def test_saving_and_going_on_equals_a_straight_run(stretches):
    straight, end = model.advance(BUSY | {"years": 6}, 7)
    state, parts = None, []
    for years in stretches:
        outputs, state = model.advance(BUSY | {"years": years}, 7, state)
        parts.append(outputs)
    assert_same(state, end)
    assert straight["prep_starts"] > 0
    for name, value in straight.items():
        if "over the stretch" in model.outputs[name]:
            assert sum(part[name] for part in parts) == pytest.approx(value)
        else:
            assert outputs[name] == value


def test_a_state_is_plain_arrays_that_going_on_leaves_alone(burnt_in):
    file = io.BytesIO()
    np.savez(file, **burnt_in)
    file.seek(0)
    loaded = dict(np.load(file, allow_pickle=False))
    assert all(array.dtype.kind in "biuf" for array in loaded.values())
    change = {"years": 1, "ng_duration": 40}
    assert model.advance(change, 2, burnt_in)[0] == model.advance(change, 2, loaded)[0]
    assert_same(burnt_in, model.advance(SMALL | {"years": 10}, 1)[1])


def test_another_seed_gives_another_future(burnt_in):
    deaths = [model.advance({"years": 0}, seed, burnt_in)[1]["men.dies"] for seed in (1, 2, 3)]
    assert np.array_equal(deaths[0], burnt_in["men.dies"])
    assert not np.array_equal(deaths[1], deaths[0]) and not np.array_equal(deaths[1], deaths[2])


def test_drawing_the_future_again_biases_nothing(burnt_in):
    """A year in one stretch, against a year redrawn every month."""
    names = ["ng_infections", "ct_infections", "hiv_tests", "sti_tests", "men", "suppressed_black"]

    def year(seed, stretches):
        state, total = burnt_in, np.zeros(len(names))
        for step in range(stretches):
            outputs, state = model.advance({"years": 1 / stretches}, 100 * seed + step, state)
            total += [outputs[name] for name in names]
        return [*total[:4], *(outputs[name] for name in names[4:])]

    whole, broken = (np.array([year(seed, n) for seed in range(1, 21)]) for n in (1, 13))
    error = np.sqrt((whole.var(axis=0) + broken.var(axis=0)) / 19)
    assert (np.abs(whole.mean(axis=0) - broken.mean(axis=0)) < 4 * error).all()


def test_no_transmission_means_no_new_infections(burnt_in):
    off = {f"hiv_scale_{race}": 0 for race in ("black", "hispanic", "white")}
    off |= {"ng_transmission": 0, "ct_transmission": 0}
    before, after = (model.advance({"years": 2} | change, 1, burnt_in)[0] for change in ({}, off))
    for name in ("hiv_infections", "ng_infections", "ct_infections"):
        assert before[name] > 0 == after[name]


def test_new_parameters_take_effect_in_the_first_week(burnt_in):
    change = {"test_rate_black": 1, "art_halt_black": 1, "art_halt_multiplier": 1, "ct_duration": 1}
    change |= {"art_restart_black": 0, "art_start_black": 0, "yearly_screening_hiv_negative": 1}
    outputs, state = model.advance(change | {"years": 1 / 52, "ct_transmission": 0}, 1, burnt_in)
    black = state["men.alive"] & (state["men.race"] == 0)
    assert outputs["hiv_tests"] >= (black & ~state["men.diagnosed"]).sum()
    assert not state["hiv_cases.on_art"][black & state["men.hiv"]].any()
    assert state["counts.sti_carriers"][0, 1] == 0 < burnt_in["counts.sti_carriers"][0, 1]
    assert outputs["sti_screens"] > 500


def test_more_arrivals_than_were_planned_for_find_room(burnt_in):
    outputs, state = model.advance({"years": 20, "arrival_rate": 0.002}, 1, burnt_in)
    assert outputs["men"] > len(burnt_in["men.alive"])
    assert state["counts.hiv_negative"].sum() == (state["men.alive"] & ~state["men.hiv"]).sum()


def test_prep_begins_in_its_year_and_only_once(burnt_in):
    plan = {"prep_start": 0.3, "prep_start_year": 5, "years": 10, "yearly": 1}
    outputs, state = model.advance(plan, 1, burnt_in)
    coverage = outputs["yearly_prep_coverage"]
    assert list(coverage.index) == list(range(11, 21))
    assert not coverage.loc[:15].any() and coverage.loc[16:].min() > 0.03
    later, last = model.advance(plan | {"years": 1}, 2, state)
    assert later["prep_starts"] > 0 and last["prep_week"] == state["prep_week"] == 15 * 52 + 1


@pytest.mark.parametrize(
    ("params", "damage", "message"),
    [
        ({}, {"format": np.array(0)}, "format 1"),
        ({"population": 4000}, {}, "population cannot change"),
        ({"years": 595}, {}, "600 years"),
    ],
)
def test_a_restart_that_cannot_work_says_why(burnt_in, params, damage, message):
    with pytest.raises(ValueError, match=message):
        model.advance(params, 1, burnt_in | damage)
