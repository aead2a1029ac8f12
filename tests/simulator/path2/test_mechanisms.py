"""Partnerships and transmission against the appendix's tables and its Bernoulli formula.

Each mechanism is measured twice: as it stands it must give the expected figure, and switched off
it must not.
"""

import numpy as np
import pytest

from simulator.core.parameter import with_defaults
from simulator.core.streams import new_stream
from simulator.national import continuum
from simulator.national.cohort import (
    ACUTE,
    HETEROSEXUAL_MEN,
    MSM,
    OUT_OF_CARE,
    SUPPRESSED,
    UNAWARE,
    WOMEN,
)
from simulator.national.rules import make_rules
from simulator.path2.behaviour import make_behaviour
from simulator.path2.parameters import PARAMETERS
from simulator.path2.simulation import Simulation
from simulator.path2.start import populate, prevalence_in
from simulator.path2.transmission import transmit
from simulator.path2.world import new_world

AGENTS = 40_000
PLAIN = {"casual_share": 0, "bisexual_share": 0, "serosorting": 0, "always_condoms": 0} | {
    f"concurrency_{group}": 0 for group in ("women", "heterosexual_men", "msm")
}
NO_RISK = {"vaginal_risk_scale": 0, "anal_risk_scale": 0}
# At 42, by table S4: monthly acts at the middle of the range, and condom use with a main partner.
MEN_ACTS, MEN_CONDOMS, WOMEN_ACTS, WOMEN_CONDOMS = 73.5 / 12, 0.21, 67 / 12, 0.14
MANY = 20  # times as many acts, so that one month gives a precise count


def on(*names):
    """Only the named extras of behaviour are left at their defaults."""
    return {name: value for name, value in PLAIN.items() if name not in names}


class Agents:
    """Agents aged 42 in one group and stage, whose disease stands still."""

    def __init__(self, params, group=MSM, stage=UNAWARE, prevalence=0.0, size=AGENTS):
        values = with_defaults(PARAMETERS, params)
        self.rules, self.behaviour = make_rules(values), make_behaviour(values)
        self.stream, self.world, self.size = new_stream(3), new_world(3 * size), size
        care = continuum.held(continuum.PATH2, 2007, 1)[0]
        populate(self.world, size, False, care, self.behaviour, self.rules, self.stream)
        self.cases, self.lives = self.world.cohort.cases[:size], self.world.lives[:size]
        self.cases["group"], self.cases["stage"], self.cases["age"] = group, stage, 42
        self.lives["activity"], self.lives["months_left"], self.lives["overlap"] = 0.5, 0, 0
        self.prevalence = np.full(3, prevalence)

    def run(self, months=1):
        for _ in range(months):
            transmit(self.world, self.behaviour, self.prevalence, self.rules, self.stream)
        return self

    def new(self):
        """The cases and lives of those whom the agents have infected."""
        added = slice(self.size, self.size + self.world.transmissions.sum())
        return self.world.cohort.cases[added], self.world.lives[added]

    def infected_each(self):
        return self.world.transmissions.sum() / self.size


def bernoulli(acts, condoms, *kinds):
    """The appendix's formula, for (risk, share) of each kind of act."""
    escapes = [
        (1 - risk) ** (acts * share * (1 - condoms)) * (1 - 0.2 * risk) ** (acts * share * condoms)
        for risk, share in kinds
    ]
    return 1 - np.prod(escapes)


def between_men(acts, condoms=MEN_CONDOMS, factor=1.0):
    return bernoulli(acts, condoms, (0.0082 * factor, 0.5), (0.0018 * factor, 0.5))


def month_of_sex(group, stage=UNAWARE, extras=(), acts=MANY, months_infected=50, prevalence=0.0):
    def infections(params):
        steady = on(*extras) | {"gap_scale": 0, "acts_scale": acts} | params
        agents = Agents(steady, group, stage, prevalence)
        agents.cases["months_infected"] = months_infected
        return agents.run().infected_each()

    return infections


def acute_month(*factors):
    return 1 - np.prod([1 - between_men(MEN_ACTS / 4, factor=factor) for factor in factors])


def man_to_woman(acts, factor=1.0):
    return bernoulli(acts, MEN_CONDOMS, (0.0008 * factor, 0.91), (0.0082 * factor, 0.09))


def partners_a_year(params):
    """New main partners, once the first have been met. Each new one has HIV, and is so marked."""
    agents = Agents(PLAIN | NO_RISK | params, prevalence=1.0, size=10_000).run(12)
    met = 0
    for _ in range(24):
        agents.lives["partner_infected"] = 0
        met += agents.run().lives["partner_infected"][:, 0].mean()
    return met / 2


