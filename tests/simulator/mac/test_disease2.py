import math

import numpy as np
import pytest

from simulator.mac import model, tables
from simulator.mac.strata import AGE_WIDTHS
from simulator.national.cohort import GROUPS
from tests.simulator.mac.runs import NO_HIV, assert_count, begin, everyone, finished, months_of

HIV_SCENARIOS = (  # table 1
    ((0.001, 0.0005, 0.06), 0),
    ((0.0007, 0.0004, 0.032), 2006),
    ((0.0007, 0.0004, 0.032), 2017),
    ((0.0007, 0.0007, 0.0007), 2006),
)


def monthly_risks(world, contact, risk=0.1):
    """Section S2.1 in matrices: [age group, group, bin]."""
    people = everyone(world)
    prevalence = people[1] / np.maximum(people.sum(axis=0), 1)
    group_mixing = np.array([[0, 1, 0], [1, 0, 0], [0.168, 0, 0.832]])
    met = np.zeros_like(prevalence)
    for own, other in np.ndindex(3, 3):
        by_degree = world.rules["partner_bins"][own, 0]
        mixed = tables.AGE_MIXING[own] @ prevalence[:, other] @ by_degree.T
        met[:, own] += group_mixing[own, other] * mixed
    partners = tables.BEGUN_SHARES * world.rules["mean_degree"] / AGE_WIDTHS[:, None, None] / 12
    acts = (tables.FEWEST_YEARLY_ACTS + tables.MOST_YEARLY_ACTS)[..., None] / 24
    condoms = tables.MAIN_CONDOM_USE[..., None]
    escape = (1 - risk) ** (acts * (1 - condoms)) * (1 - 0.2 * risk) ** (acts * condoms)
    by_partnership = partners * (1 - escape ** (1 / np.maximum(partners, 1e-9)))
    return 1 - np.exp(-met * (by_partnership, -np.log(escape), risk * partners)[contact])


@pytest.mark.parametrize("contact", [0, 1, 2])
def test_infections_in_each_stratum_follow_the_papers_equations(contact):
    simulation = begin(**NO_HIV, population=3e8, disease2_contact=contact, disease2_recovery=0.05)
    simulation.run_to(0)
    world = simulation.world
    before = world.tally["disease2_infections"].copy()
    expected = (everyone(world)[0] * monthly_risks(world, contact)).ravel()
    simulation.run_to(1)
    observed = world.tally["disease2_infections"] - before
    # A month's ageing comes first, and moves each stratum a little.
    assert np.all(np.abs(observed - expected) <= 5 * np.sqrt(expected) + 0.04 * expected)
    assert observed.sum() == pytest.approx(expected.sum(), rel=0.02)


def test_nodes_and_compartments_infect_each_other():
    simulation = begin(initial_prevalence_women=0.1, initial_prevalence_heterosexual_men=0.1)
    simulation.run_to(0)
    before, expected = simulation.world.tally["disease2_infections"].sum(), 0
    for _ in months_of(simulation):
        expected += np.sum(everyone(simulation.world)[0] * monthly_risks(simulation.world, 0))
    world = simulation.world
    assert world.node_counts[1::2, :-1].sum() > world.compartments[1].sum()
    assert_count(world.tally["disease2_infections"].sum() - before, expected)


def test_a_tenth_begin_infected_and_all_recover_at_one_rate():
    simulation = begin(disease2_transmission=0, birth_rate=0, dry_run_1_months=24)
    simulation.run_to(0)
    left = 0.1 * math.exp(-0.0167 * 36)
    for counts in (simulation.world.compartments, simulation.world.node_counts[:2, :-1]):
        assert_count(counts[1].sum(), left * counts.sum())


def prevalence_by_scenario(seeds, **params):
    """[HIV scenario, group]"""
    found = np.zeros((4, 3))
    for row, (prevalences, care) in enumerate(HIV_SCENARIOS):
        hiv = {f"initial_prevalence_{g}": p for g, p in zip(GROUPS, prevalences, strict=True)}
        for seed in seeds:
            outputs = model(params | hiv | {"care_held_at": care}, 4 * seed + row)
            found[row] += [outputs[f"disease2_prevalence_{group}"] for group in GROUPS]
    return found / len(seeds)


def test_prevalence_is_the_same_under_each_hiv_scenario():
    short = {
        "dry_run_1_months": 24,
        "dry_run_2_months": 24,
        "years": 6,
        "disease2_recovery": 0.0083,
    }
    found = prevalence_by_scenario([0], **short)
    assert np.all(np.ptp(found, axis=0) / found.mean(axis=0) < [0.015, 0.015, 0.08])


@pytest.mark.slow
@pytest.mark.parametrize(("risk", "recovery"), [(0.04, 0.0167), (0.2, 0.0083)])
def test_prevalence_is_the_same_under_each_hiv_scenario_in_whole_runs(risk, recovery):
    found = prevalence_by_scenario(range(5), disease2_transmission=risk, disease2_recovery=recovery)
    assert np.all(np.ptp(found, axis=0) / found.mean(axis=0) < [0.015, 0.015, 0.08])


def test_hiv_can_raise_the_risk_of_disease2():
    usual, raised = finished()[0], finished(disease2_risk_with_hiv=5)[0]
    assert raised["relative_prevalence_disease2"] > 1.5 * usual["relative_prevalence_disease2"]


def test_relative_prevalences_and_mean_degrees_are_those_of_the_people():
    outputs, world = finished(disease2_risk_with_hiv=10, disease2_recovery=0.0083)
    table = world.node_counts[:, :-1].reshape(2, 2, -1).copy()
    table[0] += world.compartments
    (neither, disease2), (hiv, both) = table.sum(axis=2)  # at the end, not over the year
    given_hiv = both / (both + hiv) / (disease2 / (disease2 + neither))
    given_disease2 = both / (both + disease2) / (hiv / (hiv + neither))
    assert outputs["relative_prevalence_disease2"] == pytest.approx(given_hiv, rel=0.05)
    assert outputs["relative_prevalence_hiv"] == pytest.approx(given_disease2, rel=0.05)
    assert given_disease2 > 1.15 * given_hiv
    degrees = np.arange(2, 129)
    assert outputs["mean_degree_women"] == pytest.approx(
        np.average(degrees, weights=degrees**-1.55), rel=0.02
    )
    assert outputs["mean_degree_disease2"] > 1.3 * outputs["mean_degree"]
    cases = world.network.cases["node"][world.network.cohort.cases["stage"] > 0]
    assert outputs["mean_degree_hiv"] == pytest.approx(
        world.network.nodes["degree"][cases].mean(), rel=0.02
    )


def test_what_needs_disease2_is_undefined_without_it():
    outputs = finished(disease2_initial_prevalence=0)[0]
    assert outputs["disease2_prevalence"] == 0
    for name in ("relative_prevalence_disease2", "relative_prevalence_hiv", "mean_degree_disease2"):
        assert math.isnan(outputs[name])
