import numpy as np
import pytest
from scipy import stats

from simulator.mac import tables
from simulator.mac.binomial import binomial
from simulator.mac.strata import AGE_EDGES, OUTSIDE, STRATA_AN_AGE
from simulator.streams import new_stream
from tests.simulator.mac.runs import NO_HIV, assert_count, begin, everyone, months_of, nodes_of


def yet_to_enter(world, month):
    return world.future.sum() + np.sum(month - nodes_of(world)["born"] < 13 * 12)


@pytest.mark.parametrize("changes", [{}, {"population": 3000, "initial_prevalence_msm": 0.3}])
def test_people_are_conserved_between_compartments_and_nodes(changes):
    simulation = begin(**changes)
    people, waiting = everyone(simulation.world).sum(), simulation.world.future.sum()
    assert people == simulation.values["population"]
    for month in months_of(simulation):
        world, tally = simulation.world, simulation.world.tally
        gained = tally["entered"] - tally["died"] - tally["aged_out"]
        assert everyone(world).sum() == people + gained
        assert yet_to_enter(world, month) == waiting - tally["entered"]
        assert world.compartments.min() >= 0 and world.future.min() >= 0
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


def test_compartments_age_at_one_over_their_width():
    simulation = begin(**NO_HIV, population=1e8, birth_rate=0, death_scale=0)
    youngest = everyone(simulation.world)[:, 0].sum()
    oldest_months = sum(everyone(simulation.world)[:, -1].sum() for _ in months_of(simulation))
    left = everyone(simulation.world)[:, 0].sum()
    assert left == pytest.approx(youngest * (1 - 1 / 60) ** 60, rel=0.002)
    assert simulation.world.tally["aged_out"] == pytest.approx(oldest_months / 252, rel=0.003)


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