def alone(params):
    return np.mean(Agents(PLAIN | NO_RISK | params).run().lives["months_left"][:, 0] == 0)


def casual_only(params):
    agents = Agents(on("casual_share") | NO_RISK | {"gap_scale": 0} | params).run()
    return np.mean(agents.lives["months_left"][:, 0] == 0)


def casual_infections(params):
    """By men who have only casual partners, with 100 times as many as usual."""
    only = {"casual_share": 1, "casual_only_share": 1, "casual_partner_scale": 100}
    return Agents(PLAIN | only | params, size=10_000).run().infected_each()


def main_infections_beside_casual(params):
    """Six times as many casual partners, all with HIV, take acts from an uninfected main one."""
    both = {"casual_share": 1, "casual_only_share": 0, "casual_partner_scale": 6, "gap_scale": 0}
    agents = Agents(PLAIN | both | {"anal_risk_scale": 20} | params, prevalence=1.0)
    agents.lives["months_left"][:, 0], agents.lives["partner_infected"] = 9, 0
    agents.lives["partner_group"], agents.lives["casual_activity"] = MSM, 0.5
    return agents.run().infected_each()


def overlapping(params, group=MSM):
    """Type 1: the share with two partners in a partnership's last month."""
    concurrent = on("concurrency_msm", "concurrency_women")
    agents = Agents(concurrent | NO_RISK | {"gap_scale": 0} | params, group).run()
    agents.lives["months_left"][:, 1] = 0
    planned = agents.lives["overlap"] > 0
    long_enough = agents.lives["months_left"][:, 0] > 48
    agents.lives["months_left"][:, 0] = 2
    two = agents.run().lives["months_left"][:, 1] > 0
    assert (two == planned).all()
    return two[long_enough].mean()


def overlap_of_three_months_or_less(params):
    agents = Agents(PLAIN | NO_RISK | {"concurrency_msm": 1, "gap_scale": 0} | params).run()
    overlap = agents.lives["overlap"][agents.lives["months_left"][:, 0] > 48]
    return np.mean((overlap >= 1) & (overlap <= 3))


def acts_shared_by_two(params):
    agents = Agents(PLAIN | {"acts_scale": MANY} | params)
    agents.lives["months_left"], agents.lives["partner_infected"] = (5, 9), 0
    agents.lives["partner_group"] = MSM
    return agents.run().infected_each()


def new_cases_with_another_partner(params):
    """Type 2."""
    agents = Agents(on("concurrency_msm") | {"acts_scale": MANY} | params).run()
    return np.mean(agents.new()[1]["months_left"][:, 1] > 0)


def relabelled_for_each_new_case(params):
    """Type 3. Every other partner has HIV, so each new case is some other agent's partner too."""
    shared = {"concurrency_msm": 1, "shared_partner_age_gap": 100}
    agents = Agents(PLAIN | shared | params, prevalence=1.0)
    agents.lives["months_left"][:, 0], agents.lives["partner_infected"] = 99, 0
    agents.lives["partner_group"] = MSM
    marked = agents.run().lives["partner_infected"].sum()
    return marked / agents.world.transmissions.sum() - 1


def women_among_new_cases(params):
    certain = on("bisexual_share") | {"anal_risk_scale": 100, "acts_scale": 100} | params
    return np.mean(Agents(certain).run().new()[0]["group"] == WOMEN)


def to_female_partners(params):
    return month_of_sex(MSM)({"bisexual_share": 1, "bisexual_female_share": 1} | params)


def riskier(params):
    return month_of_sex(HETEROSEXUAL_MEN)({"risky_heterosexuals": 1} | params)


def first_partners_with_hiv(params):
    """With no risk and no prevalence, only the partner who infected a man has HIV."""
    run = Simulation(PLAIN | NO_RISK | {"prevalence_scale": 0, "population": AGENTS} | params, 1)
    cases, lives = run.world.cohort.cases, run.world.lives
    chosen = (cases["group"] != WOMEN) & (cases["age"] >= 40)
    still_together = np.exp(-cases["months_infected"][chosen] / 57)
    return lives["partner_infected"][chosen, 0].mean() / still_together.mean()


MEN = between_men(MANY * MEN_ACTS)
AWARE_CONDOMS = 1 - 0.47 * (1 - MEN_CONDOMS)
AWARE = between_men(MANY * MEN_ACTS, AWARE_CONDOMS)

