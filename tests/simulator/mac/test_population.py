import numpy as np
import pytest
from scipy import stats

from simulator.core.streams import new_stream
from simulator.mac import tables
from simulator.mac.binomial import binomial
from simulator.mac.strata import AGE_EDGES, OUTSIDE, STRATA_AN_AGE
from simulator.mac.world import FIRST_BIRTH_YEAR
from tests.simulator.mac.runs import (
    NO_HIV,
    assert_count,
    begin,
    everyone,
    finished,
    months_of,
    nodes_of,
)


def yet_to_enter(world, month):
    born = 12 * (FIRST_BIRTH_YEAR + np.arange(world.others.shape[1])) + 6
    children = world.others[:, month - born < 13 * 12].sum()
    return children + np.sum(month - nodes_of(world)["born"] < 13 * 12)


@pytest.mark.parametrize("changes", [{}, {"population": 3000, "initial_prevalence_msm": 0.3}])
def test_people_are_conserved_between_compartments_and_nodes(changes):
    simulation = begin(**changes, proportionate_mixing=0.5)  # so that many become nodes
    people = everyone(simulation.world).sum()
    waiting = yet_to_enter(simulation.world, simulation.month - 1)
    at_first = simulation.world.others.sum()
    assert people == simulation.values["population"]
    for month in months_of(simulation):
        world, tally = simulation.world, simulation.world.tally
        gained = tally["entered"] - tally["died"] - tally["aged_out"]
        assert everyone(world).sum() == people + gained
        assert yet_to_enter(world, month) == waiting - tally["entered"]
        assert world.others.min() >= 0
        nodes = nodes_of(world)
        is_in = world.network.stratum[: len(nodes)] != OUTSIDE
        left = world.others.sum() + np.sum(is_in | (month - nodes["born"] < 13 * 12))
        assert left == at_first - tally["died"] - tally["aged_out"]
        counted = world.compartments + world.node_counts[:2, :-1] + world.node_counts[2:, :-1]
        assert np.array_equal(counted.ravel(), everyone(world).ravel())
    assert world.sizes["nodes"] > people / 10


def test_making_nodes_changes_no_stratum():
    """In the second month, thousands are moved; only that month's few other events may show."""
    simulation = begin(
        population=300_000, first_case_share=1, disease2_transmission=0, disease2_recovery=0
    )
    before = everyone(simulation.world)
    simulation.run_to(simulation.month + 2)
    assert simulation.world.sizes["nodes"] > 20_000
    after = everyone(simulation.world)
    for axis in range(4):
        others = tuple(other for other in range(4) if other != axis)
        assert after.sum(others) == pytest.approx(before.sum(others), rel=0.02)


def test_a_constant_number_turn_13_each_year_whether_or_not_they_are_nodes():
    simulation = begin()
    entered = [simulation.world.tally["entered"] for m in months_of(simulation) if m % 12 == 11]
    assert np.diff(entered) == pytest.approx(0.0124 * 200_000 / 0.686, abs=12)
    assert np.sum(nodes_of(simulation.world)["born"] > simulation.month - 13 * 12) > 100


def test_deaths_without_hiv_follow_the_table_in_compartments_and_nodes():
    simulation = begin(death_scale=5)
    expected = np.zeros(2)
    for _ in months_of(simulation):
        world = simulation.world
        for place, counts in enumerate((world.compartments, world.node_counts[:2, :-1])):
            by_age_and_group = counts.sum(axis=0).reshape(7, 3, 7).sum(axis=2)
            expected[place] += 5 * np.sum(by_age_and_group * tables.DEATH_RATES) / 12
    network, nodes = world.network, nodes_of(world)
    is_adult = np.isin((simulation.month - 1 - nodes["born"]) // 12, range(13, 66))
    is_dead = is_adult & (network.stratum[: len(nodes)] == OUTSIDE) & (nodes["case"] < 0)
    assert is_dead.sum() == pytest.approx(expected[1], rel=0.15)  # a few would be 66 by now
    with_hiv = network.cohort.events["deaths"].sum()
    assert_count(world.tally["died"] - with_hiv, expected.sum())


def test_in_five_years_the_youngest_age_group_has_moved_on_and_the_oldest_five_years_have_left():
    simulation = begin(**NO_HIV, birth_rate=0, death_scale=0)
    before = everyone(simulation.world).sum(axis=(0, 2, 3))
    simulation.run()
    after = everyone(simulation.world).sum(axis=(0, 2, 3))
    assert after[0] == 0
    assert after[1] == pytest.approx(before[0] + before[1] * 2 / 7, abs=2)
    assert np.array_equal(after[3:6], before[2:5])
    assert simulation.world.tally["aged_out"] == pytest.approx(before[-1] * 5 / 21, abs=2)


def test_without_deaths_hiv_leaves_every_stratum_exactly_as_it_would_have_been():
    deathless = {"death_scale": 0, "hiv_death_scale": 0, "life_expectancy_scale": 20}
    with_hiv, without = finished(**deathless)[1], finished(**deathless, **NO_HIV)[1]
    assert with_hiv.sizes["nodes"] > 20_000
    assert np.array_equal(everyone(with_hiv).sum(axis=0), everyone(without).sum(axis=0))


def test_nodes_age_on_their_birthdays():
    simulation = begin(death_scale=0)
    simulation.run()
    nodes = nodes_of(simulation.world)
    age_group = np.digitize((simulation.month - 1 - nodes["born"]) / 12, AGE_EDGES) - 1
    placed = simulation.world.network.stratum[: len(nodes)] // STRATA_AN_AGE
    uninfected = nodes["case"] < 0
    assert set(age_group[uninfected]) == set(range(-1, 8))
    assert np.array_equal(placed[uninfected], np.where(age_group < 0, 7, age_group)[uninfected])


@pytest.mark.parametrize(("trials", "risk"), [(5, 0.3), (900, 0.01), (30, 0.6), (10**7, 0.002)])
def test_binomial_draws_have_the_binomial_distribution(trials, risk):
    stream = new_stream(1)
    draws = np.array([binomial(stream, trials, risk) for _ in range(20_000)])
    cuts = np.unique(stats.binom.ppf(np.linspace(0.002, 0.998, 25), trials, risk))
    cuts = cuts[cuts < trials]
    expected = np.diff([0, *stats.binom.cdf(cuts, trials, risk), 1]) * len(draws)
    assert stats.chisquare(np.bincount(np.searchsorted(cuts, draws)), expected).pvalue > 0.001
    assert (binomial(stream, trials, 0.0), binomial(stream, trials, 1.0)) == (0, trials)
