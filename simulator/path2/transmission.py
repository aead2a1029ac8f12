"""A month of sex: partners who are infected become agents, with partners of their own."""

from typing import Any

import numpy as np

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.slots import Index, take
from simulator.core.streams import Stream, below, exponential
from simulator.national.cohort import ACUTE, MSM, SUPPRESSED, Case, count_living, living
from simulator.national.progression import infect
from simulator.national.rules import Rules
from simulator.national.start import age_at_infection
from simulator.path2.behaviour import CASUAL, CHRONIC, CONTROLLED, MAIN, Behaviour
from simulator.path2.parameters import MOST_CASUAL_ACTS
from simulator.path2.partners import (
    FIRST,
    SECOND,
    age_band,
    begin_partnership,
    caution,
    draw_habits,
    meet,
    monthly_activity,
    plan_overlap,
    renew_partners,
    takes_main_partners,
)
from simulator.path2.world import World

WEEKS_A_MONTH = 4
_SEARCH = 2000  # agents looked at for one who shares a partner


@lean_kernel
def transmit(
    world: World, behaviour: Behaviour, prevalence: np.ndarray, rules: Rules, stream: Stream
) -> None:
    """One step for most agents, and four for the acute. New cases transmit from next month."""
    for rank in range(count_living(world.cohort)):
        slot = living(world.cohort, rank)
        case, life = world.cohort.cases[slot], world.lives[slot]
        renew_partners(case, life, behaviour, prevalence, stream)
        casual_partners, main_acts = monthly_activity(case, life, behaviour)
        age, care = age_band(case, behaviour), caution(case, life, behaviour)
        steps = WEEKS_A_MONTH if case.stage == ACUTE else 1
        acts_each = main_acts / (steps * (1 + (life.months_left[SECOND] > 0)))
        for step in range(steps):
            phase = _phase(case, step)
            for which in range(2):
                if life.months_left[which] == 0 or life.partner_infected[which]:
                    continue
                group: Any = np.int64(life.partner_group[which])
                act_hazard = behaviour.act_hazard[case.group, group, age, MAIN, care, phase]
                if exponential(stream) < acts_each * act_hazard:
                    life.partner_infected[which] = True
                    months = np.int64(life.months_left[which])
                    add_agent(world, slot, group, months, behaviour, prevalence, rules, stream)
            # Casual partners come as a Poisson process.
            to_come = casual_partners / steps
            while to_come > 0 and (to_come := to_come - exponential(stream)) > 0:
                group, infected = meet(case, life, behaviour, prevalence, stream)
                act_hazard = behaviour.act_hazard[case.group, group, age, CASUAL, care, phase]
                acts = 1 + below(stream, MOST_CASUAL_ACTS)
                if not infected and exponential(stream) < acts * act_hazard:
                    add_agent(world, slot, group, np.int64(0), behaviour, prevalence, rules, stream)


@inline_kernel
def _phase(case: Case, week_of_month: int) -> int:
    if case.stage == ACUTE:
        return min(WEEKS_A_MONTH * (case.months_infected - 1) + week_of_month, CHRONIC)
    return CONTROLLED if case.stage == SUPPRESSED else CHRONIC


@lean_kernel
def add_agent(
    world: World,
    source: Index,
    group: int,
    months_together: Any,
    behaviour: Behaviour,
    prevalence: np.ndarray,
    rules: Rules,
    stream: Stream,
) -> None:
    """Make an agent of a partner just infected. `months_together` is 0 for a casual one."""
    cases, slot = world.cohort.cases, take(world.slots)
    world.transmissions[cases[source].stage] += 1
    world.routes[cases[source].group, group] += 1
    infect(world.cohort, slot, group, age_at_infection(group, stream), rules, stream)
    case, life = cases[slot], world.lives[slot]
    draw_habits(life, stream)
    if months_together:
        life.style = behaviour.casual_only_share + life.style * (1 - behaviour.casual_only_share)
        life.months_left[FIRST] = months_together
        life.partner_group[FIRST], life.partner_infected[FIRST] = cases[source].group, True
        other, has_other = SECOND, life.concurrent < behaviour.concurrency[group]
    else:
        life.style *= behaviour.casual_share if group == MSM else 1
        other, has_other = FIRST, takes_main_partners(case, life, behaviour)
    if not has_other:
        return
    # Concurrency of type 2: a partner whom the new case had all along meets the acute phase.
    begin_partnership(case, life, other, behaviour, prevalence, stream)
    life.months_left[other] += 1  # it is counted down before next month's acts
    if other == FIRST:
        plan_overlap(case, life, behaviour, stream)
    if life.partner_infected[other]:
        _relabel_shared_partner(world, slot, other, behaviour, stream)


@inline_kernel
def _relabel_shared_partner(
    world: World, slot: Index, which: int, behaviour: Behaviour, stream: Stream
) -> None:
    """Type 3: that partner has HIV, and so is an agent who took the new case for uninfected."""
    case, life = world.cohort.cases[slot], world.lives[slot]
    for _ in range(_SEARCH):
        found = living(world.cohort, below(stream, count_living(world.cohort)))
        agent, theirs = world.cohort.cases[found], world.lives[found]
        near_in_age = abs(agent.age - case.age) < behaviour.shared_partner_age_gap
        if found == slot or agent.group != life.partner_group[which] or not near_in_age:
            continue
        for tie in range(2):
            uninfected = theirs.months_left[tie] > 0 and not theirs.partner_infected[tie]
            if uninfected and theirs.partner_group[tie] == case.group:
                theirs.partner_infected[tie] = True
                life.months_left[which] = theirs.months_left[tie]
                return