# The measure, its expected value, the relative tolerance, and what switches the mechanism off.
MECHANISMS = {
    "sex between men": (month_of_sex(MSM), MEN, 0.02, {"anal_risk_scale": 0}),
    "insertive and receptive": (month_of_sex(MSM), MEN, 0.02, {"insertive_share": 0}),
    "condoms": (month_of_sex(MSM), MEN, 0.02, {"condom_efficacy": 0}),
    "woman to man": (
        month_of_sex(WOMEN, acts=100),
        bernoulli(100 * WOMEN_ACTS, WOMEN_CONDOMS, (0.0008, 0.96), (0.0018, 0.04)),
        0.02,
        {"anal_risk_scale": 0},
    ),
    "man to woman": (
        month_of_sex(HETEROSEXUAL_MEN, acts=100),
        man_to_woman(100 * MEN_ACTS),
        0.02,
        {"vaginal_risk_scale": 0},
    ),
    "riskier heterosexuals": (
        lambda params: riskier({"risky_casual_acts": 0} | params),
        bernoulli(MANY * MEN_ACTS, 0, (0.0008, 0.5), (0.0082, 0.5)),
        0.02,
        {"risky_heterosexuals": 0},
    ),
    "casual acts of riskier heterosexuals": (
        riskier,
        bernoulli(MANY * 10 * 2.5 / 12, 0, (0.0008, 0.5), (0.0082, 0.5)),
        0.04,
        {"risky_casual_acts": 0},
    ),
    "acute weeks 1 to 4": (
        month_of_sex(MSM, ACUTE, acts=1, months_infected=1),
        acute_month(12, 12, 12, 12),
        0.025,
        {"acute_risk_scale": 1 / 12},
    ),
    "acute weeks 5 to 8": (
        month_of_sex(MSM, ACUTE, acts=1, months_infected=2),
        acute_month(9.6, 7.2, 4.8, 2.4),
        0.04,
        {"acute_risk_scale": 1 / 6},
    ),
    "acute heterosexuals": (
        month_of_sex(HETEROSEXUAL_MEN, ACUTE, acts=10, months_infected=1),
        1 - np.prod([1 - man_to_woman(10 * MEN_ACTS / 4, factor) for factor in (1, 6, 8.5, 8.5)]),
        0.02,
        {"acute_risk_scale": 1 / 6},
    ),
    "third month": (month_of_sex(MSM, ACUTE, months_infected=3), MEN, 0.02, NO_RISK),
    "awareness": (month_of_sex(MSM, OUT_OF_CARE), AWARE, 0.025, {"awareness_effect": 0}),
    "always condoms": (
        month_of_sex(MSM, OUT_OF_CARE, ["always_condoms"]),
        0.82 * AWARE + 0.18 * between_men(MANY * MEN_ACTS, 1),
        0.025,
        {"always_condoms": 0},
    ),
    "suppression": (
        month_of_sex(MSM, SUPPRESSED, acts=100),
        between_men(100 * MEN_ACTS, AWARE_CONDOMS, 0.04),
        0.06,
        {"suppression_efficacy": 0},
    ),
    "serosorting": (
        month_of_sex(MSM, OUT_OF_CARE, ["serosorting"]),
        0.85 * AWARE,
        0.03,
        {"serosorting": 0},
    ),
    "partners with HIV": (month_of_sex(MSM, prevalence=0.3), 0.7 * MEN, 0.025, NO_RISK),
    "partner change": (partners_a_year, 12 / (57 + 0.09 / 0.91), 0.05, {"partner_change_scale": 0}),
    "gaps": (alone, 0.09, 0.05, {"gap_scale": 0}),
    "casual only": (casual_only, 0.41, 0.02, {"casual_share": 0}),
    "casual partners": (
        casual_infections,
        100 * 5.25 / 12 * np.mean([between_men(acts, 0.53) for acts in (1, 2, 3, 4)]),
        0.06,
        {"casual_partner_scale": 0},
    ),
    "acts shared with casual partners": (
        main_infections_beside_casual,
        between_men(MEN_ACTS - 6 * 2 / 12 * 2.5, factor=20),
        0.025,
        {"casual_partner_scale": 0},
    ),
    "concurrency 1": (overlapping, 0.52, 0.025, {"concurrency_msm": 0}),
    "concurrency 1 in women": (
        lambda params: overlapping(params, WOMEN),
        0.083,
        0.06,
        {"concurrency_women": 0},
    ),
    "overlap lengths": (overlap_of_three_months_or_less, 28 / 99, 0.04, {"concurrency_msm": 0}),
    "acts shared": (acts_shared_by_two, 2 * between_men(MANY * MEN_ACTS / 2), 0.02, NO_RISK),
    "concurrency 2": (new_cases_with_another_partner, 0.52, 0.025, {"concurrency_msm": 0}),
    "concurrency 3": (relabelled_for_each_new_case, 1, 0.001, {"shared_partner_age_gap": 0}),
    "bridging": (women_among_new_cases, 0.21 * 0.8, 0.04, {"bisexual_share": 0}),
    "sex with women": (
        to_female_partners,
        bernoulli(MANY * MEN_ACTS, MEN_CONDOMS, (0.0008, 0.5), (0.0082, 0.5)),
        0.02,
        {"bisexual_anal_share": 0},
    ),
    "starting history": (first_partners_with_hiv, 1, 0.04, {"start_with_history": 0}),
}


