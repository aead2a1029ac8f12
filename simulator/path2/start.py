"""The agents at the end of 2006, and their partners."""

import math

import numpy as np

from simulator.core.jit import lean_kernel
from simulator.core.streams import Stream, chance
from simulator.national import start
from simulator.national.cohort import MSM, WOMEN, census
from simulator.national.continuum import Care
from simulator.national.rules import Rules
from simulator.path2.behaviour import CHRONIC, MAIN, Behaviour
from simulator.path2.parameters import PEOPLE_WITH_HIV
from simulator.path2.partners import (
    FIRST,
    age_band,
    begin_partnership,
    caution,
    draw_habits,
    infected_share,
    monthly_activity,
    plan_overlap,
    takes_main_partners,
)
from simulator.path2.world import World


def prevalence_in(world: World, behaviour: Behaviour) -> np.ndarray:
    return np.minimum(census(world.cohort).sum(axis=1) * behaviour["prevalence_per_agent"], 1)


def populate(
    world: World,
    agents: int,
    with_history: bool,
    care: Care,
    behaviour: Behaviour,
    rules: Rules,
    stream: Stream,
) -> None:
    shares = np.cumsum(PEOPLE_WITH_HIV) / PEOPLE_WITH_HIV.sum()
    groups = np.searchsorted(shares, (np.arange(agents) + 0.5) / agents)
    ages = start.prevalent_ages(groups, rules, stream)
    start.populate(world.cohort, np.arange(agents), groups, ages, care, rules, stream)
    world.slots.tally[0] = agents  # the first slots are taken
    cases, lives = world.cohort.cases[:agents], world.lives[:agents]
    _give_partners(cases, lives, with_history, behaviour, prevalence_in(world, behaviour), stream)


@lean_kernel
def _give_partners(
    cases: np.ndarray,
    lives: np.ndarray,
    with_history: bool,
    behaviour: Behaviour,
    prevalence: np.ndarray,
    stream: Stream,
) -> None:
    """With a history, the main partner may be the one who infected the agent, or whom it infected.

    Without, all partners are as if just met, and incidence starts far above its level. The
    partner's status is a chain of two states, followed from the agent's own infection: partners
    are replaced at one rate, and infected at another, that of untreated chronic infection.
    """
    for slot in range(len(cases)):
        case, life = cases[slot], lives[slot]
        draw_habits(life, stream)
        if not takes_main_partners(case, life, behaviour):
            continue
        begin_partnership(case, life, FIRST, behaviour, prevalence, stream)
        life.months_left[FIRST] += 1  # it is counted down before the first acts
        plan_overlap(case, life, behaviour, stream)
        if not with_history:
            continue
        group, age = life.partner_group[FIRST], age_band(case, behaviour)
        care = caution(case, life, behaviour)
        acts = monthly_activity(case, life, behaviour)[1]
        infecting = acts * behaviour.act_hazard[case.group, group, age, MAIN, care, CHRONIC]
        replacing = 1 - math.exp(-behaviour.ending_hazard[case.group, age])
        if_new = infected_share(case, life, behaviour, prevalence[group])
        at_first = if_new if case.group == MSM and group == WOMEN else 1.0
        rate = max(infecting + replacing, 1e-12)
        in_the_end = (infecting + replacing * if_new) / rate
        now = in_the_end + (at_first - in_the_end) * math.exp(-rate * case.months_infected)
        life.partner_infected[FIRST] = chance(stream, now)
