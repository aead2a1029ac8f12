import numpy as np
import pandas as pd
import pytest

from simulator.mac import model, tables
from simulator.mac.rules import make_rules
from simulator.mac.strata import AGE_BAND_EDGES, OUTSIDE, STRATA_AN_AGE
from simulator.national import cohort
from simulator.national.cohort import ACUTE, GROUPS, MSM, OUT_OF_CARE, SUPPRESSED, WOMEN
from tests.simulator.mac.runs import (
    SMALL,
    assert_count,
    begin,
    edges_of,
    everyone,
    finished,
    months_of,
    nodes_of,
)

NO_RISK = {name: 0 for name in model.parameters if name.startswith("risk_")}


def exposures(world, month, cases_before, cofactor):
    """The month just run, by section S2.2: each discordant partnership's risk, and its outcome."""
    network, nodes = world.network, nodes_of(world)
    edges, case_nodes, partners = edges_of(world)
    is_active = (edges["start"] <= month) & (month <= edges["end"])
    is_active &= (network.stratum[case_nodes] != OUTSIDE) & (network.stratum[partners] != OUTSIDE)
    assert set(np.flatnonzero(is_active)) == set(network.active[: world.sizes["active"]])
    ends = np.concatenate([case_nodes[is_active], partners[is_active]])
    partner_case = nodes["case"][partners]
    exposed = is_active & ((partner_case < 0) | (partner_case >= cases_before))
    case, node, partner = edges["case"][exposed], case_nodes[exposed], partners[exposed]
    concurrent, stage = np.bincount(ends)[node], network.cohort.cases["stage"][case]
    group, to_woman = nodes["group"][node], nodes["group"][partner] == WOMEN
    at = network.stratum[node] // STRATA_AN_AGE, group
    fewest, most = tables.FEWEST_YEARLY_ACTS[at], tables.MOST_YEARLY_ACTS[at]
    acts = (fewest + network.cases["activity"][case] * (most - fewest)) / 12 / concurrent
    bare = 1 - np.where(concurrent > 1, tables.CASUAL_CONDOM_USE[at], tables.MAIN_CONDOM_USE[at])
    bare *= np.where(stage >= OUT_OF_CARE, 0.72, 1)
    has_disease2 = network.health[partner] % 2 == 1
    factor = np.select([stage == ACUTE, stage == SUPPRESSED], [12, 0], 1)
    factor = factor * np.where(has_disease2, cofactor, 1)
    anal = np.where(group == MSM, 0.5, tables.HETEROSEXUAL_ANAL_SHARES[at])
    other_risk = np.where(to_woman, 11e-4, np.where(group == MSM, 175e-4, 14e-4))
    escape = 1.0
    for share, risk in [(anal, np.where(to_woman, 175e-4, 35e-4)), (1 - anal, other_risk)]:
        escape *= (1 - factor * risk) ** (acts * share * bare)
        escape *= (1 - 0.2 * factor * risk) ** (acts * share * (1 - bare))
    table = {"risk": 1 - escape, "infected": partner_case[exposed] >= 0, "stage": stage}
    table |= {"casual": concurrent > 1, "group": group, "to_woman": to_woman}
    alone = np.bincount(partner)[partner] == 1  # else it is unknown which partner infected
    return pd.DataFrame(table | {"disease2": has_disease2})[alone]


def test_transmission_follows_the_bernoulli_equation_over_active_edges():
    larger = {"population": 600_000, "initial_prevalence_msm": 0.12}
    simulation = begin(**larger, hiv_risk_with_disease2=2)
    simulation.run_to(0)
    months, cases = [], simulation.world.sizes["cases"]
    for month in months_of(simulation):
        months.append(exposures(simulation.world, month, cases, cofactor=2))
        cases = simulation.world.sizes["cases"]
    table = pd.concat(months)
    assert not table.query("stage == @SUPPRESSED")["infected"].any()
    table = table.query("stage != @SUPPRESSED").assign(stage=lambda t: t["stage"].clip(upper=3))
    for split in (["stage"], ["casual"], ["disease2"], ["group", "to_woman"]):
        for _, part in table.groupby(split):
            assert_count(part["infected"].sum(), part["risk"].sum(), sds=3.5)


@pytest.mark.parametrize(
    ("change", "least", "most"),
    [
        ({"acute_factor": 100}, 1.15, 3),
        ({"suppression_efficacy": 0}, 1.1, 2),
        ({"condom_efficacy": 0}, 1.3, 3),
        ({"awareness_effect": 1}, 0, 0.85),
        ({"acts_scale": 0}, 0, 0),
        ({"hiv_risk_with_disease2": 10}, 1.3, 5),
    ],
)
def test_each_input_of_transmission_acts(change, least, most):
    """Changed in 2006, since the dry runs would make up for it."""
    larger = {"population": 1_000_000}  # for a Monte-Carlo error of about 3%
    simulation = begin(**larger)
    simulation.run_to(0)
    simulation.world = simulation.world._replace(rules=make_rules(begin(**change).values))
    ratio = simulation.run()["total_infections"] / finished(**larger)[0]["total_infections"]
    assert least <= ratio <= most