@pytest.mark.parametrize("name", MECHANISMS)
def test_mechanism(name):
    measure, expected, tolerance, off = MECHANISMS[name]
    assert measure({}) == pytest.approx(expected, rel=tolerance)
    assert measure(off) != pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(
    ("age", "months", "gap", "acts", "anal", "condoms"),  # table S4, heterosexual men
    [
        (16, 16, 0.18, 45, 0.06, 0.79),
        (27, 27, 0.06, 86.5, 0.11, 0.28),
        (80, 57, 0.09, 45.5, 0.05, 0.06),
    ],
)
def test_behaviour_follows_age(age, months, gap, acts, anal, condoms):
    agents = Agents(PLAIN | {"acts_scale": 100}, HETEROSEXUAL_MEN)
    agents.cases["age"] = age
    left = agents.run().lives["months_left"][:, 0]
    assert np.mean(left == 0) == pytest.approx(gap, abs=0.005)
    assert left[left > 0].mean() == pytest.approx(months, rel=0.02)
    risk = bernoulli(100 * acts / 12, condoms, (0.0008, 1 - anal), (0.0082, anal))
    assert agents.infected_each() == pytest.approx((1 - gap) * risk, rel=0.04)


def test_transmissions_are_counted_by_route():
    agents = Agents(on("bisexual_share") | {"acts_scale": MANY}).run()
    expected = np.zeros((3, 3))
    expected[MSM] = np.bincount(agents.new()[0]["group"])
    assert (agents.world.routes == expected).all() and expected[MSM, WOMEN] > 0


def test_only_msm_have_casual_partners():
    casual_alone = {"casual_share": 1, "casual_partner_scale": 10, "acts_scale": 0}
    assert month_of_sex(WOMEN)(casual_alone) == 0 < month_of_sex(MSM)(casual_alone)


@pytest.mark.parametrize("habit", [{"casual_share": 1}, {"serosorting": 1}, {"always_condoms": 1}])
def test_habits_of_msm_leave_heterosexuals_alone(habit):
    for group in (WOMEN, MSM):
        infections = month_of_sex(group, OUT_OF_CARE)
        unchanged = infections(habit) == pytest.approx(infections({}), rel=0.1)
        assert unchanged == (group == WOMEN)


def test_an_infected_partner_becomes_an_agent_and_stays_a_partner():
    agents = Agents(PLAIN | {"acts_scale": 100}, HETEROSEXUAL_MEN).run()
    cases, lives = agents.new()
    assert set(cases["group"]) == {WOMEN} and set(cases["stage"]) == {ACUTE}
    ages = 100 * np.histogram(cases["age"], [13, 25, 35, 45, 60, 99])[0] / len(cases)
    assert ages == pytest.approx([21.1, 30, 23, 26, 0], abs=1)  # table S1
    sources = agents.lives[
        (agents.lives["partner_infected"] * agents.lives["months_left"])[:, 0] > 0
    ]
    assert (lives["months_left"][:, 0] == sources["months_left"][:, 0]).all()
    assert lives["partner_infected"][:, 0].all()
    assert set(lives["partner_group"][:, 0]) == {HETEROSEXUAL_MEN}


def test_prevalence_is_people_with_hiv_over_the_size_of_their_group():
    run = Simulation({}, 1)
    expected = [201_700 / 151e6, 104_000 / 150e6, 532_000 / 7e6]
    assert prevalence_in(run.world, run.behaviour) == pytest.approx(expected, rel=0.001)
