import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

from simulator.mac import degree_fit, tables
from simulator.mac.degrees import degree_shares, partner_bin_shares
from simulator.mac.growth import assign_start_ages
from simulator.mac.strata import AGE_EDGES, BIN_OF
from simulator.mac.world import NODE, PLAN
from simulator.national.cohort import HETEROSEXUAL_MEN, MSM, WOMEN
from tests.simulator.mac.runs import assert_count, begin, edges_of, finished, nodes_of

TABLE_S6 = {
    1.55: (0.261, 0.229, 0.179, 0.131, 0.093, 0.064, 0.044),
    1.38: (0.211, 0.202, 0.175, 0.143, 0.113, 0.088, 0.068),
    1.30: (0.190, 0.189, 0.171, 0.146, 0.122, 0.100, 0.081),
}


def age_group_at(months, nodes):
    return np.digitize((months - nodes["born"]) / 12, AGE_EDGES) - 1


def shares(values, count=7):
    return np.bincount(values, minlength=count) / len(values)


@pytest.fixture(scope="module")
def first_partners():
    """Just after the first cases are given partners, among too many people for any to run out."""
    rare = {f"initial_prevalence_{group}": 1e-5 for group in ("women", "heterosexual_men")}
    simulation = begin(population=3e8, first_case_share=1, initial_prevalence_msm=4e-4, **rare)
    simulation.run_to(simulation.month + 2)
    edges, cases, partners = edges_of(simulation.world)
    nodes = nodes_of(simulation.world)
    return simulation.world, edges, nodes[cases], nodes[partners]


@pytest.mark.parametrize("exponent", TABLE_S6)
def test_the_power_laws_give_table_s6(exponent):
    assert degree_shares(exponent).sum(axis=1) == pytest.approx(TABLE_S6[exponent], abs=0.003)


def test_the_predictor_matches_epidemics_that_it_was_not_trained_on():
    rng = np.random.default_rng(2)
    networks = [degree_fit.scale_free_network(3000, 2, rng) for _ in range(8)]
    counts = sum(degree_fit.exposures(edges, rng) for edges in networks for _ in range(5))
    predicted = partner_bin_shares(np.mean([degree_fit.apparent_exponent(e) for e in networks]))
    for band, percent, bins in [(1, 2, slice(0, 7)), (5, 27, slice(0, 4))]:
        seen = counts[band, bins] / counts[band, bins].sum(axis=1, keepdims=True)
        assert predicted[percent, bins] == pytest.approx(seen, abs=0.08)
    assert predicted[27, 0, -1] < predicted[2, 0, -1] / 2  # the hubs are infected early


@pytest.mark.parametrize(
    ("group", "own", "percent"),
    [
        (MSM, 0, (9, 16, 31, 23, 1, 4, 16)),
        (MSM, 3, (9, 17, 33, 19, 1, 4, 17)),
        (MSM, 6, (15, 28, 23, 1, 2, 6, 26)),
        (WOMEN, 3, (11, 21, 41, 21, 0, 0, 5)),
        (HETEROSEXUAL_MEN, 5, (12, 22, 42, 5, 1, 3, 16)),
    ],
)
def test_a_partners_bin_follows_the_authors_matrix(first_partners, group, own, percent):
    _, _, cases, partners = first_partners
    chosen = (cases["group"] == group) & (BIN_OF[cases["degree"]] == own)
    assert 100 * shares(BIN_OF[partners["degree"][chosen]]) == pytest.approx(percent, abs=4.5)


def test_the_predictor_and_proportionate_mixing_are_options():
    by_degree = degree_shares(1.3) @ np.arange(129)
    expected = 0.7 * partner_bin_shares(1.3) + 0.3 * by_degree / by_degree.sum()
    rules = begin(degree_predictor=1, proportionate_mixing=0.3).world.rules
    assert rules["partner_bins"][MSM] == pytest.approx(expected)


def test_by_the_predictor_partners_have_fewer_partners_when_hiv_is_common():
    means = []
    for prevalence in (0.001, 0.2):
        people = {"population": 8 / prevalence * 1000, "initial_prevalence_women": prevalence / 2}
        others = {"initial_prevalence_heterosexual_men": 0, "initial_prevalence_msm": 0}
        simulation = begin(**people, **others, first_case_share=1, degree_predictor=1)
        simulation.run_to(simulation.month + 2)
        assert simulation.world.scratch.prevalence_step[WOMEN] == round(50 * prevalence)
        _, cases, partners = edges_of(simulation.world)
        degree = nodes_of(simulation.world)["degree"]
        by_bin = partner_bin_shares(1.55)[round(50 * prevalence), 0]
        means.append(by_bin @ simulation.world.rules["mean_degree"][HETEROSEXUAL_MEN])
        assert degree[partners][degree[cases] == 2].mean() == pytest.approx(means[-1], rel=0.12)
    assert means[1] < 0.8 * means[0]


def test_groups_mix_as_in_table_s4(first_partners):
    _, edges, cases, partners = first_partners
    assert set(partners["group"][cases["group"] == WOMEN]) == {HETEROSEXUAL_MEN}
    assert set(partners["group"][cases["group"] == HETEROSEXUAL_MEN]) == {WOMEN}
    chosen = (cases["group"] == MSM) & (cases["degree"] > 8)
    female = pd.Series(partners["group"][chosen] == WOMEN).groupby(edges["case"][chosen]).mean()
    assert_count((female > 0).sum(), 0.21 * len(female), sds=3)
    assert female[female > 0].mean() == pytest.approx(0.8, abs=0.03)