def test_better_care_prevents_infections():
    assert (
        finished(care_held_at=2017)[0]["total_infections"] < 0.8 * finished()[0]["total_infections"]
    )


def test_msm_infect_women_only_if_some_have_female_partners():
    alone = {"initial_prevalence_women": 0, "initial_prevalence_heterosexual_men": 0}
    assert finished(**alone)[0]["infections_women"].all()
    assert not finished(**alone, msm_with_women=0)[0]["infections_women"].any()


def test_the_dry_runs_have_lower_risks():
    reported, dry = begin(condom_efficacy=0).world.rules["hiv_hazards"][:, 0, 2, 0, 3, MSM, MSM]
    assert reported == pytest.approx(-np.log((1 - 35e-4) * (1 - 175e-4)) / 2)
    assert dry == pytest.approx(-np.log((1 - 20e-4) * (1 - 138e-4)) / 2)


@pytest.mark.parametrize(
    ("held_at", "percent"),
    [(0, (56.5, 49.6, 56.6)), (2006, (20, 18, 19))],
)
def test_suppression_in_2017_is_that_of_table_1(held_at, percent):
    stages = cohort.census(finished(years=12, care_held_at=held_at)[1].network.cohort)
    assert 100 * stages[:, SUPPRESSED] / stages.sum(axis=1) == pytest.approx(percent, abs=1.5)
    assert stages[:, [1, 2, 3, 5, 6]].sum(axis=0).all()


def test_cases_who_die_leave_the_population():
    outputs, world = finished(hiv_death_scale=10)
    count = world.sizes["cases"]
    is_dead = world.network.cohort.cases["stage"][:count] == 0
    assert is_dead.mean() > 0.3 and outputs["total_deaths"] > 3 * finished()[0]["total_deaths"]
    assert np.all(world.network.stratum[world.network.cases["node"][:count][is_dead]] == OUTSIDE)


@pytest.mark.parametrize("risks", [NO_RISK, {}, {"acts_scale": 10}])
def test_the_dry_runs_end_at_the_prevalence_and_ages_of_2006(risks):
    simulation = begin(**risks, dry_run_1_months=60, dry_run_2_months=40)
    simulation.run_to(0)
    world = simulation.world
    cases = nodes_of(world)[world.network.cases["node"][world.network.cohort.cases["stage"] > 0]]
    ages = (-1 - cases["born"]) // 12
    found = np.bincount(cases["group"][ages < 66]) / everyone(world).sum(axis=(0, 1, 3))
    assert found == pytest.approx([SMALL[f"initial_prevalence_{g}"] for g in GROUPS], rel=0.01)
    table_s2 = (0.2, 0.9, 3, 6, 9, 15, 21, 19, 13, 7, 3)
    assert 97.1 * np.histogram(ages[ages < 66], AGE_BAND_EDGES)[0] / np.sum(ages < 66) == (
        pytest.approx(table_s2, abs=0.3)
    )


def test_the_first_dry_run_grows_by_transmission_and_the_second_imposes_stages():
    simulation = begin(dry_run_1_months=100, dry_run_2_months=40)
    simulation.run_to(-139)
    first_cases = simulation.world.sizes["cases"]
    assert first_cases == pytest.approx(0.23 * 200_000 * (0.005 * 301 + 0.1 * 7) / 308, abs=2)
    simulation.run_to(-40)
    world = simulation.world
    assert world.tally["seeded"] == first_cases < world.sizes["cases"] / 1.5
    regimens = world.network.cohort.cases["regimen"]
    assert np.sum(regimens == 4) < 0.05 * np.sum(regimens > 0)
    simulation.run_to(-39)
    regimens = simulation.world.network.cohort.cases["regimen"]
    assert np.sum(regimens == 4) > 0.15 * np.sum(regimens > 0)  # spread evenly over the four


def test_the_dry_runs_leave_no_backlog_of_infections():
    """With care held, nothing should set the first year apart."""
    infections = model({"population": 6e6, "years": 4, "care_held_at": 2006}, 1)["infections_msm"]
    assert infections[2006] == pytest.approx(infections.loc[2008:].mean(), rel=0.2)


def test_a_partnership_ends_if_the_quota_calls_off_its_infection():
    simulation = begin(first_case_share=1, acts_scale=10, acute_factor=100, condom_efficacy=0)
    simulation.run_to(simulation.month + 2)
    world = simulation.world
    edges, _, partners = (
        part[world.network.active[: world.sizes["active"]]] for part in edges_of(world)
    )
    nodes = nodes_of(world)
    is_spared = (nodes["group"][partners] == MSM) & (nodes["case"][partners] < 0)
    assert is_spared.sum() > 200
    assert np.mean(edges["end"][is_spared] == simulation.month - 1) > 0.9