def test_partnerships_begin_at_the_ages_of_tables_s7_and_s9(first_partners):
    _, edges, cases, _ = first_partners
    age_group = age_group_at(edges["start"], cases)
    is_young = cases["born"] > -12 * 45  # the old have partners who have aged out, and no edge
    for group, percent in [
        (WOMEN, (2, 26, 89, 94, 100, 100, 100)),
        (HETEROSEXUAL_MEN, (2, 17, 37, 61, 61, 81, 100)),
        (MSM, (1, 2, 27, 64, 75, 88, 100)),
    ]:
        chosen = is_young & (cases["group"] == group) & (cases["degree"] > 64)
        assert 100 * shares(age_group[chosen]).cumsum() == pytest.approx(percent, abs=1)


def test_ages_mix_as_in_table_s10(first_partners):
    _, edges, cases, partners = first_partners
    own, other = age_group_at(edges["start"], cases), age_group_at(edges["start"], partners)
    for group, age_group, same in [(WOMEN, 2, 0.577), (HETEROSEXUAL_MEN, 2, 0.82), (MSM, 3, 0.463)]:
        found = shares(other[(cases["group"] == group) & (own == age_group)])
        assert found[age_group] == pytest.approx(same, abs=0.025)
        assert found == pytest.approx(tables.AGE_MIXING[group, age_group], abs=0.025)


def test_oldest_first_places_as_many_as_the_best_assignment_and_the_rest_anyhow():
    rng = np.random.default_rng(1)
    infeasible = 0
    for _ in range(100):
        plans, wanted = np.zeros(12, PLAN), np.zeros(12, NODE)
        plans["partner_age_group"] = rng.integers(7, size=12)
        wanted["unassigned"] = np.arange(7) <= rng.integers(7, size=(12, 1))  # nested: property 1
        fits = wanted["unassigned"][:, plans["partner_age_group"]]
        assign_start_ages(plans, wanted, np.zeros(7, np.int64))
        assert sorted(plans["partner"]) == list(range(12))
        placed = fits[plans["partner"], range(12)].sum()
        assert placed == fits[linear_sum_assignment(fits, maximize=True)].sum()
        infeasible += 12 - placed
    assert infeasible > 0


def test_a_partnership_ends_as_the_cases_next_one_begins():
    simulation = begin(years=6)
    simulation.run_to(0)
    dry_cases = simulation.world.sizes["cases"]  # whose partnerships the quota may have ended
    simulation.run()
    edges, cases, partners = edges_of(simulation.world)
    nodes = nodes_of(simulation.world)
    links = np.bincount(np.concatenate([cases, partners]))
    complete = np.flatnonzero((links == nodes["degree"]) & (nodes["case"] >= dry_cases))
    assert np.isin(complete, partners).sum() > 100
    for node in complete:
        starts = [*edges["start"][(cases == node) | (partners == node)], nodes["born"][node] + 792]
        for edge in edges[cases == node]:
            assert edge["end"] == min(start for start in starts if start > edge["start"])


def test_cases_have_all_their_partners_and_no_one_has_too_many():
    world = finished()[1]
    _, cases, partners = edges_of(world)
    nodes = nodes_of(world)
    links = np.bincount(np.concatenate([cases, partners]), minlength=len(nodes))
    assert len({frozenset(pair) for pair in zip(cases, partners, strict=True)}) == len(cases)
    uninfected = nodes["case"] < 0
    assert np.array_equal(
        (links + nodes["unassigned"].sum(axis=1))[uninfected], nodes["degree"][uninfected]
    )
    assert np.all(links <= nodes["degree"])
    served = ~uninfected & (nodes["case"] < world.sizes["cases_with_partners"])
    assert not nodes["unassigned"][served].any()
    young = served & (nodes["born"] > -12 * 30)
    assert links[young].sum() > 0.99 * nodes["degree"][young].sum()


def test_nodes_are_drawn_as_often_as_others_like_them():
    """Of n people drawn evenly from N, with room for more partners, about n²/2N are repeats."""
    only_men = {"initial_prevalence_women": 0, "initial_prevalence_msm": 0}
    simulation = begin(**only_men, population=2e6, first_case_share=1, proportionate_mixing=1)
    world = simulation.world
    women = world.compartments.sum(axis=0).reshape(7, 3, 7)[-1, WOMEN, -1]
    simulation.run_to(simulation.month + 2)
    edges, _, partners = edges_of(simulation.world)
    people = nodes_of(simulation.world)[partners]
    ages = (simulation.month - people["born"]) // 12
    chosen = (people["degree"] > 64) & (ages > 46) & (ages < 65)
    draws = pd.Series(people["born"][chosen] // 12).value_counts()
    cohort = women / 21
    distinct = np.sum(cohort * -np.expm1(-draws / cohort))
    assert len(edges) > chosen.sum() > 1.3 * distinct
    assert len(set(partners[chosen])) == pytest.approx(distinct, rel=0.1)
